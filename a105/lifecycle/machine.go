package lifecycle

import (
	"errors"
	"fmt"
)

// MaxApps is how many applications can be Ready, Active or Suspended at once.
// To make room for one more, the idle one that changed longest ago is released.
const MaxApps = 256

// ErrNotApplicable means that A/105 does not define the input for an
// application of that kind or in that state: a cell "N/A" of Tables 5.1 to 5.3.
var ErrNotApplicable = errors.New("not applicable")

// A Machine holds the states of all applications. The zero Machine is ready
// for use: it is tuned to channel 0.0 and allows every TDO. It is not safe for
// concurrent use.
type Machine struct {
	apps    []entry // those not Released, least recently changed first
	changes []Change
	channel Channel
	blocked bool

	consent    Consent
	byChannel  map[Channel]Consent
	asked      appSet
	approved   appSet
	terminated appSet
	waiting    *App // the TDO to start once the viewer agrees
}

type entry struct {
	app    App
	state  State
	parent *App // the application that created app, and is suspended until app ends itself
}

// State returns the state of app.
func (m *Machine) State(app App) State { return m.entry(app).state }

// Active returns the application that is running, if one is.
func (m *Machine) Active() (App, bool) {
	for _, e := range m.apps {
		if e.state == Active {
			return e.app, true
		}
	}
	return App{}, false
}

// Apps returns the applications that are not Released, the latest to change last.
func (m *Machine) Apps() []App {
	apps := make([]App, len(m.apps))
	for i, e := range m.apps {
		apps[i] = e.app
	}
	return apps
}

// Tune selects a channel or an NRT service. It releases every TDO and NDO and
// forgets the viewer's approvals; UDOs carry on. Tuning to the current channel
// does nothing. If the service starts with an NDO, pass that to Select next.
func (m *Machine) Tune(ch Channel) []Change {
	if ch == m.channel {
		return nil
	}
	m.channel = ch
	m.asked, m.approved, m.waiting = nil, nil, nil
	m.releaseIf(ByTuning, boundToService)
	return m.flush()
}

// Prepare applies a trigger's action "prep": a Released TDO becomes Ready.
// The error wraps ErrBlocked if the TDO may not run, or not yet.
func (m *Machine) Prepare(app App) ([]Change, error) {
	if app.Kind != TDO {
		return nil, m.notApplicable("prepare", app)
	}
	if err := m.permit(app); err != nil {
		return nil, refuse("prepare", app, err)
	}
	if m.State(app) == Released {
		m.set(app, Ready, ByTrigger)
	}
	return m.flush(), nil
}

// Execute applies a trigger's action "exec": the TDO becomes Active, and what
// was active is suspended. The error wraps ErrBlocked if the TDO may not run,
// and also ErrAskViewer if it is time to ask whether it may.
func (m *Machine) Execute(app App) ([]Change, error) {
	if app.Kind != TDO {
		return nil, m.notApplicable("execute", app)
	}
	if err := m.request(app); err != nil {
		return nil, refuse("execute", app, err)
	}
	m.activate(app, ByTrigger)
	return m.flush(), nil
}

// Suspend applies a trigger's action "susp": an Active TDO becomes Suspended.
func (m *Machine) Suspend(app App) ([]Change, error) {
	if app.Kind != TDO {
		return nil, m.notApplicable("suspend", app)
	}
	m.stopWaiting(app)
	if m.State(app) == Active {
		m.set(app, Suspended, ByTrigger)
	}
	return m.flush(), nil
}

// Kill applies a trigger's action "kill": the TDO is released. A later trigger
// can start it again.
func (m *Machine) Kill(app App) ([]Change, error) {
	if app.Kind != TDO {
		return nil, m.notApplicable("kill", app)
	}
	m.stopWaiting(app)
	m.set(app, Released, ByTrigger)
	return m.flush(), nil
}

// Select starts the NDO or UDO that the viewer chose, or that an NRT service
// opens with, and suspends what was active. It also resumes one that was
// suspended in that way, but not one that waits for its child.
func (m *Machine) Select(app App) ([]Change, error) {
	if (app.Kind != NDO && app.Kind != UDO) || m.State(app) == Active || m.hasChild(app) {
		return nil, m.notApplicable("select", app)
	}
	if err := m.permit(app); err != nil {
		return nil, refuse("select", app, err)
	}
	m.activate(app, ByViewer)
	return m.flush(), nil
}

// Terminate ends the active application at the viewer's wish, and its
// ancestors with it. A TDO then stays Released, on any channel, until Approve.
func (m *Machine) Terminate(app App) ([]Change, error) {
	switch state := m.State(app); {
	case state == Released && app.Kind == UDO:
		return nil, nil // only Table 5.3 defines this cell
	case state != Active:
		return nil, m.notApplicable("terminate", app)
	}
	if app.Kind == TDO {
		m.terminated.add(app)
	}
	for next := &app; next != nil; {
		parent := m.entry(*next).parent
		m.set(*next, Released, ByViewer)
		next = parent
	}
	return m.flush(), nil
}

// Create is the active application's call of createApplication, which starts
// another of its kind.
//
// An NDO or UDO that creates a child is suspended until the child calls
// Destroy. One that creates a sibling is released, and the sibling inherits its
// parent. A TDO is suspended either way, and its target needs consent as in
// Execute.
func (m *Machine) Create(caller, target App, child bool) ([]Change, error) {
	if m.State(caller) != Active {
		return nil, m.notApplicable("create from", caller)
	}
	if target.Kind != caller.Kind || target == caller || (target.Kind != TDO && m.State(target) != Released) {
		return nil, m.notApplicable("create", target)
	}
	if err := m.request(target); err != nil {
		return nil, refuse("create", target, err)
	}
	var parent *App
	switch {
	case caller.Kind == TDO:
	case child:
		parent = &caller
	default:
		parent = m.entry(caller).parent
		m.set(caller, Released, ByOtherApp)
	}
	m.activate(target, ByApp)
	m.apps[m.index(target)].parent = parent
	return m.flush(), nil
}

// Destroy is the active application's call of destroyApplication. It is
// released, and its parent, if it has one, resumes.
func (m *Machine) Destroy(app App) ([]Change, error) {
	e := m.entry(app)
	if e.state != Active {
		return nil, m.notApplicable("destroy", app)
	}
	m.set(app, Released, ByApp)
	if e.parent != nil {
		m.set(*e.parent, Active, ByApp)
	}
	return m.flush(), nil
}

func refuse(verb string, app App, cause error) error {
	return fmt.Errorf("lifecycle: %s %v: %w", verb, app, cause)
}

func (m *Machine) notApplicable(verb string, app App) error {
	return fmt.Errorf("lifecycle: %s %v, which is %v: %w", verb, app, m.State(app), ErrNotApplicable)
}

func boundToService(app App) bool { return app.Kind != UDO }
