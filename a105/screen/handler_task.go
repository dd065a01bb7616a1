package screen

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/tpt"
)

// This file is what a TriggerHandler does with a trigger. Its methods need the lock.

// maxTasks bounds the tasks that wait out a spread, and those that wait for consent.
const maxTasks = 256

// triggerEvent is the patent's action that starts nothing. A/105 has only exec.
const triggerEvent tpt.Action = "TriggerEvent"

var errTooManyHeld = errors.New("screen: too many triggers wait for the viewer's approval: the oldest is dropped")

// A task is what one trigger asks of one application.
type task struct {
	app          lifecycle.App
	action       tpt.Action
	message      Message
	arrived, due time.Time
}

func newTask(url string, action tpt.Action, m Message) task {
	now := time.Now()
	return task{lifecycle.App{Kind: lifecycle.TDO, ID: url}, action, m, now, now}
}

func (t task) closes() bool { return t.action == tpt.Susp || t.action == tpt.Kill }

func (t task) input() Input { return Input{t.app, t.message, time.Since(t.arrived)} }

func (h *TriggerHandler) receive(d Delivery) {
	switch m := d.Message.(type) {
	case nil:
		h.send(Problem{d.Err})
	case ChannelChange:
		h.tune(m.Channel)
	case Trigger:
		if m.Model == a105.DirectExecution {
			h.receiveDirect(m)
		} else {
			h.send(Problem{fmt.Errorf("screen: %q: no handling for interaction model %d", m.Text(), m.Model)})
		}
	case AugmentedTrigger:
		if _, err := lifecycle.NewBoundary(m.AppURL); err != nil { // such as a file or javascript URL
			h.send(Problem{fmt.Errorf("screen: AugmentedTrigger@appURL: %w", err)})
		} else if !slices.Contains([]tpt.Action{tpt.Prep, tpt.Exec, tpt.Susp, tpt.Kill, triggerEvent}, m.Action) {
			h.send(Problem{fmt.Errorf("screen: Event@action: %.40q is unknown", m.Action)})
		} else {
			h.schedule(newTask(m.AppURL, m.Action, m), m.Diffusion)
		}
	}
}

func (h *TriggerHandler) receiveDirect(m Trigger) {
	t := newTask(m.Trigger.URL(), tpt.Exec, m)
	if t.app != h.direct {
		if h.direct.ID != "" { // its segment is over
			h.schedule(newTask(h.direct.ID, tpt.Kill, m), 0)
		}
		h.direct, h.directEnded = t.app, false
	}
	switch last, waits := h.lastDue(t.app); {
	case h.directEnded:
	case h.apps.State(t.app) == lifecycle.Active: // only the launch is spread
		h.schedule(t, 0)
	case waits && m.Trigger.Spread > 0: // a repeat keeps the first one's delay
		t.due = last
		h.delayed = append(h.delayed, t)
	default:
		h.schedule(t, m.Trigger.Spread)
	}
}

// tune releases every application, even if the channel's number stays the same.
func (h *TriggerHandler) tune(c lifecycle.Channel) {
	h.delayed, h.direct = nil, lifecycle.App{}
	h.report(h.apps.Tune(lifecycle.Channel{Major: ^c.Major}))
	h.report(h.apps.Tune(c))
}

// schedule queues t for a random time within spread, behind its application's tasks.
// With no spread, those are due now too, unless t undoes them.
func (h *TriggerHandler) schedule(t task, spread time.Duration) {
	if spread > 0 {
		t.due = t.due.Add(rand.N(spread))
		if last, _ := h.lastDue(t.app); last.After(t.due) {
			t.due = last
		}
	} else {
		if t.closes() {
			h.drop(len(h.delayed), func(old task) bool { return old.app == t.app && !old.closes() })
		}
		h.hasten(t.app)
	}
	h.delayed = append(h.delayed, t)
}

// lastDue returns when the last delayed task of app is due, if it has one.
func (h *TriggerHandler) lastDue(app lifecycle.App) (time.Time, bool) {
	for _, t := range slices.Backward(h.delayed) {
		if t.app == app {
			return t.due, true
		}
	}
	return time.Time{}, false
}

// hasten makes the delayed tasks of app due.
func (h *TriggerHandler) hasten(app lifecycle.App) {
	for i := range h.delayed {
		if t := &h.delayed[i]; t.app == app {
			t.due = t.arrived
		}
	}
}

// drop removes those of the first n delayed tasks that match, and returns how many
// of the n are left.
func (h *TriggerHandler) drop(n int, match func(task) bool) int {
	kept := slices.DeleteFunc(h.delayed[:n], match)
	if len(kept) < n {
		h.log.Debug("delayed triggers dropped: a later one has undone them", "count", n-len(kept))
	}
	h.delayed = slices.Delete(h.delayed, len(kept), n)
	return len(kept)
}

// runDue carries out the tasks that are due, and returns when the next will be, or
// zero. Past maxTasks, the application that has waited longest waits no more.
func (h *TriggerHandler) runDue() (next time.Time) {
	now := time.Now()
	for i := 0; i < len(h.delayed); {
		t := h.delayed[i]
		if t.due.After(now) {
			i++
			continue
		}
		h.delayed = slices.Delete(h.delayed, i, i+1)
		if h.carryOut(t) { // an earlier exec must not take the screen back
			i = h.drop(i, func(old task) bool { return old.action == tpt.Exec })
		}
	}
	if len(h.delayed) > maxTasks {
		h.hasten(h.delayed[0].app)
		return h.runDue()
	}
	for _, t := range h.delayed {
		if next.IsZero() || t.due.Before(next) {
			next = t.due
		}
	}
	return next
}

// carryOut acts on t, and reports whether it was an exec that has taken the screen,
// or will on approval. A refusal is the viewer's choice, so it is no Problem.
func (h *TriggerHandler) carryOut(t task) bool {
	var (
		changes []lifecycle.Change
		err     error
	)
	switch t.action {
	case tpt.Prep:
		changes, err = h.apps.Prepare(t.app)
	case tpt.Exec:
		changes, err = h.apps.Execute(t.app)
	case tpt.Susp:
		changes, err = h.apps.Suspend(t.app)
	case tpt.Kill:
		changes, err = h.apps.Kill(t.app)
	}
	h.report(changes)
	if errors.Is(err, lifecycle.ErrAskViewer) {
		h.send(ConsentRequest{t.app})
	}
	if t.action != tpt.Exec && t.action != triggerEvent {
		return false
	}
	switch waiting, _ := h.apps.Waiting(); {
	case h.apps.State(t.app) == lifecycle.Active:
		h.send(t.input())
	case waiting == t.app:
		if len(h.held) == maxTasks {
			h.send(Problem{errTooManyHeld})
			h.held = h.held[1:]
		}
		h.held = append(h.held, t)
	default:
		h.log.Debug("trigger dropped: its application is not running", "url", t.app.ID)
		return false
	}
	return t.action == tpt.Exec
}

// report sends changes. It then passes on the held input if its application has
// started, and forgets it if that no longer waits to.
func (h *TriggerHandler) report(changes []lifecycle.Change) {
	for _, c := range changes {
		boundary, _ := lifecycle.NewBoundary(c.App.ID) // checked on arrival
		h.send(StateChange{Change: c, URL: c.App.ID, Boundary: boundary})
	}
	if waiting, _ := h.apps.Waiting(); len(h.held) == 0 || h.held[0].app == waiting {
		return
	}
	if h.apps.State(h.held[0].app) == lifecycle.Active {
		for _, t := range h.held {
			h.send(t.input())
		}
	}
	h.held = nil
}
