package a105

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/tpt"
)

// diffusionStep is the resolution of a diffusion delay (A/105 6.3).
const diffusionStep = 10 * time.Millisecond

// fireDue fires what is due, and sets the timer for what is next.
func (e *Engine) fireDue() {
	var next time.Time
	wakeAfter := func(wait time.Duration) {
		if wait <= 0 {
			return
		}
		if wake := time.Now().Add(wait); next.IsZero() || wake.Before(next) {
			next = wake
		}
	}
	for _, s := range e.segments {
		if s.filtered != nil && !e.awaitsVersion(s) {
			wakeAfter(e.fireSegment(s))
		}
		wakeAfter(e.reportLack(s))
	}
	wakeAfter(e.launchDue())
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
		t, before := en.trigger, untried
		if t.HasEventTime {
			before = s.schedule.history.outcome(en.cue())
		}
		target, err := s.index.Lookup(t.Event)
		if held := s.tables.TPT.Version; t.HasVersion && newer(t.Version, held) {
			err = fmt.Errorf("the segment's TPT has version %d", held)
		}
		result := notFound
		switch {
		case before == fired: // a closing entry that two sources asked for
		case err == nil:
			result = e.activate(s, en, target, late, before)
		case e.awaitsTPT(s):
			return 0 // later activations wait too, so that they stay in order
		case before == untried:
			e.problem(t, err)
		}
		s.schedule.done(en, result)
	}
}

// activate applies a due activation to its application and reports it. before is
// the outcome of the last try.
func (e *Engine) activate(s *segment, en *entry, target tpt.Target, late time.Duration, before outcome) outcome {
	action, app := target.Event.Action, identify(s.locator, target.App)
	switch {
	case target.App.Test && !e.cfg.TestApps:
		return fired
	case en.closing && !closes(action):
		if s.closesLater(en) {
			return withheld // made up for after the break, it would outlive its kill
		}
		return untried
	case en.closing && e.details[app].stint > s.stint:
		return untried // a later segment has taken the application over
	case e.blocked && action != tpt.Kill:
		return withheld
	}
	a := Activation{
		Target:       target,
		TPT:          s.tables.TPT,
		Application:  app,
		AppURL:       s.tables.TPT.Resolve(target.App.EntryURL()),
		ContentItems: s.filtered.items[target.App],
		Trigger:      en.trigger,
		Source:       en.source,
		Late:         late,
		Again:        before == refused,
	}
	if en.source == FromAMT && !e.blocked {
		e.events.Send(TriggerReceived{Trigger: en.trigger, Text: en.trigger.String(), Model: TDOModel, Source: FromAMT, Time: time.Now()})
	}
	if d := target.Event.Diffusion; d > 0 {
		a.FetchDelay = rand.N(d/diffusionStep+1) * diffusionStep
	}
	result := fired
	if e.isDestination(target.Event.Destination) && !s.filtered.unsupported[target.App] {
		if e.apply(s, a) {
			a.Deliver = action == tpt.Exec
		} else {
			result = refused
		}
	}
	if result == refused && action == tpt.Exec {
		e.hold(s, en, a)
	}
	if result == fired || !a.Again {
		e.events.Send(a)
	}
	return result
}

// isDestination reports whether an event is for the device that runs the engine.
func (e *Engine) isDestination(d tpt.Destination) bool {
	if e.cfg.SecondScreen {
		return d == tpt.Secondary || d == tpt.Both
	}
	return d != tpt.Secondary
}

func closes(action tpt.Action) bool { return action == tpt.Kill || action == tpt.Susp }

// closesLater reports whether a closing entry of s will kill or suspend the
// application of en.
func (s *segment) closesLater(en *entry) bool {
	return slices.ContainsFunc(s.schedule.immediate, func(later *entry) bool {
		if !later.closing || later.trigger.Event.AppID != en.trigger.Event.AppID {
			return false
		}
		target, err := s.index.Lookup(later.trigger.Event)
		return err == nil && closes(target.Event.Action)
	})
}
