package lifecycle

import "slices"

func (m *Machine) index(app App) int {
	return slices.IndexFunc(m.apps, func(e entry) bool { return e.app == app })
}

func (m *Machine) entry(app App) entry {
	if i := m.index(app); i >= 0 {
		return m.apps[i]
	}
	return entry{app: app}
}

func (e entry) childOf(app App) bool { return e.parent != nil && *e.parent == app }

func (m *Machine) hasChild(app App) bool {
	return slices.ContainsFunc(m.apps, func(e entry) bool { return e.childOf(app) })
}

// set is the only place where a state changes.
func (m *Machine) set(app App, to State, cause Cause) {
	e := m.entry(app)
	from := e.state
	switch {
	case from == to:
		return
	case from != Released:
		i := m.index(app)
		m.apps = slices.Delete(m.apps, i, i+1)
	case len(m.apps) == MaxApps:
		idle := slices.IndexFunc(m.apps, func(e entry) bool { return e.state != Active })
		m.set(m.apps[idle].app, Released, ByLimit)
	}
	m.changes = append(m.changes, Change{App: app, From: from, To: to, Cause: cause})
	if to != Released {
		e.state = to
		m.apps = append(m.apps, e)
		return
	}
	for i := range m.apps {
		if m.apps[i].childOf(app) {
			m.apps[i].parent = e.parent
		}
	}
}

// activate makes app the one active application.
func (m *Machine) activate(app App, cause Cause) {
	if other, ok := m.Active(); ok && other != app {
		m.set(other, Suspended, ByOtherApp)
	}
	m.set(app, Active, cause)
}

func (m *Machine) releaseIf(cause Cause, match func(App) bool) {
	for _, app := range slices.Backward(m.Apps()) {
		if match(app) {
			m.set(app, Released, cause)
		}
	}
}

// flush hands over the changes made since it was last called.
func (m *Machine) flush() []Change {
	changes := m.changes
	m.changes = nil
	return changes
}
