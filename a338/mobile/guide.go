package mobile

import (
	"context"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/esg"
)

// A Program is one showing in the TV's guide.
type Program struct {
	Title       string
	Summary     string
	StartMillis int64
	EndMillis   int64
}

// A NowNextListener is given the program that is on and the one after it. Either
// is null if the guide does not have it.
type NowNextListener interface {
	OnNowNext(now, next *Program) error
}

// WatchNowNext gives what is on the TV's service, and again whenever that changes.
func (c *Connection) WatchNowNext(listener NowNextListener) *Subscription {
	return c.start("now and next", listener, func(ctx context.Context, t task) {
		var shown *[2]Program
		var reported string
		follow(ctx, t, c.client.Lineup, func(l cd.Lineup) error {
			t.reportNew(l.Err, &reported)
			on := [2]Program{c.program(l.Now), c.program(l.Next)}
			if shown != nil && on == *shown { // The change is in what a Program leaves out.
				return nil
			}
			shown = &on
			return listener.OnNowNext(orNil(on[0]), orNil(on[1]))
		})
	})
}

// program converts p. One that the guide does not have is zero.
func (c *Connection) program(p *esg.Program) Program {
	if p == nil {
		return Program{}
	}
	return Program{
		Title: p.Title(c.languages...), Summary: p.Content.Description.Pick(c.languages...),
		StartMillis: unixMillis(p.Start), EndMillis: unixMillis(p.End),
	}
}

func orNil(p Program) *Program {
	if p == (Program{}) {
		return nil
	}
	return &p
}
