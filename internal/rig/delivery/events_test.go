package delivery

import (
	"fmt"
	"strings"
	"sync"
	"time"
)

// A model is told of each event by the actors, and keeps a journal of them.
type model struct {
	mu      sync.Mutex
	start   time.Time
	journal strings.Builder
	result  outcome

	publications []publication // by number; the first stands for none
	accounts     map[appName]*account
	phones       map[string]*device
	tvDown       bool

	storeFailed time.Time    // since when something may be unsaved; zero if nothing is
	storeMended time.Time    // zero while the store is failing
	forgotten   map[int]bool // publications of which a failing store lost some record
}

// An outcome is the verdict on one history.
type outcome struct {
	fault           string // the first broken promise, if any
	journal         string // up to the fault
	taken, launches int
}

func newModel(h history) *model {
	m := &model{
		start: time.Now(), publications: make([]publication, 1),
		accounts: make(map[appName]*account), phones: make(map[string]*device), forgotten: make(map[int]bool),
	}
	for i, name := range appNames {
		m.phones[name.phone] = new(device)
		m.accounts[name] = newAccount(h.clients[i] == bare)
	}
	return m
}

func newAccount(bare bool) *account {
	return &account{bare: bare, owed: make(map[int]bool), relevant: make(map[int]time.Time)}
}

// begin locks the model and brings it up to the present. It returns the unlock.
func (m *model) begin() (end func()) {
	m.mu.Lock()
	m.catchUp()
	return m.mu.Unlock
}

func (m *model) log(format string, args ...any) {
	if m.result.fault == "" {
		fmt.Fprintf(&m.journal, "%9.3f s  %s\n", time.Since(m.start).Seconds(), fmt.Sprintf(format, args...))
	}
}

func (m *model) fail(format string, args ...any) {
	if m.result.fault == "" {
		m.log("FAULT: "+format, args...)
		m.result.fault = fmt.Sprintf(format, args...)
	}
}

func (m *model) note(format string, args ...any) {
	defer m.begin()()
	m.log(format, args...)
}

func (m *model) outcome() outcome {
	defer m.begin()()
	m.result.journal = m.journal.String()
	return m.result
}

func (m *model) isRegistered(name appName) bool {
	defer m.begin()()
	return !m.accounts[name].registered.IsZero()
}

// published returns the number of a new publication.
func (m *model) published(k kind) int {
	defer m.begin()()
	n := len(m.publications)
	m.publications = append(m.publications, publication{k, time.Now()})
	m.log("the TV is given %s %d", k, n)
	for _, a := range m.accounts {
		a.relevant[n] = time.Time{}
		if k == table && !a.registered.IsZero() && a.strangers == 0 {
			a.owed[n] = false
		}
	}
	return n
}

func (m *model) started(name appName) {
	defer m.begin()()
	a := m.accounts[name]
	if newest := len(m.publications) - 1; !a.mayLaunch && m.storeFailed.IsZero() {
		clear(a.relevant) // Of what came before it registers, only the current table concerns it.
		if m.publications[newest].kind == table {
			a.relevant[newest] = time.Time{}
		}
	}
	a.running, a.mayLaunch = true, true
	a.disturbed, a.changed = time.Time{}, time.Now()
}

// subscribed notes a new stream. If its process has ended meanwhile, the
// stream counts only for what it gives.
func (m *model) subscribed(s *stream, running bool) {
	defer m.begin()()
	m.log("%v has subscribed", s.app)
	a := m.accounts[s.app]
	s.opened, s.mixedUp = time.Now(), s.mixedUp || m.mixedUp(s.app)
	if running {
		a.stream = s
		if a.registered.IsZero() && !m.tvDown && m.recognised(s.app.phone) && time.Since(a.disturbed) >= recovery {
			a.registered = time.Now()
		}
	}
}

