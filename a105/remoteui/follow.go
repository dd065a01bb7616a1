package remoteui

import (
	"cmp"
	"context"
	"errors"
	"net"
	"slices"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/tpt"
)

// An order is what a pushed phone is to do with a UI.
type order struct {
	action tpt.Action
	ui     UI
	input  string // for Exec; empty when a phone only catches up
}

// Follow keeps the listing in step with a stream from [a105.Engine.Events],
// which it closes. It heeds the activations whose destination includes second
// screens: prep and exec list the application, and kill or a change of channel
// removes it. In a full listing, the application listed first makes room. UIs
// from [Server.Add] are left alone. With [Config.Triggers], it also lists the triggers
// that the receiver was given, but not those of an AMT or a live server.
//
// Follow returns the stream's error when it ends, or [net.ErrClosed] at the
// first change after Close.
func (s *Server) Follow(events *Stream[a105.Event]) error {
	defer events.Close()
	f := follower{Server: s}
	for event := range events.All() {
		var err error
		switch event := event.(type) {
		case a105.Activation:
			if d := event.Event.Destination; !event.Again && (d == tpt.Secondary || d == tpt.Both) {
				err = s.change(func() error { return f.activate(event) })
			}
		case a105.TriggerReceived:
			if s.triggers != nil && event.Source == a105.FromReceiver { // a phone's engine has the others itself
				m := screen.Trigger{Model: event.Model, Trigger: event.Trigger, Spelling: event.Text}
				err = s.change(func() error { return s.relay(m, "http://"+m.Text()) })
			}
		case a105.ChannelChange:
			err = s.change(func() error {
				f.drop(f.listed...)
				return s.relay(screen.ChannelChange{Channel: event.Channel}, noURI)
			})
		}
		if errors.Is(err, net.ErrClosed) {
			return err
		}
		if err != nil {
			s.log.Warn("remoteui: activation skipped", "err", err)
		}
	}
	return events.Err()
}

// A follower is one call of Follow. Its methods need the server's lock.
type follower struct {
	*Server
	listed []string // the IDs that it has listed, oldest first
}

func (f *follower) activate(a a105.Activation) error {
	uis, err := admit([]UI{{
		ID:        a.Application.ID,
		Name:      cmp.Or(a.App.Name, a.Application.ID),
		Protocols: []Protocol{{ShortName: f.protocol, URIs: []string{a.AppURL}}},
	}})
	if err != nil {
		return err
	}
	u := uis[0]
	switch a.Event.Action {
	case tpt.Prep:
		return f.list(u)
	case tpt.Exec:
		input, err := screen.Augment(a).Marshal()
		if err == nil {
			err = f.list(u)
		}
		if err != nil {
			return err
		}
		f.running = u.ID
		f.orders.Send(order{tpt.Exec, u, string(input)})
	case tpt.Susp:
		if f.running == u.ID {
			f.running = ""
		}
		f.orders.Send(order{action: tpt.Susp, ui: u})
	case tpt.Kill:
		f.drop(u.ID)
	}
	return nil
}

func (f *follower) list(u UI) error {
	for !f.uis.fits([]UI{u}) {
		if len(f.listed) == 0 {
			return errors.New("remoteui: the listing is full")
		}
		f.drop(f.listed[0])
	}
	if !slices.Contains(f.listed, u.ID) {
		f.listed = append(f.listed, u.ID)
	}
	if f.uis.put(u) {
		f.announce(tpt.Prep, []UI{u})
	}
	return nil
}

func (f *follower) drop(ids ...string) {
	f.remove(func(u UI) bool { return slices.Contains(ids, u.ID) })
	f.listed = slices.DeleteFunc(f.listed, func(id string) bool { return f.uis.index(id) < 0 })
}

// Push gives a phone the UIs that suit its profile: those listed now, then each
// change. An exec from [Server.Follow] connects the phone to the application and
// is passed on as [Unicode] input, in the form that [screen.Parse] reads; a susp
// disconnects it. Call Push in a goroutine for each phone, so that none delays
// another.
//
// A phone may lack the optional actions, and what it refuses is logged. Push
// returns when ctx ends, the phone cannot be reached, it falls 4,096 changes
// behind ([ErrOverflow]), or, with nil, after Close.
func (s *Server) Push(ctx context.Context, phone *RemoteClient) error {
	var orders *Stream[order]
	err := s.change(func() error {
		var first []order
		for _, u := range s.uis {
			first = append(first, order{action: tpt.Prep, ui: u})
		}
		if i := s.uis.index(s.running); i >= 0 {
			first = append(first, order{action: tpt.Exec, ui: s.uis[i]})
		}
		orders = s.orders.Open(ctx, maxEvents, first...)
		return nil
	})
	if err != nil {
		return err
	}
	defer orders.Close()
	for o := range orders.All() {
		if err := s.deliver(ctx, phone, o); err != nil {
			return err
		}
	}
	return orders.Err()
}

func (s *Server) deliver(ctx context.Context, phone *RemoteClient, o order) error {
	matched := phone.profile.Match(o.ui)
	if len(matched) == 0 || takesTriggers(o.ui.Protocols) && !takesTriggers(phone.profile.Protocols) {
		return nil
	}
	u := matched[0]
	switch o.action {
	case tpt.Prep:
		_, err := phone.Add(ctx, u)
		return s.ignoreFault(err)
	case tpt.Exec:
		// Input goes to whatever the phone shows, so none follows a refusal.
		err := phone.Connect(ctx, u.URIs()[0])
		if err == nil && o.input != "" {
			err = phone.ProcessInput(ctx, Input{Unicode, o.input})
		}
		return s.ignoreFault(err)
	default:
		err := s.ignoreFault(phone.Disconnect(ctx, u.URIs()...))
		if err == nil && o.action == tpt.Kill {
			err = s.ignoreFault(phone.Remove(ctx, u.URIs()...))
		}
		return err
	}
}

// ignoreFault returns err, unless it is a UPnP fault. A phone that refuses one
// action may still accept the next.
func (s *Server) ignoreFault(err error) error {
	if _, ok := errors.AsType[*upnp.Fault](err); !ok {
		return err
	}
	if !errors.Is(err, upnp.ErrInvalidAction) && !errors.Is(err, upnp.ErrNotImplemented) {
		s.log.Warn("remoteui: phone refused", "err", err)
	}
	return nil
}
