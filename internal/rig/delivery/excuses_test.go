package delivery

import "time"

// These are the limits of the promises, which the manual states. The model
// excuses nothing else.

// forgetSince is for a TV that stops before a failed store has recovered. It
// loses what it learned since the failure began.
func (m *model) forgetSince(failure time.Time) {
	for n, p := range m.publications {
		m.forgotten[n] = m.forgotten[n] || !p.at.Before(failure)
	}
	for _, a := range m.accounts {
		if !a.registered.Before(failure) {
			a.registered = time.Time{}
		}
		if !a.cancelledAt.Before(failure) {
			a.mayLaunch = true
		}
		for n := range a.owed {
			if m.forgotten[n] {
				delete(a.owed, n)
			}
		}
		for n, confirmed := range a.relevant {
			if !confirmed.Before(failure) {
				a.relevant[n] = time.Time{}
				m.forgotten[n] = true
			}
		}
	}
}

// launchWindow is how long after a launch the TV takes any standard client on
// the phone for the application, which need not name itself (A/338 5.6.2).
const launchWindow = 30 * time.Second

// strangerConnected notes a bare connection that is no application's. If a bare
// application on that phone has just been launched, the stranger may consume its
// tables until it leaves.
func (m *model) strangerConnected(phone string) (leave func()) {
	defer m.begin()()
	var mistaken []*account
	for name, a := range m.accounts {
		back := a.stream != nil && a.stream.opened.After(a.launched)
		if name.phone == phone && a.bare && !back && time.Since(a.launched) <= launchWindow {
			m.log("the TV may take a stranger for %v", name)
			mistaken = append(mistaken, a)
			a.strangers++
			clear(a.owed)
		}
	}
	return func() {
		defer m.begin()()
		for _, a := range mistaken {
			a.strangers--
			a.strangerLeft = time.Now()
		}
	}
}

// recognition is how long a launcher may take to advertise a new address. Until
// then the TV cannot tell which phone is there.
const recognition = 7 * time.Second

// recognised reports whether the TV must know by now where the phone is.
func (m *model) recognised(phone string) bool {
	d := m.phones[phone]
	return !d.asleep && (!d.moved || time.Since(latest(d.movedAt, d.wokeAt)) >= recognition)
}

// registeredUnheard returns the applications that may have registered from the
// phone's present address, if the TV need not have heard its launcher there yet.
// The TV knows such a registration by the address alone.
func (m *model) registeredUnheard(phone string) (names []appName) {
	d := m.phones[phone]
	asleepThroughout := d.asleep && d.wokeAt.Before(d.movedAt)
	if !d.moved || m.recognised(phone) || asleepThroughout {
		return nil
	}
	for _, name := range appNames {
		if a := m.accounts[name]; name.phone == phone && (a.running || a.ended.After(d.movedAt)) {
			names = append(names, name)
		}
	}
	return names
}

// inherit lets registrations that were left at an address count for the phone
// that now has it, even if that phone lacks the application.
func (m *model) inherit(phone string, leftBehind []appName) {
	for _, left := range leftBehind {
		heir := appName{phone, left.app}
		m.log("the TV may take the registration of %v for %v", left, heir)
		if m.accounts[heir] == nil {
			m.accounts[heir] = newAccount(false)
		}
		m.accounts[heir].shareLaunches(m.accounts[left])
	}
}

// shareLaunches lets a be launched for whatever could launch other.
func (a *account) shareLaunches(other *account) {
	a.mayLaunch = true
	for n, confirmed := range other.relevant {
		if confirmed.IsZero() {
			a.relevant[n] = time.Time{}
		}
	}
}

// askedInsteadOfOwner reports whether a launch may have been meant for the phone
// that had this one's address, and of which the TV has not heard since. The TV
// must ask, as that phone's launcher might be back under a new identity.
func (m *model) askedInsteadOfOwner(name appName) bool {
	owner := m.phones[name.phone].inheritedFrom
	meant := m.accounts[appName{owner, name.app}]
	if meant == nil || m.recognised(owner) || !meant.awaitsLaunch() {
		return false
	}
	m.phones[name.phone].moved = false // The TV has heard this launcher at its new address.
	if a := m.accounts[name]; a != nil {
		a.shareLaunches(meant)
	}
	return true
}

// mistakenFor returns the application for which the TV may take this one: the
// same application on the phone whose address this phone has only just got.
func (m *model) mistakenFor(name appName) *account {
	if m.recognised(name.phone) {
		return nil
	}
	return m.accounts[appName{m.phones[name.phone].inheritedFrom, name.app}]
}

// mixedUp reports whether the TV may be taking the application for another, or a
// stranger for it. A stream that begins then may get the current table first, and
// the ones that launched it late or never.
func (m *model) mixedUp(name appName) bool {
	a := m.accounts[name]
	return m.mistakenFor(name) != nil || a.strangers > 0 || time.Since(a.strangerLeft) <= launchWindow
}
