package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
)

const (
	retryPause = time.Second

	// pollPeriod is how often a TV that does not announce its playback is asked.
	pollPeriod = time.Second

	// appURL is what the TV is to launch if an alert finds this program closed.
	appURL = "secondscreen-cd://alerts"
)

func followA338(ctx context.Context, opts options, out *printer) error {
	cfg := opts.a338()
	cfg.Poll = pollPeriod
	if opts.launcher {
		cfg.Launch = &a338.Launch{Apps: []a338.App{{URL: appURL, Type: a338.AppNative}}}
	}
	c, err := connect(ctx, opts, cfg, out)
	if err != nil {
		return err
	}
	defer c.Close()

	var wg sync.WaitGroup
	wg.Go(func() { watch(ctx, out, "now and next", c.Lineup, out.lineup()) })
	wg.Go(func() { watch(ctx, out, "status", c.Status, out.status) })
	wg.Go(func() { watch(ctx, out, "alerts", c.Alerts, out.alerts) })
	wg.Go(func() { watch(ctx, out, "active alerts", c.ActiveAlerts, out.activeAlerts()) })
	wg.Go(func() {
		watch(ctx, out, "service", c.Service, func(id string) { out.print("service", cmp.Or(id, "none"), id) })
	})
	wg.Go(func() {
		watch(ctx, out, "guide", c.GuideURLs, func(urls []a338.GuideURL) {
			out.print("guide", fmt.Sprint(len(urls), " fragments"), urls)
		})
	})
	wg.Go(func() {
		watch(ctx, out, "playback", c.PlaybackState, func(s a338.PlaybackState) { out.print("playback", s.String(), s) })
	})
	wg.Go(func() {
		watch(ctx, out, "rate", c.PlaybackRate, func(rate float64) { out.print("rate", fmt.Sprint(rate), rate) })
	})
	wg.Go(func() {
		watch(ctx, out, "media time", c.MediaTime, func(t a338.MediaTime) {
			out.print("media time", t.Current.Round(time.Millisecond).String(), t)
		})
	})
	for _, scheme := range opts.schemes {
		open := func(ctx context.Context) (*cd.Stream[a338.Event], error) { return c.Events(ctx, scheme, "") }
		wg.Go(func() { watch(ctx, out, scheme, open, out.event) })
	}
	wg.Wait()
	return ctx.Err()
}

// find waits for a TV, which both editions of A/338 do alike.
func find(ctx context.Context, opts options, out *printer) (cd.Device, error) {
	dev, err := await(ctx, opts, out, opts.a338(), cd.FindFirst, cd.Describe)
	if err == nil {
		out.found(dev.Device, map[string]string{"wsURL": dev.WSURL})
	}
	return dev, err
}

// connect waits for a TV that takes the connection.
func connect(ctx context.Context, opts options, cfg *cd.Config, out *printer) (*cd.Client, error) {
	for {
		dev, err := find(ctx, opts, out)
		if err != nil {
			return nil, err
		}
		c, err := cd.Dial(ctx, dev, cfg)
		if errors.Is(err, access.ErrPending) {
			out.print("waiting", "for the viewer to allow this companion", nil)
		}
		for errors.Is(err, access.ErrPending) {
			pause(ctx)
			c, err = cd.Dial(ctx, dev, cfg)
		}
		if err == nil || ctx.Err() != nil {
			return c, err
		}
		out.print("error", err.Error(), nil)
		pause(ctx)
	}
}

// watch shows each value of a stream until ctx ends. A TV need not offer every
// stream, so a refusal is only reported.
func watch[T any](ctx context.Context, out *printer, what string, open func(context.Context) (*cd.Stream[T], error), show func(T)) {
	var reported string
	for ctx.Err() == nil {
		s, err := open(ctx)
		if err == nil {
			for v := range s.All() {
				show(v)
			}
			err = s.Err()
		}
		if err == nil || ctx.Err() != nil {
			return
		}
		if !errors.Is(err, cd.ErrDisconnected) && err.Error() != reported {
			reported = err.Error()
			out.print("unavailable", what+": "+reported, nil)
		}
		if errors.Is(err, cd.ErrNotGranted) {
			return
		}
		pause(ctx)
	}
}

func pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(retryPause):
	}
}

// found names a TV. Its JSON has the fields of every standard, and those in more.
func (p *printer) found(dev discovery.Device, more map[string]string) {
	fields := map[string]string{"name": dev.Name, "udn": dev.UDN, "box": dev.Box, "location": dev.Location}
	maps.Copy(fields, more)
	p.print("found", cmp.Or(dev.Name, dev.UDN)+" at "+dev.Location, fields)
}

func (p *printer) status(s cd.Status) {
	detail := s.Device.WSURL
	if s.Err != nil {
		detail = s.Err.Error()
	}
	p.print(s.State.String(), detail, nil)
}

func (p *printer) event(e a338.Event) {
	p.print("event", fmt.Sprintf("%s %s at %s: %s", e.Scheme, e.Value, e.Time, e.Data), e)
}

func (p *printer) alerts(table cd.Alerts) {
	if table.Err != nil {
		p.print("error", table.Err.Error(), table.XML)
	} else if len(table.Alerts) == 0 {
		p.print("alerts", "none", nil)
	}
	for _, a := range table.Alerts {
		words := slices.DeleteFunc([]string{a.EventDesc.Pick("en"), a.Text.Pick("en")}, func(s string) bool { return s == "" })
		text := fmt.Sprintf("%s %s, priority %d: %s", a.Type, a.ID, a.Priority, strings.Join(words, ": "))
		p.print("alert", strings.Join(strings.Fields(text), " "), a)
	}
}

// activeAlerts returns a function that prints the alerts in force on one line.
// It says nothing before the first alert.
func (p *printer) activeAlerts() func([]cd.ActiveAlert) {
	begun := false
	return func(alerts []cd.ActiveAlert) {
		var names []string
		for _, a := range alerts {
			name := cmp.Or(a.EventDesc.Pick("en"), a.ID, a.Text.Pick("en"), "unnamed")
			if a.OffAir {
				name += " (off the air)"
			}
			names = append(names, name)
		}
		begun = begun || len(alerts) > 0
		if begun {
			p.print("in force", cmp.Or(strings.Join(names, "; "), "none"), alerts)
		}
	}
}
