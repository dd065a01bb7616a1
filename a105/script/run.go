package script

import (
	"cmp"
	"context"
	"crypto/rand"
	"maps"
	"slices"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// A Run is one life of an application, from its launch to its release.
type Run struct {
	// ID is never used again by the binding, not even for the same application.
	ID  uint64
	App lifecycle.App

	// URL is the first page, and Boundary holds the pages that belong to it.
	URL      string
	Boundary lifecycle.Boundary

	// State is Active or Suspended. Only an active run is shown and given keys.
	State lifecycle.State
	// Hidden says that the application has called hide.
	Hidden bool
	// Keys are those that it has asked for.
	Keys Keys

	// ScriptURL serves [Run.Script], for a script element. Both hold the run's
	// secret: give them to no other run, and keep them out of logs.
	ScriptURL string

	setup setup
}

// A run is the binding's record of a Run. Its ID, App, URL, Boundary, secret and
// calls never change. The binding's lock guards the rest.
type run struct {
	Run
	secret string
	calls  chan struct{} // holds a value for each call in progress

	setters setters // has a lock of its own

	// active ends when the run is next suspended or released.
	active     context.Context
	deactivate context.CancelFunc

	launching bool // its launching event has yet to come
	prepared  bool // it has called setStatusYes
	receiving bool // a goroutine brings it the second screens' bytes while active lasts

	draft *pdi.Draft // made at its first use of PDIStore
	mailbox
}

// changeState starts, suspends, resumes or ends a run.
func (b *Binding) changeState(c a105.StateChange) {
	if c.To == lifecycle.Active && c.URL == "" {
		if b.cfg.EntryURL != nil {
			c.URL = b.cfg.EntryURL(c.App)
		}
		c.URL = cmp.Or(c.URL, c.App.ID)
		var err error
		if c.Boundary, err = lifecycle.NewBoundary(c.URL); err != nil {
			b.cfg.Logger.Warn("application has no page that may call the script", "app", c.App, "err", err)
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	r := b.findRun(func(r *run) bool { return r.App == c.App })
	switch {
	case c.To == lifecycle.Active:
		if r == nil {
			r = b.startRun(c)
		}
		b.activate(r, c.Cause)
	case r == nil:
		return
	case c.To == lifecycle.Suspended:
		r.State = lifecycle.Suspended
		r.deactivate()
	default:
		r.end()
		b.runs = slices.DeleteFunc(b.runs, func(other *run) bool { return other == r })
	}
	b.changes.Send(b.snapshot())
}

func (b *Binding) endRuns() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, r := range b.runs {
		r.end()
	}
	b.runs = nil
	b.changes.Send(nil)
}

// update changes what the browser is told of r.
func (b *Binding) update(r *run, change func(*Run)) Run {
	b.mu.Lock()
	defer b.mu.Unlock()
	hidden, keys := r.Hidden, r.Keys
	change(&r.Run)
	if r.Hidden != hidden || r.Keys != keys {
		b.changes.Send(b.snapshot())
	}
	return r.Run
}

// The methods below need the lock.

func (b *Binding) startRun(c a105.StateChange) *run {
	b.lastRun++
	r := &run{secret: rand.Text(), calls: make(chan struct{}, maxCalls)}
	r.setters.latest = map[string]int64{}
	base := "http://" + b.cfg.Listener.Addr().String() + "/" + r.secret + "/"
	r.Run = Run{
		ID: b.lastRun, App: c.App, URL: c.URL, Boundary: c.Boundary, ScriptURL: base + "script.js",
		setup: setup{Base: base, Methods: slices.Sorted(maps.Keys(b.methods))},
	}
	r.mailbox = newMailbox(func(k kind) {
		b.life.Go(func() { // The logger must not run under the lock.
			b.cfg.Logger.Info("messages are dropped, since the application has no listener for them", "app", c.App, "kind", k)
		})
	})
	b.runs = append(b.runs, r)
	return r
}

func (b *Binding) activate(r *run, cause lifecycle.Cause) {
	r.State, r.launching, r.receiving = lifecycle.Active, cause != lifecycle.ByApp, false
	r.active, r.deactivate = context.WithCancel(b.life.Context())
	b.freeSockets()
	b.passDirectLaunch(r)
	r.offer()
	if r.prepared {
		// The screen withdrew the status when the run was suspended, unseen by its page.
		b.life.Go(func() { b.restoreStatus(r) })
	}
}

func (r *run) end() {
	r.State = lifecycle.Released
	r.deactivate()
	r.disconnect(ws.Normal, errNoRun)
}

func (b *Binding) findRun(match func(*run) bool) *run {
	if i := slices.IndexFunc(b.runs, match); i >= 0 {
		return b.runs[i]
	}
	return nil
}

func (b *Binding) snapshot() []Run {
	var runs []Run
	for _, r := range b.runs {
		runs = append(runs, r.Run)
	}
	return runs
}
