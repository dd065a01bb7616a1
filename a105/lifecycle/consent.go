package lifecycle

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Consent is the viewer's choice of whether TDOs may run (A/105 5.1.6).
type Consent uint8

// The viewer's choices. Any other value counts as Deny.
const (
	Unset Consent = iota // a channel follows the general choice, which defaults to Allow
	Allow                // every TDO may run
	Ask                  // each TDO needs Approve
	Deny                 // no TDO may run
)

// String returns the choice's name in lower case.
func (c Consent) String() string { return name(c, "unset", "allow", "ask", "deny") }

var (
	// ErrBlocked means that the viewer or parental control keeps an
	// application from running. Its events should not be delivered either.
	ErrBlocked = errors.New("blocked")

	// ErrAskViewer is the ErrBlocked that tells the receiver to show a
	// notification, and to call Approve if the viewer agrees. It is given once
	// for each TDO during a stay on a channel, however often it is triggered,
	// and once more if Approve fails.
	ErrAskViewer = fmt.Errorf("%w: ask the viewer", ErrBlocked)

	errUnapproved = fmt.Errorf("%w until the viewer agrees", ErrBlocked)
	errDenied     = fmt.Errorf("%w: no consent on this channel", ErrBlocked)
	errTerminated = fmt.Errorf("%w: the viewer terminated it", ErrBlocked)
	errRating     = fmt.Errorf("%w by parental control", ErrBlocked)
)

// SetConsent records the choice for every channel that has none of its own.
// TDOs that lose consent are released, and one that waited for it starts.
func (m *Machine) SetConsent(c Consent) []Change {
	m.consent = c
	return m.applyConsent()
}

// SetChannelConsent is SetConsent for one channel. Unset removes its choice.
func (m *Machine) SetChannelConsent(ch Channel, c Consent) []Change {
	if m.byChannel == nil {
		m.byChannel = make(map[Channel]Consent)
	}
	if c == Unset {
		delete(m.byChannel, ch)
	} else {
		m.byChannel[ch] = c
	}
	return m.applyConsent()
}

// Consent returns the choice in force on the current channel. It is never Unset.
func (m *Machine) Consent() Consent {
	return cmp.Or(m.byChannel[m.channel], m.consent, Allow)
}

// Approve records that the viewer agrees to a TDO, in answer to ErrAskViewer
// or to undo Terminate. It overrides neither Deny nor parental control.
//
// The TDO starts at once if it was waiting: if it was the last to be executed,
// and no trigger has since suspended or killed it. A viewer who declines needs
// no call, and may still approve later.
func (m *Machine) Approve(app App) ([]Change, error) {
	if app.Kind != TDO {
		return nil, m.notApplicable("approve", app)
	}
	if err := m.permitChannel(); err != nil {
		m.asked.remove(app) // the answer is lost, so the viewer must be asked again
		return nil, refuse("approve", app, err)
	}
	m.terminated.remove(app)
	m.approved.add(app)
	m.startWaiting(ByViewer)
	return m.flush(), nil
}

// Revoke forgets the viewer's approval of a TDO, so that they are asked again when
// it is next to start. It changes no state.
func (m *Machine) Revoke(app App) {
	m.approved.remove(app)
	m.asked.remove(app)
	m.stopWaiting(app)
}

// Waiting returns the TDO that starts once the viewer agrees, if there is one.
func (m *Machine) Waiting() (App, bool) {
	if m.waiting == nil {
		return App{}, false
	}
	return *m.waiting, true
}

// SetBlocked says whether parental control blocks what is being shown (A/105
// 10). Blocking releases every TDO and NDO, and keeps them so until it is
// lifted, even across Tune. Lifting it starts nothing.
func (m *Machine) SetBlocked(blocked bool) []Change {
	m.blocked = blocked
	if blocked {
		m.waiting = nil
		m.releaseIf(ByRating, boundToService)
	}
	return m.flush()
}

// Allowed reports whether app may run now.
func (m *Machine) Allowed(app App) bool { return m.permit(app) == nil }

// permit returns the reason why app may not run, if there is one.
func (m *Machine) permit(app App) error {
	if app.Kind != TDO {
		if m.blocked && boundToService(app) {
			return errRating
		}
		return nil
	}
	switch err := m.permitChannel(); {
	case err != nil:
		return err
	case slices.Contains(m.terminated, app):
		return errTerminated
	case m.Consent() == Ask && !slices.Contains(m.approved, app):
		return errUnapproved
	}
	return nil
}

// permitChannel returns the reason why no TDO may run, if there is one.
func (m *Machine) permitChannel() error {
	if m.blocked {
		return errRating
	}
	if m.Consent() >= Deny {
		return errDenied
	}
	return nil
}

// request is like permit, for an application that is about to start. If a TDO
// lacks only the viewer's approval, it is remembered in m.waiting, so that
// Approve starts it.
func (m *Machine) request(app App) error {
	err := m.permit(app)
	switch {
	case err == nil && app.Kind == TDO:
		m.waiting = nil
	case errors.Is(err, errUnapproved):
		m.waiting = new(app)
		if m.asked.add(app) {
			return ErrAskViewer
		}
	}
	return err
}

func (m *Machine) applyConsent() []Change {
	if m.Consent() >= Deny {
		m.asked, m.approved, m.waiting = nil, nil, nil
	}
	m.releaseIf(ByConsent, func(app App) bool { return !m.Allowed(app) })
	m.startWaiting(ByConsent)
	return m.flush()
}

func (m *Machine) startWaiting(cause Cause) {
	if app := m.waiting; app != nil && m.Allowed(*app) {
		m.waiting = nil
		m.activate(*app, cause)
	}
}

func (m *Machine) stopWaiting(app App) {
	if m.waiting != nil && *m.waiting == app {
		m.waiting = nil
	}
}

// maxRemembered bounds each appSet.
const maxRemembered = 1024

// An appSet forgets its oldest member when it is full.
type appSet []App

// add reports whether app is new to the set.
func (s *appSet) add(app App) bool {
	if slices.Contains(*s, app) {
		return false
	}
	if len(*s) == maxRemembered {
		*s = slices.Delete(*s, 0, 1)
	}
	*s = append(*s, app)
	return true
}

func (s *appSet) remove(app App) {
	*s = slices.DeleteFunc(*s, func(a App) bool { return a == app })
}
