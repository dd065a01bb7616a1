package pd

import (
	"fmt"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/aeatdoc"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// alerts holds the current alerting documents.
type alerts struct {
	current []a338.AlertingFragment // at most an AEAT, then an OSN
	osn     *notice                 // the current OSN alone
	both    *notice                 // the two together, if there are two

	// latest is the last table or withdrawal. After a restart it is the stored
	// one, which is not current until the broadcast repeats it.
	latest *notice
	onAir  bool // latest was published or repeated in this run
}

// PublishAlerts makes an Advanced Emergency Alerting Table current, and sends
// it to each subscriber now and to each new one later. Companions get the
// document as it is, in UTF-8, until it is replaced or cleared: expiry is
// theirs to judge. A broadcast repeats its table, so the current one is not
// sent again.
//
// The table is sent first and then stored for the applications that are
// registered for launch. PublishAlerts waits up to 250 ms for the [Store].
//
// A table that cannot be read, or that does not fit in a message of 4 MiB, is
// an error and leaves the current one in place.
func (d *Device) PublishAlerts(xml []byte) error {
	empty := true
	if _, err := aeatdoc.Read(xml, func(*xmldoc.Element, int) { empty = false }); err != nil {
		return fmt.Errorf("pd: %w", err)
	}
	return d.publishAlerting(a338.AlertingAEAT, xml, empty)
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
	return d.publishAlerting(a338.AlertingOSN, xml, false)
}

// ClearAlerts forgets the current AEAT and OSN. If there was either,
// subscribers get an empty list.
func (d *Device) ClearAlerts() {
	err := d.updateAndSave(briefWait, func() error {
		a := &d.alerts
		if len(a.current) == 0 && (a.latest == nil || a.latest.isWithdrawal()) {
			return nil
		}
		n, err := alertingNotice()
		if err != nil {
			return err
		}
		*a = alerts{}
		d.changed()
		d.watchers.sendAlerts(a338.Alerting{})
		d.broadcast(n)
		return nil
	})
	d.logDropped(err)
}

// publishAlerting makes a document current. A quiet one launches no application.
func (d *Device) publishAlerting(t a338.AlertingType, xml []byte, quiet bool) error {
	text, err := xmldoc.ToUTF8(xml)
	if err != nil {
		return fmt.Errorf("pd: read %s: %w", t, err)
	}
	n, err := alertingNotice(a338.AlertingFragment{Type: t, XML: text, Received: clock{}.now()})
	if err != nil {
		return err
	}
	n.quiet = quiet
	return d.updateAndSave(briefWait, func() error {
		a := &d.alerts
		repeat := t == a338.AlertingAEAT && a.latest != nil && !a.latest.isWithdrawal() && a.latest.fragments[0].XML == text
		if repeat && a.onAir {
			return nil
		}
		if repeat {
			n = a.latest
		}
		if err := a.setCurrent(n); err != nil {
			return err
		}
		d.changed()
		d.watchers.sendAlerts(a338.Alerting{Fragments: slices.Clone(n.fragments)})
		if repeat {
			// It is back after a restart, and is news only to those who registered since.
			n.quiet, n.published, a.onAir = quiet, systime.Now(), true
			d.offer(n, d.filter(func(r *registration) bool { return !r.restored && r.since > n.serial }))
		} else {
			d.broadcast(n)
		}
		return nil
	})
}

// setCurrent puts the one document of n in place of any of its type. The
// documents must fit in one message, as a query returns both.
func (a *alerts) setCurrent(n *notice) (err error) {
	f := n.fragments[0]
	current := append(slices.DeleteFunc(slices.Clone(a.current), ofType(f.Type)), f)
	if f.Type == a338.AlertingAEAT {
		slices.Reverse(current)
	}
	var both *notice
	if len(current) > 1 {
		if both, err = alertingNotice(current...); err != nil {
			return err
		}
	}
	if f.Type == a338.AlertingOSN {
		a.osn = n
	}
	a.current, a.both = current, both
	return nil
}

// greet sends s those of the current documents that it does not have.
func (a *alerts) greet(s *session) {
	missing := slices.DeleteFunc(slices.Clone(a.current), func(f a338.AlertingFragment) bool {
		return slices.ContainsFunc(s.documents, func(sent a338.AlertingFragment) bool {
			return sent.XML == f.XML && sent.Received.Equal(f.Received)
		})
	})
	switch {
	case len(missing) == 0:
	case missing[0].Type == a338.AlertingOSN:
		s.tell(a.osn)
	case len(missing) == 1:
		s.sent.advance(a.latest)
		s.tell(a.latest)
	default:
		a.both.serial, a.both.tag = a.latest.serial, a.latest.tag
		s.sent.advance(a.both)
		s.tell(a.both)
	}
}

func ofType(t a338.AlertingType) func(a338.AlertingFragment) bool {
	return func(f a338.AlertingFragment) bool { return f.Type == t }
}
