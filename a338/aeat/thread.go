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

// threads groups messages by union-find over their names. A name joins threads
// even if its own message has not arrived, as when two updates come before their
// alert.
func threads(messages map[messageKey]*message) map[name]thread {
	parent := make(map[name]name)
	root := func(n name) name {
		top := n
		for p, ok := parent[top]; ok; p, ok = parent[top] {
			top = p
		}
		for n != top {
			next := parent[n]
			parent[n] = top
			n = next
		}
		return top
	}
	for _, m := range messages {
		if target, ok := m.target(); ok {
			if a, b := root(m.name), root(target); a != b {
				parent[a] = b
			}
		}
	}
	byRoot := make(map[name]thread)
	for _, m := range messages {
		r := root(m.name)
		byRoot[r] = append(byRoot[r], m)
	}
	return byRoot
}

// head returns the message that decides the state of the thread at now, or nil if
// none has taken effect. A cancellation wins over an update, and an update over
// an alert.
func (th thread) head(now time.Time) *message {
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

// stale reports whether the thread can be forgotten: it has ended, none of its
// messages is unexpired or on the air, and none has arrived lately.
func (th thread) stale(now time.Time) bool {
	recent := slices.ContainsFunc(th, func(m *message) bool {
		return m.airing == onAir || m.pending(now) || m.Expires.After(now) || now.Sub(m.heard) < linger
	})
	return !recent && !th.head(now).live(now)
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
