package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
)

// positionEvery is the time between lines while the TV's position moves.
const positionEvery = time.Second

// followDVB stays with one TV for as long as it is there, and then searches again.
func followDVB(ctx context.Context, opts options, out *printer) error {
	cfg := opts.dvb()
	for ; ; pause(ctx) {
		dev, err := await(ctx, opts, out, cfg, dvbcss.FindFirst, dvbcss.Describe)
		if err != nil {
			return err
		}
		out.found(dev.Device, nil)
		c, err := dvbcss.Dial(ctx, dev, cfg)
		if err == nil {
			out.print("connected", dev.CIIURL, nil)
			err = showDVB(ctx, c, out)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		out.print("disconnected", err.Error(), nil)
	}
}

// showDVB reports on a TV until it is lost, and closes c.
func showDVB(ctx context.Context, c *dvbcss.Companion, out *printer) error {
	var wg sync.WaitGroup
	defer wg.Wait()
	defer c.Close()
	wg.Go(func() { showPosition(ctx, c, out) })
	wg.Go(func() {
		for err := range c.Errors(ctx).All() {
			out.print("error", err.Error(), nil)
		}
	})

	shown := map[string]string{}
	states := c.States(ctx)
	for s := range states.All() {
		for _, line := range [][2]string{
			{"content", s.ContentID},
			{"presentation", string(s.PresentationStatus)},
			{"timelines", selectors(s.Timelines)},
		} {
			if kind, text := line[0], cmp.Or(line[1], "none"); shown[kind] != text {
				shown[kind] = text
				out.print(kind, text, s)
			}
		}
	}
	return cmp.Or(states.Err(), io.EOF)
}

func selectors(timelines []cii.Timeline) string {
	var names []string
	for _, t := range timelines {
		names = append(names, t.Selector)
	}
	return strings.Join(names, " ")
}

// showPosition prints the position at each play, pause and seek, and as it moves.
func showPosition(ctx context.Context, c *dvbcss.Companion, out *printer) {
	changes := c.Changes(ctx)
	defer changes.Close()
	for shown := ""; ; {
		tick, cancel := context.WithTimeout(ctx, positionEvery)
		state, err := changes.Next(tick)
		ended := err != nil && (tick.Err() == nil || ctx.Err() != nil)
		cancel()
		if ended {
			return
		}
		if state.Malformed != nil {
			out.print("error", state.Malformed.Error(), nil)
		}
		if kind, text, value := positionLine(c.Position()); text != shown {
			shown = text
			out.print(kind, text, value)
		}
	}
}

func positionLine(p timeline.Position, err error) (kind, text string, value any) {
	if err != nil {
		return "unavailable", "position: " + err.Error(), nil
	}
	const unit = time.Microsecond
	bound := (p.Bound + unit - 1).Truncate(unit) // rounded up, never understated
	return "position", fmt.Sprintf("%v ± %v at speed %g", p.Time.Round(unit), bound, p.Speed),
		map[string]any{"ticks": p.Ticks, "seconds": p.Time.Seconds(), "bound": p.Bound.Seconds(), "speed": p.Speed}
}