// took notes that a stream gave table n, or a withdrawal if n is zero.
func (m *model) took(s *stream, n int) {
	defer m.begin()()
	for next := s.last + 1; n == 0 && next < len(m.publications); next++ {
		if m.publications[next].kind == withdrawal {
			n = next // Withdrawals look alike, so it is the earliest that fits.
		}
	}
	m.log("%v takes %s %d", s.app, m.publications[n].kind, n)
	if s.opened.IsZero() { // Tables may come before the subscription's result.
		s.mixedUp = m.mixedUp(s.app)
	}
	m.judgeTaking(s, n)
	m.result.taken++
	s.last = n
	delete(m.accounts[s.app].owed, n)
	if owner := m.mistakenFor(s.app); owner != nil {
		delete(owner.owed, n)
	}
	s.takenAt[n] = time.Now()
}

func (m *model) launched(name appName) {
	defer m.begin()()
	m.log("%v is launched", name)
	m.judgeLaunch(name)
	m.result.launches++
	if a := m.accounts[name]; a != nil {
		a.launched = time.Now()
		for n := range a.owed {
			a.owed[n] = true
		}
	}
}

func (m *model) suspendedOrResumed(name appName, suspended bool) {
	defer m.begin()()
	if a := m.accounts[name]; a.suspended != suspended {
		a.suspended = suspended
		a.disturb()
	}
}

func (m *model) ended(name appName) {
	defer m.begin()()
	a := m.accounts[name]
	a.running, a.suspended, a.stream, a.changed = false, false, nil, time.Now()
	a.ended = time.Now()
}

func (m *model) cancelling(name appName) {
	defer m.begin()()
	a := m.accounts[name]
	a.registered, a.cancelledAt = time.Time{}, time.Now()
	clear(a.owed)
	if owner := m.mistakenFor(name); owner != nil {
		owner.registered, owner.cancelledAt = time.Time{}, time.Now()
		clear(owner.owed)
	}
}

func (m *model) cancelled(name appName, err error) {
	defer m.begin()()
	m.log("%v has cancelled its launch, with the error %v", name, err)
	a := m.accounts[name]
	a.registered, a.mayLaunch, a.cancelledAt = time.Time{}, err != nil || a.running, time.Now()
	clear(a.owed)
}

func (m *model) linkChanged(phone string, up bool) {
	defer m.begin()()
	if d := m.phones[phone]; d.asleep == up {
		d.moved = !m.recognised(phone) && d.moved
		d.asleep, d.wokeAt = !up, time.Now()
		m.disturbPhone(phone)
	}
}

func (m *model) moved(phone, inheritedFrom string) {
	defer m.begin()()
	d := m.phones[phone]
	d.leftBehind = m.registeredUnheard(phone)
	if inheritedFrom != "" {
		m.inherit(phone, m.phones[inheritedFrom].leftBehind)
	}
	d.moved, d.movedAt, d.inheritedFrom = true, time.Now(), inheritedFrom
	m.disturbPhone(phone)
}

func (m *model) disturbPhone(phone string) {
	for name, a := range m.accounts {
		if name.phone == phone {
			a.disturb()
		}
	}
}

func (a *account) disturb() { a.disturbed, a.changed = time.Now(), time.Now() }

func (m *model) tvStopped(how ending) {
	defer m.begin()()
	m.tvDown = true
	if m.storeFailed.IsZero() {
		return
	}
	failing := m.storeMended.IsZero()
	if failing || how == killed && time.Since(m.storeMended) < recovery {
		m.log("the TV loses what it could not store")
		m.forgetSince(m.storeFailed)
	}
	if !failing {
		m.storeFailed = time.Time{}
	}
}

func (m *model) tvStarted() {
	defer m.begin()()
	m.tvDown = false
	for _, d := range m.phones {
		if d.asleep { // It missed the TV's search, so to this TV its address is new.
			d.moved, d.movedAt = true, time.Now()
		}
	}
	for _, a := range m.accounts {
		a.disturb()
	}
}

func (m *model) storeChanged(failing bool) {
	defer m.begin()()
	switch {
	case !failing && m.storeMended.IsZero():
		m.storeMended = time.Now()
	case failing && (m.storeFailed.IsZero() || !m.storeMended.IsZero() && time.Since(m.storeMended) >= recovery):
		m.storeFailed, m.storeMended = time.Now(), time.Time{}
	case failing:
		m.storeMended = time.Time{}
	}
}
