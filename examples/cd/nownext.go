package main

import (
	"context"
	"errors"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/esg"
)

// recheckGuide bounds the wait for the next look at what is on, as the TV's
// clock need not agree with ours.
const recheckGuide = time.Minute

// followNowNext prints what is on now and next whenever that changes. A signal
// on changed says that the service or the guide has.
func followNowNext(ctx context.Context, c *cd.Client, changed <-chan struct{}, out *printer) {
	var due <-chan time.Time
	var reported string
	shown := map[string]string{"now": programText(nil), "next": programText(nil)}
	show := func(kind string, p *esg.Program) {
		if text := programText(p); text != shown[kind] {
			shown[kind] = text
			out.print(kind, text, p)
		}
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-due:
		}
		now, next, err := c.NowNext(ctx)
		if err == nil || now != nil || next != nil {
			show("now", now)
			show("next", next)
		}
		due = time.After(untilChange(now, next))
		if err != nil && ctx.Err() == nil && !errors.Is(err, cd.ErrDisconnected) && err.Error() != reported {
			reported = err.Error()
			out.print("unavailable", "now and next: "+reported, nil)
		}
	}
}

func untilChange(now, next *esg.Program) time.Duration {
	wait := recheckGuide
	if now != nil && time.Until(now.End) > 0 {
		wait = min(wait, time.Until(now.End))
	}
	if next != nil && time.Until(next.Start) > 0 {
		wait = min(wait, time.Until(next.Start))
	}
	return wait
}

func programText(p *esg.Program) string {
	if p == nil {
		return "nothing listed"
	}
	return p.Title("en") + " (" + p.Start.Local().Format("15:04") + ")"
}
