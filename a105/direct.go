package a105

import (
	"math/rand/v2"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/trigger"
)

// direct is the Direct Execution application of the segment on air, if it has one.
type direct struct {
	app       lifecycle.App
	notBefore time.Time // when this receiver's share of the spread ends
	requested bool      // a trigger has come, and has not been acted on

	// launched makes triggers mere input for the application. It stays set if the
	// application ends itself, or if it or the viewer puts another in front.
	launched bool
}

// request notes a Direct Execution trigger. Repeats keep the first one's delay, so
// that receivers stay evenly spread, but a trigger with no spread ends it.
func (d *direct) request(t trigger.Trigger) {
	if t.Spread <= 0 {
		d.notBefore = time.Now()
	} else if d.notBefore.IsZero() {
		d.notBefore = time.Now().Add(rand.N(t.Spread))
	}
	d.app, d.requested = lifecycle.App{Kind: lifecycle.TDO, ID: t.URL()}, true
}

// observe keeps launched in step with the application's state.
func (d *direct) observe(c lifecycle.Change) {
	switch {
	case c.App != d.app:
	case c.To == lifecycle.Active:
		d.launched = true
	case c.To == lifecycle.Released && c.Cause != lifecycle.ByApp:
		d.launched = false
	}
}

// launchDue acts on a Direct Execution trigger once its spread has passed. It
// returns how long that will take, or zero if no trigger waits.
func (e *Engine) launchDue() time.Duration {
	d := &e.direct
	if !d.requested {
		return 0
	}
	if wait := time.Until(d.notBefore); wait > 0 {
		return wait
	}
	d.requested = false
	_, covered := e.apps.Active()
	if !d.launched || !covered && e.apps.State(d.app) == lifecycle.Suspended {
		d.launched = e.applyBroadcastInput(d.app, details{url: d.app.ID}, e.apps.Execute)
	}
	return 0
}
