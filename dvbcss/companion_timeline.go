package dvbcss

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/redial"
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

// followTimeline joins the timeline that each of the states names, until they end.
func (c *Companion) followTimeline(dev Device, states *Stream[cii.State]) {
	var (
		joined *source
		leave  = func() {}
	)
	for state := range states.All() {
		if src := sourceOf(state, c.cfg.Timeline); joined == nil || src != *joined {
			leave()
			joined, leave = &src, c.keepJoined(dev, src)
		}
	}
	leave()
	c.setLink(link{err: outOfSync(cmp.Or(states.Err(), errors.New("not connected")))})
}

// keepJoined joins src, and again whenever that fails, until leave is called.
func (c *Companion) keepJoined(dev Device, src source) (leave func()) {
	if err := c.check(dev, &src); err != nil {
		c.setLink(link{err: fmt.Errorf("dvbcss: %w: %w", timeline.ErrUnavailable, err)})
		return func() {}
	}
	ctx, cancel := context.WithCancel(recheck.With(c.life.Context(), &c.resumed))
	var wg sync.WaitGroup
	wg.Go(func() {
		hold, err := c.join(ctx, src)
		_ = redial.Loop[source]{ // it ends only with ctx
			Hold: func(ctx context.Context) error {
				if err != nil {
					return err // the first attempt failed
				}
				return hold(ctx)
			},
			Dial: func(ctx context.Context, src source) (source, error) {
				hold, err = c.join(ctx, src)
				return src, err
			},
		}.Run(ctx, src)
	})
	return func() { cancel(); wg.Wait() }
}

// check makes the URLs of src ready to dial, or says why it cannot be joined.
// Without it, a TV could turn its companions on any host.
func (c *Companion) check(dev Device, src *source) (err error) {
	switch {
	case src.wcURL == "" || src.tsURL == "":
		return fmt.Errorf("the TV names wcUrl %q and tsUrl %q", src.wcURL, src.tsURL)
	case src.setup.Selector == "" || src.setup.Rate == timeline.Rate{}:
		return fmt.Errorf("the TV does not list %s", cmp.Or(src.setup.Selector, "a timeline"))
	}
	if src.wcURL, err = c.cfg.endpoint(dev.CIIURL, dev.Addr, src.wcURL, "udp"); err != nil {
		return err
	}
	src.tsURL, err = c.cfg.endpoint(dev.CIIURL, dev.Addr, src.tsURL, "ws", "wss")
	return err
}

// join connects to the wall clock and the timeline of src, or makes its failure
// the link. On success, hold must be called: it uses both, and then closes them.
func (c *Companion) join(ctx context.Context, src source) (hold func(context.Context) error, err error) {
	defer func() {
		if err != nil {
			c.setLink(link{err: outOfSync(err)})
		}
	}()
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
	defer cancel()
	clock, err := wallclock.Dial(ctx, src.wcURL, &c.cfg.WallClock)
	if err != nil {
		return nil, err
	}
	client, err := timeline.Dial(ctx, src.tsURL, clock, src.setup, &timeline.ClientConfig{
		HTTPClient: c.cfg.HTTPClient, Header: c.cfg.Header, KeepAlive: c.cfg.KeepAlive, MaxAge: c.cfg.MaxAge, Logger: c.cfg.Logger,
	})
	if err != nil {
		_ = clock.Close() // always nil
		return nil, err
	}
	return func(ctx context.Context) error {
		defer clock.Close()
		defer client.Close()
		return c.useTimeline(ctx, client, src.setup.Rate)
	}, nil
}

// useTimeline makes client the link until it is lost or ctx ends, and returns why.
func (c *Companion) useTimeline(ctx context.Context, client *timeline.Client, rate timeline.Rate) error {
	changes := client.Changes(ctx)
	defer changes.Close()
	// The link comes first, so that whoever hears of a change can ask the position.
	c.setLink(link{client: client, rate: rate})
	for state := range changes.All() {
		c.setTimelineState(state)
	}
	lost := changes.Err()
	if ctx.Err() != nil || lost == nil {
		lost = timeline.ErrOutOfSync
	}
	c.setLink(link{err: fmt.Errorf("dvbcss: %w", lost)})
	return lost
}

func outOfSync(cause error) error {
	return fmt.Errorf("dvbcss: %w: %w", timeline.ErrOutOfSync, cause)
}
