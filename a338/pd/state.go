package pd

import (
	"errors"
	"fmt"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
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

// Service returns what [Device.SetService] set.
func (d *Device) Service() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.service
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
	n, err := newNotice(t, payload)
	if err != nil {
		return err
	}
	return d.update(func() error {
		d.broadcast(n)
		return nil
	})
}

// set is update for a setter with no error to return: it logs what was dropped.
func (d *Device) set(change func() error) { d.logDropped(d.update(change)) }

func (d *Device) logDropped(err error) {
	if err != nil {
		d.cfg.Logger.Warn("change dropped", "err", err)
	}
}

// warnLater logs a warning for a caller that holds d.mu, under which the user's
// logger must not run.
func (d *Device) warnLater(message string, args ...any) {
	if !d.closed {
		d.tasks.Go(func() { d.cfg.Logger.Warn(message, args...) })
	}
}
