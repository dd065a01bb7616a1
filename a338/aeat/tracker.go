package aeat

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// maxTracked is how many messages a Tracker holds.
	maxTracked = 4096

	// linger is how long a finished thread is remembered after its last message, so
	// that a late copy of its alert does not become active again.
	linger = time.Hour

	// offAirLife is how long an alert with no expiry outlasts its broadcast.
	offAirLife = time.Hour
)

// A Tracker works out which alerts are active, from tables that may repeat
// messages and bring them in any order. It never reads a clock.
//
// Messages of one issuer that refer to one another form a thread, of which at
// most one message is active: the latest that has taken effect, until it
// expires. A cancellation of any of them ends the thread. An alert does not
// end merely because a later table leaves it out; see [Tracker.Replace].
//
// The zero value is ready, and is safe for concurrent use. A Tracker shares
// the slices within the alerts that it takes and returns; do not modify them.
type Tracker struct {
	mu       sync.Mutex
	messages map[messageKey]*message
	threads  threadSet
	onAir    []*message // those of the last table given to Replace
	regroup  bool       // a repeat has changed its reference, so threads is out of date
	arrivals uint64
}

// Add records the messages of a table that arrived at now. A nil table is an
// empty one.
//
// A Tracker holds 4096 messages. Past that it forgets those that no longer
// matter; if it must drop alerts too, it drops those of lowest priority and
// returns an error.
func (t *Tracker) Add(table *Table, now time.Time) error {
	if table == nil {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.forgetStale(now)
	for _, a := range table.Alerts {
		t.record(a, now)
	}
	return t.trim(now)
}

// Replace is like [Tracker.Add] for a table that holds all that is broadcast
// from now on. An alert that was in the last such table and is not in this one
// is off the air. It stays in force until it expires, or for an hour if it has
// no expiry.
func (t *Tracker) Replace(table *Table, now time.Time) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.forgetStale(now)
	for _, m := range t.onAir {
		if t.messages[m.messageKey] == m { // trim may have dropped it
			m.airing, m.heard = offAir, now
			t.threads.touch(m)
		}
	}
	t.onAir = nil
	for _, a := range cmp.Or(table, new(Table)).Alerts {
		m := t.record(a, now)
		m.airing, t.onAir = onAir, append(t.onAir, m)
	}
	return t.trim(now)
}

// OffAir reports whether a has left the table given to [Tracker.Replace].
func (t *Tracker) OffAir(a Alert) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	m := t.messages[keyOf(a)]
	return m != nil && m.airing == offAir
}

// Active returns the alerts in force at now, for every audience and location:
// highest priority first, and within a priority in order of arrival.
func (t *Tracker) Active(now time.Time) []Alert {
	t.mu.Lock()
	defer t.mu.Unlock()
	var active []*message
	for th := range t.threads.all {
		if m := th.head(now); m != nil && m.live(now) {
			active = append(active, m)
		}
	}
	slices.SortFunc(active, func(a, b *message) int {
		return cmp.Or(cmp.Compare(b.Priority, a.Priority), cmp.Compare(a.arrival, b.arrival))
	})
	var alerts []Alert
	for _, m := range active {
		alerts = append(alerts, m.Alert)
	}
	return alerts
}

// NextChange returns the first time after now when an alert is due to take
// effect or expire, which is when to call [Tracker.Active] again. It reports
// false if there is none.
func (t *Tracker) NextChange(now time.Time) (time.Time, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var times []time.Time
	for th := range t.threads.all {
		head := th.head(now)
		if head != nil && head.kind == TypeCancel {
			continue
		}
		if head != nil && head.end().After(now) {
			times = append(times, head.end())
		}
		for _, m := range th {
			if m.pending(now) {
				times = append(times, m.Effective)
			}
		}
	}
	if len(times) == 0 {
		return time.Time{}, false
	}
	return slices.MinFunc(times, time.Time.Compare), true
}

// record stores a. A repeat takes the place of the earlier copy.
func (t *Tracker) record(a Alert, now time.Time) *message {
	if t.messages == nil {
		t.messages = make(map[messageKey]*message)
	}
	key := keyOf(a)
	m := t.messages[key]
	if m == nil {
		t.arrivals++
		m = &message{Alert: a, messageKey: key, arrival: t.arrivals, heard: now}
		t.messages[key] = m
		t.threads.add(m)
		return m
	}
	t.regroup = t.regroup || a.RefID != m.RefID
	m.Alert, m.heard = a, now
	t.threads.touch(m)
	return m
}

// forgetStale forgets the threads that have ended, and of which no message is
// unexpired, is on the air or has arrived lately.
func (t *Tracker) forgetStale(now time.Time) { t.forget(t.threads.takeStale(now)) }

func (t *Tracker) forget(messages []*message) {
	for _, m := range messages {
		delete(t.messages, m.messageKey)
	}
}

// trim brings the tracker within its limit. Replaced messages go first, and
// all at once, since losing part of a thread could revive the rest. Then go
// the records of ended threads, and last the alerts.
func (t *Tracker) trim(now time.Time) error {
	if t.regroup {
		t.threads, t.regroup = groupThreads(t.messages), false
	}
	if len(t.messages) <= maxTracked {
		return nil
	}
	defer func() { t.threads = groupThreads(t.messages) }()
	for th := range t.threads.all {
		t.forget(th.replaced(now))
	}
	excess := len(t.messages) - maxTracked
	if excess <= 0 {
		return nil
	}
	dropped := slices.SortedFunc(maps.Values(t.messages), func(a, b *message) int {
		return cmp.Or(
			compareBool(a.live(now), b.live(now)),
			cmp.Compare(a.Priority, b.Priority),
			cmp.Compare(a.arrival, b.arrival),
		)
	})[:excess]
	t.forget(dropped)
	if i := slices.IndexFunc(dropped, func(m *message) bool { return m.live(now) }); i >= 0 {
		return fmt.Errorf("aeat: more than %d alerts to track: dropped %d", maxTracked, excess-i)
	}
	return nil
}
