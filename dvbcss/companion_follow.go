package dvbcss

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
	"github.com/secondscreen/secondscreen/internal/backoff"
)

// A source is all that a CII state says about the timeline to follow.
type source struct {
	wcURL, tsURL string
	setup        timeline.Setup
}

func sourceOf(state cii.State, want timeline.Setup) source {
	for _, t := range state.Timelines {
		if want.Selector == "" || want.Selector == t.Selector {
			want.Selector = t.Selector
			want.Rate = cmp.Or(want.Rate, timeline.Rate{UnitsPerSecond: t.UnitsPerSecond, UnitsPerTick: t.UnitsPerTick})
			want.Accuracy = cmp.Or(want.Accuracy, t.Accuracy)
			break
		}
	}
	return source{state.WCURL, state.TSURL, want}
}

// follow keeps the link true to the CII state until ctx or the connection ends.
func (c *Companion) follow(ctx context.Context) {
	var (
		joined *source
		leave  = func() {}
	)
	states := c.cii.States(ctx)
	defer states.Close()
	for state := range states.All() {
		if src := sourceOf(state, c.cfg.Timeline); joined == nil || src != *joined {
			leave()
			joined, leave = &src, c.keep(ctx, src)
		}
	}
	leave()
	if ctx.Err() != nil {
		c.setLink(link{err: errCompanionClosed, final: true})
		c.changes.End(nil)
		return
	}
	lost := outOfSync(cmp.Or(states.Err(), errCompanionClosed))
	c.setLink(link{err: lost, final: true})
	c.changes.End(lost)
}

// keep joins src, and again whenever that fails, until leave is called.
func (c *Companion) keep(ctx context.Context, src source) (leave func()) {
	if err := c.check(&src); err != nil {
		c.setLink(link{err: fmt.Errorf("dvbcss: %w: %w", timeline.ErrUnavailable, err)})
		return func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	wg.Go(func() {
		var pause backoff.Backoff
		for {
			if err := c.join(ctx, src); err != nil {
				c.setLink(link{err: outOfSync(err)})
			}
			if pause.Wait(ctx) != nil {
				return
			}
		}
	})
	return func() { cancel(); wg.Wait() }
}

// check makes the URLs of src ready to dial, or says why it cannot be joined.
// Without it, a TV could turn its companions on any host.
func (c *Companion) check(src *source) (err error) {
	switch {
	case src.wcURL == "" || src.tsURL == "":
		return fmt.Errorf("the TV names wcUrl %q and tsUrl %q", src.wcURL, src.tsURL)
	case src.setup.Selector == "" || src.setup.Rate == timeline.Rate{}:
		return fmt.Errorf("the TV does not list %s", cmp.Or(src.setup.Selector, "a timeline"))
	}
	if src.wcURL, err = c.cfg.endpoint(c.dev.CIIURL, c.dev.Addr, src.wcURL, "udp"); err != nil {
		return err
	}
	src.tsURL, err = c.cfg.endpoint(c.dev.CIIURL, c.dev.Addr, src.tsURL, "ws", "wss")
	return err
}

// join is the link to src for as long as that lasts. It returns an error only if
// it could not join.
func (c *Companion) join(ctx context.Context, src source) error {
	dialling, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
	defer cancel()
	clock, err := wallclock.Dial(dialling, src.wcURL, &c.cfg.WallClock)
	if err != nil {
		return err
	}
	defer clock.Close()
	client, err := timeline.Dial(dialling, src.tsURL, clock, src.setup,
		&timeline.ClientConfig{HTTPClient: c.cfg.HTTPClient, KeepAlive: c.cfg.KeepAlive, Logger: c.cfg.Logger})
	if err != nil {
		return err
	}
	defer client.Close()

	changes := client.Changes(ctx)
	defer changes.Close()
	// The link comes first, so that whoever hears of a change can ask the position.
	c.setLink(link{client: client, rate: src.setup.Rate})
	for state := range changes.All() {
		c.setTimelineState(state)
	}
	lost := changes.Err()
	if ctx.Err() != nil || lost == nil {
		lost = timeline.ErrOutOfSync
	}
	c.setLink(link{err: fmt.Errorf("dvbcss: %w", lost)})
	return nil
}

func outOfSync(cause error) error {
	return fmt.Errorf("dvbcss: %w: %w", timeline.ErrOutOfSync, cause)
}
