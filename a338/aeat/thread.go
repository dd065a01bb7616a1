package aeat

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// A name identifies a message in references. Stations choose their IDs
// independently, so an ID is unique only together with its issuer.
type name struct{ issuer, id string }

// A messageKey tells a repeat from a new message. It includes the type because
// some updates and cancellations reuse the ID of their alert.
type messageKey struct {
	name name
	kind Type
}

func keyOf(a Alert) messageKey {
	key := messageKey{name{a.Issuer, a.ID}, Type(strings.ToLower(string(a.Type)))}
	if key.kind != TypeUpdate && key.kind != TypeCancel {
		key.kind = TypeAlert
	}
	if a.ID == "" {
		// Keep nameless messages apart. No ID can contain a NUL.
		key.name.id = strings.Join([]string{a.RefID, a.EventDesc.Pick(), a.Text.Pick()}, "\x00")
	}
	return key
}

// A message is an Alert as a Tracker holds it.
type message struct {
	Alert
	messageKey
	arrival uint64    // its place in the order of first arrival
	heard   time.Time // when it last arrived, or left the air
	airing  airing
}

// An airing says whether a message is in the latest table given to
// [Tracker.Replace].
type airing int

const (
	unlisted airing = iota // it has never been in such a table
	onAir                  // it is in the latest
	offAir                 // it was in an earlier one only
)

// end returns when m stops being in force, or zero if it has no end.
func (m *message) end() time.Time {
	if m.Expires.IsZero() && m.airing == offAir {
		return m.heard.Add(offAirLife)
	}
	return m.Expires
}

// target returns the other message that m updates or cancels, if any.
func (m *message) target() (name, bool) {
	return name{m.Issuer, m.RefID}, m.kind != TypeAlert && m.RefID != "" && m.RefID != m.ID
}

// pending reports whether m has yet to take effect. A cancellation never waits.
func (m *message) pending(now time.Time) bool {
	return m.kind != TypeCancel && m.Effective.After(now)
}

// live reports whether m is something to show that has not expired.
func (m *message) live(now time.Time) bool {
	return m.kind != TypeCancel && (m.end().IsZero() || m.end().After(now))
}

// A thread is the messages that are joined by references.
type thread []*message

// head returns the message that decides the state of the thread at now, or nil if
// none has taken effect. A cancellation wins over an update, and an update over
// an alert.
func (th thread) head(now time.Time) *message {
	if len(th) == 1 && !th[0].pending(now) {
		return th[0]
	}
	begun := slices.DeleteFunc(slices.Clone(th), func(m *message) bool { return m.pending(now) })
	if len(begun) == 0 {
		return nil
	}
	updated := make(map[name]bool)
	for _, m := range begun {
		if target, ok := m.target(); ok {
			updated[target] = true
		}
	}
	return slices.MaxFunc(begun, func(a, b *message) int {
		return cmp.Or(
			compareBool(a.kind == TypeCancel, b.kind == TypeCancel),
			compareBool(a.kind == TypeUpdate, b.kind == TypeUpdate),
			compareBool(!updated[a.name], !updated[b.name]),
			a.Effective.Compare(b.Effective),
			cmp.Compare(a.arrival, b.arrival),
		)
	})
}

// replaced returns the messages that will not be active at now or later.
func (th thread) replaced(now time.Time) []*message {
	head := th.head(now)
	if head == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(th), func(m *message) bool {
		return m == head || m.pending(now) && head.kind != TypeCancel
	})
}

// settles returns when the thread will have no message that is yet to take effect,
// is unexpired or has arrived lately.
func (th thread) settles() (at time.Time) {
	for _, m := range th {
		times := []time.Time{at, m.heard.Add(linger), m.Expires}
		if m.kind != TypeCancel {
			times = append(times, m.Effective)
		}
		at = slices.MaxFunc(times, time.Time.Compare)
	}
	return at
}

// ended reports whether a thread that has settled can be forgotten.
func (th thread) ended(now time.Time) bool {
	return !slices.ContainsFunc(th, func(m *message) bool { return m.airing == onAir }) && !th.head(now).live(now)
}

// compareBool orders false before true.
func compareBool(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}
