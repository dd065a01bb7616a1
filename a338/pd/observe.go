package pd

import (
	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/redact"
)

// Companions lists the connections of companions, to the APIs and to the relay,
// oldest first. The broadcaster application is not among them.
func (d *Device) Companions() []secondscreen.Companion {
	list := d.meter.Companions()
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, r := range d.registrations {
		for s := range r.conns {
			addr := meter.Addr(s.addr)
			for i := range list {
				if list[i].Addr == addr {
					list[i].Registrations = append(list[i].Registrations, r.summary())
				}
			}
		}
	}
	return list
}

// Registrations lists the applications that are registered for launch, whether
// or not they are connected, oldest first.
func (d *Device) Registrations() []secondscreen.Registration {
	d.mu.Lock()
	defer d.mu.Unlock()
	var list []secondscreen.Registration
	for _, r := range d.registrations {
		list = append(list, r.summary())
	}
	return list
}

// Counters returns what the device has done since [New].
func (d *Device) Counters() secondscreen.Counters { return d.meter.Counters() }

// subscriptions returns the message types and event schemes that s is sent.
func (d *Device) subscriptions(s *session) (topics []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for t, subscribers := range d.subscribers {
		if subscribers[s] {
			topics = append(topics, string(t))
		}
	}
	for _, f := range s.filters {
		topics = append(topics, f.Scheme)
	}
	return topics
}

// summary describes r. The caller holds Device.mu.
func (r *registration) summary() secondscreen.Registration {
	r.expire()
	summary := secondscreen.Registration{Addr: r.addr, Held: len(r.backlog.open()), Connected: len(r.conns) > 0}
	if apps := r.payload.Apps; len(apps) > 0 {
		summary.App = redact.Text(apps[0].URL)
	}
	for _, t := range r.types {
		summary.Types = append(summary.Types, string(t))
	}
	return summary
}
