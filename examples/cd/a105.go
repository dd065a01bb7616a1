package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

// followA105 stays with one receiver for as long as it is there. A restart may
// give it another port, or even another identity, so SSDP says when to dial again.
func followA105(ctx context.Context, opts options, out *printer) error {
	if opts.location != "" {
		return followA105At(ctx, opts, out)
	}
	cfg := &discovery.Config{Network: opts.network, LocationHeader: screen.CompanionLocation, Logger: opts.log}
	events, err := discovery.Watch(ctx, []string{screen.DeviceType}, cfg)
	if err != nil {
		return err
	}
	defer events.Close()
	looking := out.stillLookingSoon(opts)
	defer looking.Stop()

	var (
		known   = map[string]discovery.Device{} // by Key
		current discovery.Device
		leave   func() // nil when there is no current receiver
	)
	for e := range events.All() {
		delete(known, e.Device.Key())
		if e.Kind != discovery.Lost && e.Device.Description != nil {
			known[e.Device.Key()] = e.Device
		}
		if leave != nil && (e.Device.Key() == current.Key() || !answers(ctx, opts, current)) {
			leave()
			leave = nil
			out.print("disconnected", cmp.Or(current.Name, current.UDN), nil)
			looking.Reset(patience)
		}
		for key, dev := range known {
			if leave != nil {
				break
			}
			if key == e.Device.Key() || answers(ctx, opts, dev) {
				current, leave = dev, join(ctx, opts, dev, out)
			}
		}
		if leave != nil {
			looking.Stop()
		}
	}
	if leave != nil {
		leave()
	}
	return cmp.Or(events.Err(), net.ErrClosed)
}

// followA105At stays with whichever receiver is at -location. With no SSDP to say
// that it has gone, it asks.
func followA105At(ctx context.Context, opts options, out *printer) error {
	for ; ; pause(ctx) {
		dev, err := awaitLocation(ctx, opts, out, opts.a105(), screen.Describe)
		if err != nil {
			return err
		}
		leave := join(ctx, opts, dev, out)
		if leave == nil {
			continue
		}
		for answers(ctx, opts, dev) {
			pause(ctx)
		}
		leave()
		if ctx.Err() == nil {
			out.print("disconnected", cmp.Or(dev.Name, dev.UDN), nil)
		}
	}
}

// answers reports whether dev is still where it was. One that loses power says
// no goodbye.
func answers(ctx context.Context, opts options, dev discovery.Device) bool {
	now, _ := discovery.Describe(ctx, dev.Location, &discovery.Config{Network: opts.network, Logger: opts.log}) // part of a description will do
	return now.Description != nil && now.Description.Device.UDN == dev.Description.Device.UDN
}

// join reports on a receiver until leave is called. It returns nil if the
// device is of no use.
func join(ctx context.Context, opts options, dev discovery.Device, out *printer) (leave func()) {
	out.found(dev, nil)
	c, err := screen.Dial(ctx, dev, opts.a105())
	if err != nil {
		out.print("error", err.Error(), nil)
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	var wg, opening sync.WaitGroup
	handle := func(ctx context.Context) (*screen.Stream[screen.Event], error) {
		h, err := c.HandleTriggers(ctx, screen.HandlerConfig{})
		if err != nil {
			return nil, err
		}
		return h.Events(), nil
	}
	opening.Add(5)
	wg.Go(func() { subscribe(ctx, out, "states", handle, opening.Done, out.handled) })
	wg.Go(func() { subscribe(ctx, out, "activations", c.Triggers, opening.Done, out.filtered) })
	wg.Go(func() { subscribe(ctx, out, "triggers", c.UnfilteredTriggers, opening.Done, out.unfiltered) })
	wg.Go(func() { subscribe(ctx, out, "app", c.WatchApp, opening.Done, out.app) })
	wg.Go(func() { subscribe(ctx, out, "two-way", c.WatchTwoWay, opening.Done, out.twoWay) })
	wg.Go(func() {
		if opening.Wait(); ctx.Err() == nil {
			out.print("connected", dev.Location, nil)
		}
	})
	return func() {
		cancel()
		wg.Wait()
		_ = c.Close() // always nil
	}
}

// subscribe shows a stream until ctx ends, opening it again if it fails. It
// calls tried once, when the first attempt has worked or failed.
func subscribe[T any](ctx context.Context, out *printer, what string, open func(context.Context) (*screen.Stream[T], error), tried func(), show func(T)) {
	tried = sync.OnceFunc(tried)
	defer tried()
	for reported := ""; ctx.Err() == nil; pause(ctx) {
		err := drain(ctx, open, tried, show)
		if ctx.Err() == nil && err.Error() != reported {
			reported = err.Error()
			out.print("unavailable", what+": "+reported, nil)
		}
		if errors.Is(err, control.ErrNoService) {
			return
		}
		tried()
	}
}

// filtered shows only activations: the unfiltered stream has all the rest.
func (p *printer) filtered(d screen.Delivery) {
	if d.Err != nil {
		p.print("error", "activations: "+d.Err.Error(), nil)
	}
	if a, ok := d.Message.(screen.AugmentedTrigger); ok {
		text := fmt.Sprintf("%s %s", a.Action, a.AppURL)
		if len(a.Data) > 0 {
			text += ": " + string(a.Data)
		}
		p.print("activation", text, a)
	}
}

// handled shows what a phone's browser would be asked to do.
func (p *printer) handled(e screen.Event) {
	switch e := e.(type) {
	case screen.StateChange:
		p.print("state", fmt.Sprintf("%s %s (%s)", e.To, e.URL, e.Cause), nil)
	case screen.Input:
		p.print("input", e.App.ID, e.Message)
	case screen.Problem:
		if !errors.Is(e.Err, screen.ErrGap) { // the activations show that
			p.print("error", "states: "+e.Err.Error(), nil)
		}
	}
}

func (p *printer) unfiltered(d screen.Delivery) {
	if d.Err != nil {
		p.print("error", "triggers: "+d.Err.Error(), nil)
	}
	switch m := d.Message.(type) {
	case screen.Trigger:
		p.print("trigger", m.Text(), m)
	case screen.ChannelChange:
		p.print("channel", fmt.Sprintf("%d.%d", m.Channel.Major, m.Channel.Minor), m)
	}
}

func (p *printer) app(a screen.App) {
	if a.URL == "" {
		p.print("app", "none", nil)
		return
	}
	p.print("app", cmp.Or(a.Name, "unnamed")+" at "+a.URL, a)
}

func (p *printer) twoWay(s screen.TwoWayStatus) {
	text := "not prepared"
	if s.Prepared {
		text = "prepared at " + s.Address
	}
	p.print("two-way", text, s)
}
