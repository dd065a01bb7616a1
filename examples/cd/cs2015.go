package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/cs2015"
)

func followCS2015(ctx context.Context, opts options, out *printer) error {
	for ctx.Err() == nil {
		dev, err := find(ctx, opts, out)
		if err != nil {
			return err
		}
		if err := visit(ctx, opts, dev, out); ctx.Err() == nil {
			out.print("disconnected", err.Error(), nil)
		}
		pause(ctx)
	}
	return ctx.Err()
}

// visit follows a TV until it is lost. A TV need not offer every service, so
// that is when the last of its subscriptions ends.
func visit(ctx context.Context, opts options, dev cd.Device, out *printer) error {
	c := cs2015.NewClient(dev, cs2015.ClientConfig{Reconnect: -1, Logger: opts.log}) // A search also finds a TV that has moved.
	connected := sync.OnceFunc(func() { out.print("connected", dev.App2AppURL, nil) })

	ctx, cancel := context.WithCancel(ctx)
	var alerts, subscriptions sync.WaitGroup
	defer alerts.Wait()
	defer cancel()
	alerts.Go(func() { followEmergencies(ctx, c, out) })

	var ends [3]error
	subscriptions.Go(func() { ends[0] = drain(ctx, c.Identity, connected, out.identity) })
	subscriptions.Go(func() { ends[1] = drain(ctx, c.Playback, connected, out.players) })
	subscriptions.Go(func() {
		ends[2] = drain(ctx, c.Timeline, connected, func(t cs2015.Timeline) {
			out.print("media time", t.Position.Round(time.Millisecond).String(), t)
		})
	})
	subscriptions.Wait()
	return cmp.Or(ends[:]...)
}

// followEmergencies listens by WebSocket, which the TV closes after each
// emergency. If that fails, it tries the multicast group.
func followEmergencies(ctx context.Context, c *cs2015.Client, out *printer) {
	for errors.Is(drain(ctx, c.Alerts, func() {}, out.alerts), io.EOF) {
		out.print("alerts", "none", nil)
		pause(ctx)
	}
	byMulticast := func(ctx context.Context) (*cs2015.Stream[cd.Alerts], error) {
		group, err := c.QueryAlertGroup(ctx)
		if err != nil {
			return nil, err
		}
		return c.MulticastAlerts(ctx, group)
	}
	if err := drain(ctx, byMulticast, func() {}, out.alerts); ctx.Err() == nil {
		out.print("unavailable", "alerts: "+err.Error(), nil)
	}
}

// drain shows each value of a stream and returns what ended it: io.EOF, if the
// end was orderly.
func drain[T any](ctx context.Context, open func(context.Context) (*cs2015.Stream[T], error), opened func(), show func(T)) error {
	s, err := open(ctx)
	if err != nil {
		return err
	}
	defer s.Close()
	opened()
	for v := range s.All() {
		show(v)
	}
	return cmp.Or(s.Err(), io.EOF)
}

func (p *printer) identity(id cs2015.Identity) {
	if len(id.Services) == 0 {
		p.print("service", "none", nil)
	}
	for _, s := range id.Services {
		p.print("service", cmp.Or(strings.Join(s.Names, " / "), s.ID), s)
	}
	for _, show := range id.Programs {
		p.print("now", strings.Join(show.Names, " / "), show)
	}
}

func (p *printer) players(all []cs2015.Playback) {
	for _, player := range all {
		p.print("playback", strings.ToLower(string(player.State)), player)
		if player.State == cs2015.Playing {
			p.print("rate", fmt.Sprint(player.Speed), player.Speed)
		}
	}
}
