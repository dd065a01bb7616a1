package screen

import (
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

const maxAppText = 8 << 10

// A companionApp is the state of the AppURL service, and the output of GetAppURL.
type companionApp struct{ AppURL, AppName string }

// SetAppURL publishes the second-screen application that goes with the running
// one (A/105 7.3). Each value may have 8 KiB; empty ones withdraw it. They are
// withdrawn when the running application ends, and for as long as it is suspended.
func (r *Receiver) SetAppURL(url, name string) error {
	if len(url) > maxAppText || len(name) > maxAppText {
		return fmt.Errorf("screen: an application's URL or name is longer than %d bytes", maxAppText)
	}
	return r.forApp(func() error { return r.setCompanion(companionApp{url, name}) })
}

// forApp makes a change on behalf of the application that is running now.
func (r *Receiver) forApp(change func() error) error {
	// An application that sets its URL as it starts must not lose it to the late news
	// that the one before has ended.
	r.feed.CatchUp()
	return r.locked(change)
}

// The methods below need the lock.

func (r *Receiver) setCompanion(c companionApp) error {
	err := r.appURLService.Set(r.appURL.To(c.AppURL), r.appName.To(c.AppName))
	if err == nil {
		r.companion = c
	}
	return err
}

func (r *Receiver) setStatus(prepared bool) error {
	r.peers.setPrepared(prepared) // first, so that whoever hears true can connect
	return r.status.Set(prepared)
}

func (r *Receiver) resetApp() error {
	return errors.Join(r.setStatus(false), r.setCompanion(companionApp{}))
}

// follow keeps the services true to the running application (A/105 7.3, 13.5.4).
func (r *Receiver) follow(c lifecycle.Change) error {
	saved, wasSuspended := r.suspended[c.App]
	delete(r.suspended, c.App)
	switch {
	case c.From == lifecycle.Active:
		if c.To == lifecycle.Suspended {
			r.suspended[c.App] = r.companion
		}
		return r.resetApp()
	case c.To == lifecycle.Active && wasSuspended:
		return r.setCompanion(saved)
	}
	return nil
}
