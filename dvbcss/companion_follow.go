package dvbcss

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/internal/finder"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/redial"
)

var errNotMoved = errors.New("the TV has not moved")

// A session is one CII connection, and the goroutine that follows its timeline.
type session struct {
	cii       *cii.Client
	following sync.WaitGroup
}

func (s *session) close() {
	_ = s.cii.Close() // always nil
	s.following.Wait()
}

// connect starts a session, and waits until its timeline has been tried. Only
// then is its state published, so that whoever hears of it can ask the position.
func (c *Companion) connect(ctx context.Context, dev Device) (*session, error) {
	client, err := cii.Dial(recheck.With(ctx, &c.resumed), dev.CIIURL, &cii.ClientConfig{
		HTTPClient: c.cfg.HTTPClient, Header: c.cfg.Header, Timeout: c.cfg.Timeout, KeepAlive: c.cfg.KeepAlive, Logger: c.cfg.Logger,
	})
	if err != nil {
		return nil, err
	}
	s, before := &session{cii: client}, c.current()
	s.following.Go(func() { c.followTimeline(dev, client.States(c.life.Context())) })
	select {
	case <-before.replaced:
		c.setState(client.State())
		return s, nil
	case <-ctx.Done():
		s.close()
		return nil, fmt.Errorf("joining the timeline: %w", ctx.Err())
	}
}

// run holds s, and each session that replaces it, and then ends the companion.
func (c *Companion) run(dev Device, s *session) {
	loop := redial.Loop[Device]{
		Hold: func(ctx context.Context) error { return c.hold(ctx, s) },
		Dial: func(ctx context.Context, dev Device) (Device, error) {
			dev, err := c.refresh(ctx, dev)
			if err == nil {
				s, err = c.connect(ctx, dev)
			}
			return dev, err
		},
		Final:  func(error) bool { return !c.cfg.Follow },
		Status: &c.status,
		Logger: c.cfg.Logger,
	}
	if dev.UDN != "" {
		loop.Search = c.awaitMove
	}
	lost := loop.Run(recheck.With(c.life.Context(), &c.resumed), dev)
	if c.life.Closed() {
		lost = nil
		c.setLink(link{err: errCompanionClosed, final: true})
		c.changes.End(nil)
	} else {
		c.setLink(link{err: outOfSync(lost), final: true})
		c.changes.End(outOfSync(lost))
	}
	c.states.End(lost)
	c.faults.End(lost)
	c.status.End(lost)
}

// hold passes on what a session hears until it is lost or ctx ends, closes it,
// and returns the cause.
func (c *Companion) hold(ctx context.Context, s *session) error {
	var wg sync.WaitGroup
	defer wg.Wait()
	defer s.close()
	wg.Go(func() {
		for {
			faults := s.cii.Errors(ctx)
			for err := range faults.All() {
				c.reportFault(err)
			}
			if !errors.Is(faults.Err(), ErrOverflow) {
				return
			}
			c.reportFault(fmt.Errorf("dvbcss: more messages were malformed: %w", ErrOverflow))
		}
	})
	states := s.cii.States(ctx)
	for state := range states.All() {
		c.setState(state)
	}
	return states.Err()
}

// refresh asks again for the endpoint of dev, since a restart may change it. It
// fails if another TV has been given the address.
func (c *Companion) refresh(ctx context.Context, dev Device) (Device, error) {
	if dev.Location == "" {
		return dev, nil // the caller gave only a CII URL
	}
	cfg := c.cfg
	cfg.UDN = dev.UDN
	d := cfg.describe(ctx, dev.Location)
	if isAnotherDevice(d, dev.Device) {
		return dev, fmt.Errorf("%q is now at %q", d.Name, dev.Location)
	}
	now := cfg.complete(ctx, withDescription(dev.Device, d))
	if now.Err != nil {
		return dev, now.Err
	}
	dev.CIIURL = now.CIIURL
	return dev, nil
}

// isAnotherDevice reports whether now is not the device that was. A new UDN alone
// does not prove it, since some TVs make one up at each start.
func isAnotherDevice(now, was discovery.Device) bool {
	return now.Description != nil && was.Description != nil &&
		now.Description.Device.UDN != was.Description.Device.UDN &&
		now.Description.Device.FriendlyName != was.Description.Device.FriendlyName
}

// awaitMove waits until the TV with the UDN of dev is found at another location.
func (c *Companion) awaitMove(ctx context.Context, dev Device) (Device, error) {
	cfg := c.cfg
	cfg.UDN = dev.UDN
	f := cfg.finder()
	f.Probe = func(ctx context.Context, d discovery.Device) finder.Result[Device] {
		if d.Location == dev.Location || !d.MayBe(dev.Device) {
			return finder.Result[Device]{Err: errNotMoved}
		}
		return cfg.probe(ctx, d)
	}
	return cfg.first(ctx, f)
}
