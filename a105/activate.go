package a105

import (
	"math/rand/v2"
	"time"

	"github.com/secondscreen/secondscreen/tpt"
)

// diffusionStep is the resolution of a diffusion delay (A/105 6.3).
const diffusionStep = 10 * time.Millisecond

// fireDue fires what is due, and sets the timer for what is next.
func (e *Engine) fireDue() {
	var next time.Time
	for _, s := range e.segments {
		if s.filtered != nil {
			if wait := e.fireSegment(s); wait > 0 {
				wake := time.Now().Add(wait)
				if next.IsZero() || wake.Before(next) {
					next = wake
				}
			}
		}
	}
	if next.IsZero() {
		e.timer.Stop()
	} else {
		e.timer.Reset(time.Until(next))
	}
}

// fireSegment fires what is due in s, and returns how long until more will be,
// or zero if that does not depend on time.
func (e *Engine) fireSegment(s *segment) time.Duration {
	for {
		en, late := s.schedule.peek(&s.clock, time.Now())
		if en == nil {
			return 0
		}
		if late < 0 {
			return -late
		}
		t := en.trigger
		target, err := s.index.Lookup(t.Event)
		outdated := err != nil || t.HasVersion && t.Version != s.tables.TPT.Version
		if outdated && e.awaitsTPT(s) {
			return 0 // later activations wait too, so that they stay in order
		}
		s.schedule.done(en)
		if err != nil {
			e.problem(t, err)
		} else if !target.App.Test || e.cfg.TestApps {
			e.activate(s, en, target, late)
		}
	}
}

// awaitsTPT reports whether a newer TPT for s is being fetched, or is in the
// cache and not yet taken. In both cases the cache will wake the engine.
func (e *Engine) awaitsTPT(s *segment) bool {
	return e.cache.Pending(s.locator) && !s.fetchFailed || e.cache.Get(s.locator).TPT != s.tables.TPT
}

// activate applies a due activation to its application and reports it.
func (e *Engine) activate(s *segment, en *entry, target tpt.Target, late time.Duration) {
	if e.blocked && target.Event.Action != tpt.Kill {
		return
	}
	if en.source == FromAMT && !e.blocked {
		e.events.Send(TriggerReceived{Trigger: en.trigger, Text: en.trigger.String(), Model: TDOModel, Source: FromAMT, Time: time.Now()})
	}
	a := Activation{
		Target:       target,
		TPT:          s.tables.TPT,
		Application:  identify(s.locator, target.App),
		AppURL:       s.tables.TPT.Resolve(target.App.EntryURL()),
		ContentItems: s.filtered.items[target.App],
		Trigger:      en.trigger,
		Source:       en.source,
		Late:         late,
	}
	if d := target.Event.Diffusion; d > 0 {
		a.FetchDelay = rand.N(d/diffusionStep+1) * diffusionStep
	}
	if target.Event.Destination != tpt.Secondary && !s.filtered.unsupported[target.App] {
		a.Deliver = e.apply(a)
	}
	e.events.Send(a)
}
