package screen

import (
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/trigger"
)

// A triggerOutlet is one of the Trigger service's two streams.
type triggerOutlet struct {
	service *upnp.LocalService
	journal *journal
	latest  *upnp.Variable[string]
	time    *upnp.Variable[time.Time] // whole seconds
}

// handle acts on one event of the engine (A/105 13.5.2).
func (r *Receiver) handle(event a105.Event) {
	switch e := event.(type) {
	case a105.TriggerReceived:
		m := relayed(e)
		r.deliver(r.unfiltered, m)
		if e.Model != a105.TDOModel {
			r.deliver(r.filtered, m)
		}
	case a105.Activation:
		if !e.Again {
			r.deliver(r.filtered, Augment(e))
		}
	case a105.ChannelChange:
		r.deliver(r.unfiltered, ChannelChange{Channel: e.Channel})
		r.deliver(r.filtered, ChannelChange{Channel: e.Channel})
	case a105.StateChange:
		_ = r.locked(func() error { return r.follow(e.Change) }) // fails only once closed
	}
}

// relayed returns a trigger as second screens get it. An AMT's activation comes
// when it is due, so it goes without its time if that makes it short enough.
func relayed(e a105.TriggerReceived) Trigger {
	m := Trigger{Model: e.Model, Trigger: e.Trigger}.spelled(e.Text)
	if e.Source == a105.FromAMT && len(e.Text) > trigger.MaxLen {
		untimed := e.Trigger
		untimed.EventTime, untimed.HasEventTime = 0, false
		if len(untimed.String()) <= trigger.MaxLen {
			m.Trigger = untimed
		}
	}
	return m
}

func (r *Receiver) deliver(to *triggerOutlet, m Message) {
	xml, err := m.Marshal()
	if err == nil {
		// The journal comes first: whoever hears the event finds the message there.
		at := to.journal.add(string(xml), time.Now())
		// Some control points cannot read a fraction of a second, and others ignore
		// a value that has not changed. So in a burst the evented time runs ahead.
		// The journal has the exact time.
		at = at.Truncate(time.Second)
		if last := to.time.Get(); !at.After(last) {
			at = last.Add(time.Second)
		}
		err = to.service.Set(to.latest.To(string(xml)), to.time.To(at))
	}
	if err != nil {
		r.cfg.Logger.Warn("a trigger cannot be delivered to second screens", "err", err)
	}
}

// lostEvents makes the best of having fallen behind the engine. Any application
// may have ended meanwhile.
func (r *Receiver) lostEvents() {
	r.cfg.Logger.Warn("triggers were lost", "err", a105.ErrOverflow)
	r.unfiltered.journal.restart()
	r.filtered.journal.restart()
	_ = r.locked(func() error { // fails only once closed
		clear(r.suspended)
		return r.resetApp()
	})
}

// Augment returns an engine's activation as the filtered stream carries it
// (A/105 Table 13.2). A [Receiver] does this by itself.
func Augment(a a105.Activation) AugmentedTrigger {
	m := AugmentedTrigger{
		Model:        a105.TDOModel,
		AppURL:       a.AppURL,
		CookieSpace:  a.App.CookieSpace,
		Capabilities: a.App.Capabilities,
		Action:       a.Event.Action,
		Destination:  a.Event.Destination,
		Diffusion:    a.Event.Diffusion,
	}
	if a.Data != nil {
		m.Data = append([]byte{}, a.Data.Value...) // present even if empty
	}
	return m
}
