//go:build netns && linux

package netns

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss"
)

// keepAlive is shorter than the default so that a dead connection is noticed
// within the time of a test. Every other setting is the default.
const keepAlive = 2 * time.Second

// playPhone follows a TV by all three standards, each as its package advises.
func playPhone(ctx context.Context, network discovery.Network) {
	var wg sync.WaitGroup
	wg.Go(func() { followA338(ctx, network) })
	wg.Go(func() { followA105(ctx, network) })
	wg.Go(func() { followDVB(ctx, network) })
	wg.Wait()
}

// followA338 dials once: from then on, all recovery is the client's.
func followA338(ctx context.Context, network discovery.Network) {
	cfg := &cd.Config{Network: network, KeepAlive: keepAlive}
	var wg sync.WaitGroup
	defer wg.Wait()
	persist(ctx, "a338", func() error {
		dev, err := cd.FindFirst(ctx, cfg)
		if err != nil {
			return err
		}
		c, err := cd.Dial(ctx, dev, cfg)
		if err != nil {
			return err
		}
		defer c.Close()
		services, err := c.Service(ctx)
		if err != nil {
			return err
		}
		alerts, err := c.Alerts(ctx)
		if err != nil {
			return err
		}
		statuses, err := c.Status(ctx)
		must(err)
		wg.Go(func() {
			for uri := range services.All() {
				report("a338 service", strings.TrimPrefix(uri, uriPrefix))
			}
		})
		wg.Go(func() {
			for table := range alerts.All() {
				must(table.Err)
				report("a338 alert", table.Alerts[0].ID)
			}
		})
		for status := range statuses.All() {
			report("a338 address", status.Device.Addr)
			report("a338 online", status.State != cd.Disconnected)
		}
		return nil
	})
}

func followA105(ctx context.Context, network discovery.Network) {
	events, err := discovery.Watch(ctx, []string{screen.DeviceType}, &discovery.Config{Network: network})
	must(err)
	redial(ctx, "a105", events, func(ctx context.Context, e discovery.Event) error {
		if report("a105 event", e.Kind); e.Kind == discovery.Lost {
			return nil
		}
		c, err := screen.Dial(ctx, e.Device, nil)
		if err != nil {
			return err
		}
		defer c.Close()
		apps, err := c.WatchApp(ctx)
		if err != nil {
			return err
		}
		report("a105 address", e.Device.Addr)
		for app := range apps.All() {
			report("a105 app", app.Name)
		}
		return nil // it must mend itself, so a second chance would hide a fault
	})
}

func followDVB(ctx context.Context, network discovery.Network) {
	cfg := &dvbcss.ClientConfig{Network: network, KeepAlive: keepAlive}
	first, err := dvbcss.FindFirst(ctx, cfg)
	if ctx.Err() != nil {
		return
	}
	must(err)
	cfg.UDN = first.UDN // the TV's A/338 device answers DIAL searches too
	events, err := dvbcss.Watch(ctx, cfg)
	must(err)
	redial(ctx, "dvb", events, func(ctx context.Context, e dvbcss.Event) error {
		if e.Kind == discovery.Lost {
			return nil
		}
		c, err := dvbcss.Dial(ctx, e.Device, cfg)
		if err != nil {
			return err
		}
		var wg sync.WaitGroup
		defer wg.Wait()
		defer c.Close()
		wg.Go(func() { reportStep(c) })
		report("dvb address", e.Device.Addr)
		states := c.States(ctx)
		for state := range states.All() {
			report("dvb content", strings.TrimPrefix(state.ContentID, uriPrefix))
		}
		return states.Err()
	})
}

// reportStep tells whether c knows the TV's position, until c is closed. It polls,
// since the return of the wall clock is no change of the timeline.
func reportStep(c *dvbcss.Companion) {
	for known := false; ; time.Sleep(20 * time.Millisecond) {
		_, err := c.Position()
		if known != (err == nil) {
			known = !known
			report("dvb in step", known)
		}
		if errors.Is(err, net.ErrClosed) {
			return
		}
	}
}

// redial keeps one session going, for the latest of the events.
func redial[E any](ctx context.Context, name string, events *discovery.Stream[E], session func(context.Context, E) error) {
	defer events.Close()
	hangUp := func() {}
	for e := range events.All() {
		hangUp()
		ctx, cancel := context.WithCancel(ctx)
		var wg sync.WaitGroup
		wg.Go(func() { persist(ctx, name, func() error { return session(ctx, e) }) })
		hangUp = func() { cancel(); wg.Wait() }
	}
	hangUp()
}

// persist calls try until it succeeds or ctx ends.
func persist(ctx context.Context, name string, try func() error) {
	for err := try(); err != nil && ctx.Err() == nil; err = try() {
		report(name+" error", err)
		time.Sleep(250 * time.Millisecond)
	}
}
