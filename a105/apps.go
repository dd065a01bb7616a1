package a105

import (
	"errors"
	"fmt"
	"maps"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/tpt"
)

// maxDetails bounds the applications whose details are kept.
const maxDetails = 4 * lifecycle.MaxApps

// details are what the browser needs of an application that a trigger named.
type details struct {
	name, url string
	origins   []string
	stint     int // that of the last segment to prepare or execute it
}

// Active returns the application that is running, if one is.
func (e *Engine) Active() (lifecycle.App, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.apps.Active()
}

// State returns the state of app.
func (e *Engine) State(app lifecycle.App) lifecycle.State {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.apps.State(app)
}

// SetConsent records whether the viewer lets TDOs run (A/105 5.1.6). Until it is
// called, they may.
func (e *Engine) SetConsent(c lifecycle.Consent) error {
	return e.applyInput(func() ([]lifecycle.Change, error) { return e.apps.SetConsent(c), nil })
}

// SetChannelConsent is [Engine.SetConsent] for one channel.
func (e *Engine) SetChannelConsent(ch Channel, c lifecycle.Consent) error {
	return e.applyInput(func() ([]lifecycle.Change, error) { return e.apps.SetChannelConsent(ch, c), nil })
}

// SetBlocked says whether parental control blocks what is being shown (A/105 10).
// While it does, the channel's applications are released and none starts. So that
// second screens are blocked too, no trigger is reported, and no activation but a
// kill. Media Time runs on, and what falls due meanwhile is not made up for,
// unless its trigger is repeated afterwards.
func (e *Engine) SetBlocked(blocked bool) error {
	return e.applyInput(func() ([]lifecycle.Change, error) {
		e.blocked = blocked
		return e.apps.SetBlocked(blocked), nil
	})
}

// Approve records that the viewer agrees to a TDO, in answer to a
// [ConsentRequest] or to undo [Engine.Terminate]. If the TDO starts, the execs that
// it has missed while it waited are reported again, for delivery.
func (e *Engine) Approve(app lifecycle.App) error {
	return e.applyInput(func() ([]lifecycle.Change, error) { return e.apps.Approve(app) })
}

// Select starts the NDO or UDO that the viewer chose.
func (e *Engine) Select(app lifecycle.App) error {
	return e.applyInput(func() ([]lifecycle.Change, error) { return e.apps.Select(app) })
}

// Terminate ends the active application at the viewer's wish. Triggers do not
// start it again until [Engine.Approve].
func (e *Engine) Terminate(app lifecycle.App) error {
	return e.applyInput(func() ([]lifecycle.Change, error) { return e.apps.Terminate(app) })
}

// CreateApplication is the active application's call of that name: see
// [lifecycle.Machine.Create].
func (e *Engine) CreateApplication(caller, target lifecycle.App, child bool) error {
	return e.applyInput(func() ([]lifecycle.Change, error) {
		changes, err := e.apps.Create(caller, target, child)
		e.requestConsent(target, err)
		return changes, err
	})
}

// DestroyApplication is the active application's call to end itself.
func (e *Engine) DestroyApplication(app lifecycle.App) error {
	return e.applyInput(func() ([]lifecycle.Change, error) { return e.apps.Destroy(app) })
}

// applyInput gives the state machine an input from the viewer or an application,
// and reports the changes.
func (e *Engine) applyInput(input func() ([]lifecycle.Change, error)) error {
	return e.do(func() error {
		changes, err := input()
		e.reportChanges(changes)
		if err != nil {
			return fmt.Errorf("a105: %w", err)
		}
		return nil
	})
}

// reportChanges sends a StateChange event for each change, and then gives an
// application that the viewer has let start what was held for it.
func (e *Engine) reportChanges(changes []lifecycle.Change) {
	for _, c := range changes {
		change := StateChange{Change: c}
		if d, ok := e.details[c.App]; ok {
			change.URL = d.url
			// The error can be ignored: a URL with no origin is left out, which only
			// makes the boundary narrower.
			change.Boundary, _ = lifecycle.NewBoundary(d.url, d.origins...)
		}
		e.events.Send(change)
		e.direct.observe(c)
	}
	e.releaseHeld()
}

// requestConsent sends a ConsentRequest event if err says that the viewer must be
// asked.
func (e *Engine) requestConsent(app lifecycle.App, err error) {
	if errors.Is(err, lifecycle.ErrAskViewer) {
		e.events.Send(ConsentRequest{App: app, Name: e.details[app].name})
	}
}

// identify names an application of a TPT. Only a globalID makes it the same
// application in another segment.
func identify(locator string, app *tpt.App) lifecycle.App {
	if app.GlobalID != "" {
		return lifecycle.App{Kind: lifecycle.TDO, ID: app.GlobalID}
	}
	return lifecycle.App{Kind: lifecycle.TDO, ID: fmt.Sprintf("%s#%d", locator, app.ID)}
}

// apply carries out the action of a, an activation of s, and reports whether the
// viewer's settings allowed it.
func (e *Engine) apply(s *segment, a Activation) bool {
	d := details{name: a.App.Name, url: a.AppURL, stint: e.details[a.Application].stint}
	for _, origin := range a.App.Boundary {
		d.origins = append(d.origins, a.TPT.Resolve(origin))
	}
	var input func(lifecycle.App) ([]lifecycle.Change, error)
	switch a.Event.Action {
	case tpt.Prep:
		input, d.stint = e.apps.Prepare, s.stint
	case tpt.Exec:
		input, d.stint = e.apps.Execute, s.stint
	case tpt.Susp:
		input = e.apps.Suspend
	case tpt.Kill:
		input = e.apps.Kill
	default:
		e.problem(a.Trigger, fmt.Errorf("unknown action %q", a.Event.Action))
		return true
	}
	allowed := e.applyBroadcastInput(a.Application, d, input)
	if allowed && a.Event.Action == tpt.Exec {
		e.direct.launched = false // the next Direct Execution trigger takes the screen back
	}
	return allowed
}

// applyBroadcastInput gives the state machine an input from the broadcast, and
// reports whether it was accepted. A refusal is the viewer's choice, so it is not
// reported as a Problem.
func (e *Engine) applyBroadcastInput(app lifecycle.App, d details, input func(lifecycle.App) ([]lifecycle.Change, error)) bool {
	if len(e.details) >= maxDetails {
		maps.DeleteFunc(e.details, func(a lifecycle.App, _ details) bool { return e.apps.State(a) == lifecycle.Released })
	}
	// Any table can claim a globalID, so an approval does not pass to another origin.
	if old, ok := e.details[app]; ok && old.url != d.url {
		if site, _ := lifecycle.NewBoundary(old.url); !site.Contains(d.url) {
			e.apps.Revoke(app)
		}
	}
	e.details[app] = d
	changes, err := input(app)
	e.reportChanges(changes)
	e.requestConsent(app, err)
	return err == nil
}
