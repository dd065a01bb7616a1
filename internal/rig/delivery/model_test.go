package delivery

import (
	"maps"
	"time"
)

// The model knows only what users can see: what was broadcast, what each
// application took, what was launched, and what befell the TV and the phones.
// This file judges by the three promises; events_test.go keeps the facts.

const (
	// recovery is how long the SDK has to get over a disturbance, such as a
	// connection that died in silence or a store that failed.
	recovery = 70 * time.Second

	// roundTrip is how long a confirmation may take when nothing is disturbed.
	roundTrip = 100 * time.Millisecond
)

// A publication is a table or a withdrawal. They are numbered from 1.
type publication struct {
	kind kind
	at   time.Time
}

type kind string

const (
	table      kind = "table"
	withdrawal kind = "withdrawal"
)

// An account is what the model knows of one application.
type account struct {
	bare               bool
	running, suspended bool
	launched, ended    time.Time
	strangers          int // connections that the TV may take for it
	strangerLeft       time.Time
	stream             *stream   // of the running process, once it has subscribed
	disturbed          time.Time // when its path to the TV last changed; zero if not in this process
	changed            time.Time // like disturbed, but also when it started or ended

	// A request may take effect although its answer is lost, so there are two
	// questions: whether the TV must launch it, and whether it may.
	registered  time.Time // since when it must; zero if it need not
	mayLaunch   bool
	cancelledAt time.Time

	owed     map[int]bool      // tables that it must get, and has not; true once it was launched since
	relevant map[int]time.Time // what could launch it, and when the TV must have known it taken
}

// A device is what the model knows of one phone.
type device struct {
	asleep, moved   bool
	wokeAt, movedAt time.Time
	inheritedFrom   string    // the phone that had its address before, if any
	leftBehind      []appName // those that may be registered at its last address, and not to it
}

// A stream is one cd stream, or one connection of a bare client.
type stream struct {
	app     appName
	opened  time.Time
	takenAt map[int]time.Time // when it gave each publication
	last    int               // the publication that it gave last
	mixedUp bool              // the TV may have mistaken whose it is, so its order is excused
}

func newStream(app appName) *stream { return &stream{app: app, takenAt: make(map[int]time.Time)} }

// judgeTaking holds promises 1 and 2 for order: a stream gives publications in
// the order they were made, each once, and passes over nothing that is owed.
func (m *model) judgeTaking(s *stream, n int) {
	if s.mixedUp {
		maps.DeleteFunc(m.accounts[s.app].owed, func(earlier int, launched bool) bool { return earlier < n && launched })
		return
	}
	switch {
	case n == 0:
		m.fail("%v was told of a withdrawal, but none followed %d", s.app, s.last)
	case n <= s.last && !m.forgotten[n]:
		m.fail("doubled or out of order: %v took %d after %d from one stream", s.app, n, s.last)
	}
	for earlier := range m.accounts[s.app].owed {
		if earlier < n && m.publications[n].kind == table {
			m.fail("lost or out of order: %v took %d without %d", s.app, n, earlier)
		}
	}
}

// judgeLaunch holds promises 2 and 3: an application is launched only on a phone
// where it registered, and only for something that it has not confirmed.
func (m *model) judgeLaunch(name appName) {
	switch a := m.accounts[name]; {
	case a != nil && a.awaitsLaunch(), m.askedInsteadOfOwner(name):
	case a != nil && a.mayLaunch:
		m.fail("doubled: %v was launched, but has confirmed everything", name)
	default:
		m.fail("interference: %v was launched, but is not registered", name)
	}
}

func (a *account) awaitsLaunch() bool {
	for _, confirmed := range a.relevant {
		if confirmed.IsZero() {
			return a.mayLaunch
		}
	}
	return false
}

// judge holds promises 1 and 3 for each application whose phone and TV have had
// time to recover. Other applications and devices are no excuse.
func (m *model) judge() {
	defer m.begin()()
	newest := len(m.publications) - 1
	for _, name := range appNames {
		a := m.accounts[name]
		if m.tvDown || m.phones[name.phone].asleep || time.Since(latest(a.changed, m.publications[newest].at)) < recovery {
			continue
		}
		reading := a.running && !a.suspended
		for n, launched := range a.owed {
			if reading || !launched {
				m.fail("lost: table %d never reached %v (open: %t, launched: %t)", n, name, reading, launched)
			}
		}
		switch {
		case !reading:
		case a.stream == nil:
			m.fail("%v is open, but cannot subscribe", name)
		case m.publications[newest].kind == table && a.stream.last != newest:
			m.fail("lost: %v does not have the current table, %d", name, newest)
		case m.publications[newest].kind == withdrawal && m.publications[a.stream.last].kind == table && m.mustWithdraw(a, newest):
			m.fail("lost: %v still shows table %d, which was withdrawn", name, a.stream.last)
		}
	}
}

// mustWithdraw reports whether the TV can still know of withdrawal n.
func (m *model) mustWithdraw(a *account, n int) bool {
	return !m.forgotten[n] && !a.registered.IsZero() && a.registered.Before(m.publications[n].at)
}

// catchUp notes what must have reached the TV by now from each application that
// is running undisturbed: its registration, and word of what it has taken.
func (m *model) catchUp() {
	for name, a := range m.accounts {
		if a.stream == nil || a.suspended || !m.recognised(name.phone) || m.tvDown || time.Since(a.disturbed) < recovery {
			continue
		}
		if a.registered.IsZero() && a.cancelledAt.Before(a.stream.opened) {
			a.registered = time.Now()
		}
		for n, confirmed := range a.relevant {
			at, took := a.stream.takenAt[n]
			if m.publications[n].kind == withdrawal {
				// A stream with nothing to withdraw takes it in silence.
				at, took = latest(m.publications[n].at, a.stream.opened, a.stream.takenAt[a.stream.last]).Add(slowTime), true
			}
			if took && confirmed.IsZero() && time.Since(at) >= roundTrip {
				a.relevant[n] = time.Now()
			}
		}
	}
}

func latest(times ...time.Time) (last time.Time) {
	for _, t := range times {
		if t.After(last) {
			last = t
		}
	}
	return last
}
