package pd

import (
	"errors"
	"fmt"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// SetService sets the current service, by its globalServiceID, or to none if
// uri is empty. Subscribers are told if it changed.
func (d *Device) SetService(uri string) {
	d.set(func() error {
		if uri == d.service {
			return nil
		}
		if err := d.announce(a338.MsgServiceChange, a338.Service{ID: uri}); err != nil {
			return err
		}
		d.service = uri
		d.changed()
		return nil
	})
}

// SetGuideURLs sets where the service guide's fragments can be fetched, and
// tells subscribers even if the list is the same, since the fragments may not
// be. A list that does not fit in a message of 4 MiB is an error.
func (d *Device) SetGuideURLs(urls []a338.GuideURL) error {
	return d.update(func() error {
		if err := d.announce(a338.MsgServiceGuideChange, a338.GuideURLs{URLs: urls}); err != nil {
			return err
		}
		d.guide = slices.Clone(urls)
		d.waker.watchers.guideVersion++
		d.changed()
		return nil
	})
}

// PublishEvent sends an event to the companions that subscribed to its stream.
func (d *Device) PublishEvent(e a338.Event) error {
	switch {
	case e.Scheme == "":
		return errors.New("pd: the event has no scheme")
	case e.Time < 0 || e.Duration < 0:
		return errors.New("pd: the event's time or duration is negative")
	}
	n, err := encode(a338.MethodEvent, e)
	if err != nil {
		return err
	}
	return d.update(func() error {
		for _, s := range d.sessions {
			if s.wantsEvent(e) {
				s.send(n)
			}
		}
		return nil
	})
}

// Notify sends a notification of one of [Config.MsgTypes] to its subscribers.
// The payload must encode as a JSON object, or be nil.
func (d *Device) Notify(t a338.MsgType, payload any) error {
	if !slices.Contains(d.cfg.MsgTypes, t) {
		return fmt.Errorf("pd: the msgType %q is not in Config.MsgTypes", t)
	}
	n, err := encodeNotify(t, payload)
	if err != nil {
		return err
	}
	return d.update(func() error {
		d.broadcast(t, n)
		return nil
	})
}

// set is update for a setter with no error to return: it logs what was dropped.
func (d *Device) set(change func() error) {
	if err := d.update(change); err != nil {
		d.cfg.Logger.Warn("change dropped", "cause", err)
	}
}

// broadcast sends n to every subscriber of t. The caller holds d.mu.
func (d *Device) broadcast(t a338.MsgType, n jsonrpc.Notification) {
	for s := range d.subscribers[t] {
		s.send(n)
	}
}

// announce sends every subscriber of t its latest state. The caller holds d.mu.
func (d *Device) announce(t a338.MsgType, state any) error {
	n, err := encodeNotify(t, state)
	if err != nil {
		return err
	}
	for s := range d.subscribers[t] {
		s.sendLatest(t, n)
	}
	return nil
}
