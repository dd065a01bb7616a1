package a105

import (
	"errors"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

// maxHeld bounds the execs that wait for the viewer's approval.
const maxHeld = 256

var errTooManyHeld = errors.New("too many execs wait for the viewer's approval: the oldest is dropped")

// A heldExec is an exec whose application waits for the viewer's approval.
type heldExec struct {
	Activation
	segment *segment
	entry   *entry
	since   time.Time
}

// hold keeps an exec that was refused, if its application starts on approval.
// Past maxHeld the oldest goes.
func (e *Engine) hold(s *segment, en *entry, a Activation) {
	if app, ok := e.apps.Waiting(); !ok || app != a.Application {
		return
	}
	if slices.ContainsFunc(e.held, func(h heldExec) bool { return h.entry.is(en.trigger) && h.Trigger.HasEventTime }) {
		return
	}
	if len(e.held) == maxHeld {
		e.problem(e.held[0].Trigger, errTooManyHeld)
		e.held = slices.Delete(e.held, 0, 1)
	}
	e.held = append(e.held, heldExec{a, s, en, time.Now()})
}

// releaseHeld delivers the held execs if their application has started, and drops
// them if it no longer waits to. One whose end has passed is not delivered.
func (e *Engine) releaseHeld() {
	if len(e.held) == 0 {
		return
	}
	held, app := e.held, e.held[0].Application
	if waiting, ok := e.apps.Waiting(); ok && waiting == app {
		return
	}
	e.held = nil
	if e.apps.State(app) != lifecycle.Active {
		return
	}
	for _, h := range held {
		h.Late += time.Since(h.since)
		if past := &h.segment.schedule.history; h.Trigger.HasEventTime && past.outcome(h.entry.cue()) == refused {
			past.record(h.entry.cue(), fired)
			if m, ok := h.segment.mediaTime(); ok { // a pause makes it no later
				h.Late = max(ahead(m, h.Trigger.EventTime), 0)
			}
		}
		if h.Late <= h.entry.window {
			h.Deliver, h.Again = true, true
			e.events.Send(h.Activation)
		}
	}
}
