package main

import (
	"context"
	"net/netip"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/cache"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/a105/remoteui"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/tpt"
)

// activationScheme is the A/338 event stream that carries A/105 activations.
const activationScheme = "tag:secondscreen,2026:activation"

// startA105 starts the engine, and every way from it to a phone. It fetches from
// this machine, where examples/broadcaster runs, and from the Internet if asked.
func (r *receiver) startA105(ctx context.Context, p *platform) (err error) {
	if !p.internet {
		p.client = loopbackClient()
	}
	if r.profile, err = pdi.NewProfile(pdi.ProfileConfig{Store: p.store, Logger: p.log}); err != nil {
		return err
	}
	r.engine = a105.New(a105.Config{HTTPClient: p.client, AllowAddr: netip.Addr.IsLoopback, Filter: r.profile.Accepts})
	p.keep(r.engine)
	r.cache = cache.New(cache.Config{
		Engine: r.engine, HTTPClient: p.client, AllowAddr: netip.Addr.IsLoopback, Filter: r.profile.Accepts, Logger: p.log,
	})
	p.keep(r.cache)
	r.followPDI(ctx, p)
	r.player = &player{deliver: r.engine.Command, replace: r.engine.EndSegment, report: p.report}
	p.keep(r.player)

	r.pages = remoteui.NewServer(remoteui.Config{Logger: p.log})
	p.keep(r.pages)
	r.screens, err = screen.NewReceiver(r.engine, screen.Config{
		Host:     p.host,
		Model:    model,
		UUID:     stableUUID(p.uuid + " A/105"),
		Proxy:    screen.NewProxy(screen.ProxyConfig{Cache: r.cache, Logger: p.log}),
		Services: []*upnp.LocalService{r.pages.Service()},
	})
	if err != nil {
		return err
	}

	told, listed, forwarded := r.engine.Events(ctx), r.engine.Events(ctx), r.engine.Events(ctx)
	p.background("reporting", func() error { return narrate(told, p.report) })
	p.background("listing remote UIs", func() error { return r.pages.Follow(listed) })
	p.background("forwarding activations", func() error { return r.forward(forwarded) })
	return bridgeTwoWay(p)
}

// followPDI stores the channel's questionnaires, and filters anew when an answer changes.
func (r *receiver) followPDI(ctx context.Context, p *platform) {
	updates := pdi.Follow(ctx, r.engine, &pdi.ClientConfig{HTTPClient: p.client, AllowAddr: netip.Addr.IsLoopback})
	p.background("fetching questionnaires", func() error {
		for u := range updates.All() {
			if u.Err == nil {
				u.Err = r.profile.AddTable(u.Table)
			}
			if u.Err != nil {
				p.log.Warn("a questionnaire was not stored", "url", u.URL, "err", u.Err)
			}
		}
		return updates.Err()
	})
	changes := r.profile.Changes(ctx)
	p.background("filtering", func() error {
		for range changes.All() {
			if err := r.engine.Refilter(); err != nil {
				return err
			}
			r.cache.Refilter()
		}
		return changes.Err()
	})
}

// forward passes the activations for second screens on as A/338 events.
func (r *receiver) forward(events *a105.Stream[a105.Event]) error {
	for event := range events.All() {
		a, ok := event.(a105.Activation)
		if !ok || a.Again || a.Event.Destination != tpt.Secondary && a.Event.Destination != tpt.Both {
			continue
		}
		e := a338.Event{Scheme: activationScheme, Value: string(a.Event.Action), Time: r.tv.Playback().Position}
		if a.Data != nil {
			e.Data = a.Data.Value
		}
		_ = r.tv.PublishEvent(e) // Data too large for A/338 still goes by UPnP.
	}
	return events.Err()
}

// pushPages drives each phone that offers RemoteUIClient.
func pushPages(ctx context.Context, p *platform, pages *remoteui.Server) error {
	phones, err := discovery.Watch(ctx, []string{remoteui.ClientService}, &discovery.Config{Network: p.host.Network()})
	if err != nil {
		return err
	}
	defer phones.Close()
	pushing := make(map[string]context.CancelFunc)
	for e := range phones.All() {
		if stop, ok := pushing[e.Device.Key()]; ok {
			stop()
			delete(pushing, e.Device.Key())
		}
		if e.Kind == discovery.Lost || e.Device.Err != nil {
			continue
		}
		ctx, stop := context.WithCancel(ctx)
		pushing[e.Device.Key()] = stop
		p.background("pushing to a phone", func() error {
			phone, err := remoteui.DialClient(ctx, e.Device.Description, nil)
			if err != nil {
				return err
			}
			return pages.Push(ctx, phone)
		})
	}
	return phones.Err()
}
