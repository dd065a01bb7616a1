package pd

import (
	"fmt"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// alerts holds the current alerting documents.
type alerts struct {
	current  []a338.AlertingFragment // at most an AEAT, then an OSN
	greeting notice                  // all of them, for a new subscriber
}

// PublishAlerts makes an Advanced Emergency Alerting Table current, and sends
// it to each subscriber now and to each new one later. Companions get the
// document as it is, in UTF-8, until it is replaced or cleared: expiry is
// theirs to judge. A broadcast repeats its table, so the current one is not
// sent again.
//
// A table that cannot be read, or that does not fit in a message of 4 MiB, is
// an error and leaves the current one in place.
func (d *Device) PublishAlerts(xml []byte) error {
	if _, err := aeat.Parse(xml); err != nil {
		return fmt.Errorf("pd: %w", err)
	}
	return d.publishAlerting(a338.AlertingAEAT, xml)
}

// PublishOSN is like [Device.PublishAlerts] for an On Screen message
// Notification. Its duration counts from receipt, so a repeat is sent again.
func (d *Device) PublishOSN(xml []byte) error {
	const rootName = "OnScreenMessageNotification"
	root, err := xmldoc.Parse(xml, maxParams)
	if err != nil {
		return fmt.Errorf("pd: read OSN: %w", err)
	}
	if root.Name != rootName {
		return fmt.Errorf("pd: read OSN: the root element is %q, not %s", root.Name, rootName)
	}
	return d.publishAlerting(a338.AlertingOSN, xml)
}

// ClearAlerts forgets the current AEAT and OSN. If there was either,
// subscribers get an empty list.
func (d *Device) ClearAlerts() {
	d.set(func() error {
		if len(d.alerts.current) == 0 {
			return nil
		}
		n, err := alertingNotice()
		if err != nil {
			return err
		}
		d.alerts = alerts{}
		d.changed()
		d.watchers.alerts.Send(a338.Alerting{})
		d.broadcast(n)
		return nil
	})
}

func (d *Device) publishAlerting(t a338.AlertingType, xml []byte) error {
	text, err := xmldoc.ToUTF8(xml)
	if err != nil {
		return fmt.Errorf("pd: read %s: %w", t, err)
	}
	f := a338.AlertingFragment{Type: t, XML: text, Received: clock{}.now()}
	news, err := alertingNotice(f)
	if err != nil {
		return err
	}
	return d.update(func() error {
		if t == a338.AlertingAEAT && d.alerts.holds(text) {
			return nil
		}
		next, err := d.alerts.with(f, news)
		if err != nil {
			return err
		}
		d.alerts = next
		d.changed()
		d.watchers.alerts.Send(a338.Alerting{Fragments: []a338.AlertingFragment{f}})
		d.broadcast(news)
		return nil
	})
}

// greet sends s those of the current documents that it does not have.
func (a alerts) greet(s *session) {
	missing := slices.DeleteFunc(slices.Clone(a.current), func(f a338.AlertingFragment) bool {
		return slices.Contains(s.has, f.Type)
	})
	switch len(missing) {
	case 0:
	case len(a.current):
		s.tell(a.greeting)
	default:
		n, _ := alertingNotice(missing...) // It was encoded once before.
		s.tell(n)
	}
}

func (a alerts) holds(xml string) bool {
	return slices.ContainsFunc(a.current, func(f a338.AlertingFragment) bool { return f.XML == xml })
}

// with returns a with f, whose notification is news, in place of any document
// of its type. The documents must fit in one message, as a query returns both.
func (a alerts) with(f a338.AlertingFragment, news notice) (alerts, error) {
	other := slices.IndexFunc(a.current, func(held a338.AlertingFragment) bool { return held.Type != f.Type })
	if other < 0 {
		return alerts{current: []a338.AlertingFragment{f}, greeting: news}, nil
	}
	both := []a338.AlertingFragment{f, a.current[other]}
	if f.Type != a338.AlertingAEAT {
		slices.Reverse(both)
	}
	greeting, err := alertingNotice(both...)
	return alerts{current: both, greeting: greeting}, err
}
