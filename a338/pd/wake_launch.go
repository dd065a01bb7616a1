package pd

import (
	"context"
	"errors"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/backoff"
)

const (
	maxTries      = 6                // for one notification; a launch that succeeds uses two
	launchTimeout = 2 * time.Minute  // for the launcher, and its user, to answer
	startupTime   = 30 * time.Second // for a launched application to connect
	refusalPause  = 10 * time.Minute // after the user says no, for all but an alert
	calmTime      = 2 * time.Hour    // without a launch, after which pauses start small again
)

// wake asks the launcher, one request at a time, until the application connects
// or nothing that is held calls for it any more.
func (d *Device) wake(r *registration) {
	w := &d.waker
	for w.ctx.Err() == nil {
		d.mu.Lock()
		some, urgent := r.held.pending()
		r.waking = some
		pause, launch, serial := r.pace.wait(urgent), r.launch, r.held.added
		d.mu.Unlock()
		if !some {
			return
		}
		if pause > 0 {
			select {
			case <-time.After(pause):
			case <-r.nudge:
			case <-w.ctx.Done():
			}
			continue
		}

		ctx, cancel := context.WithTimeout(w.ctx, launchTimeout)
		err := w.launch(ctx, r.addr, launch)
		cancel()
		d.cfg.Logger.Debug("automatic launch", "addr", r.addr, "error", err)

		d.mu.Lock()
		r.settle(serial, urgent, err)
		d.mu.Unlock()
	}
}

// settle records the outcome of a launch for the notifications up to serial.
func (r *registration) settle(serial uint64, urgent bool, err error) {
	if errors.Is(err, a338.ErrLauncherGone) {
		r.pace.missed() // A sleeping phone was not disturbed, so this costs no try.
		return
	}
	r.pace.asked(urgent)
	switch {
	case r.held.taken >= serial: // The application was quicker than its launcher.
		r.pace.connected()
	case err == nil:
		r.held.spend(serial, 2)
		r.pace.startedBy = time.Now().Add(startupTime)
	case errors.Is(err, a338.ErrLaunchBlocked):
		r.held.spend(serial, maxTries)
		r.pace.routine.delay(refusalPause)
	default:
		r.held.spend(serial, 1)
	}
}

// launchersChanged tries at once the phones that were out of reach.
func (d *Device) launchersChanged() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, r := range d.waker.registrations {
		r.pace.reach.next = time.Time{}
		r.lookAgain()
	}
}

// A pace spaces out the launches of one application. Alerts have a gate of their
// own, so that frequent notifications neither pester the user nor delay an alert.
type pace struct {
	urgent, routine gate
	reach           gate // for a launcher that is gone
	startedBy       time.Time
	lastAsked       time.Time
}

func newPace() pace {
	return pace{
		urgent:  gate{pauses: backoff.Backoff{Min: time.Second, Max: 2 * time.Minute}},
		routine: gate{pauses: backoff.Backoff{Min: 5 * time.Second, Max: time.Hour}},
		reach:   gate{pauses: backoff.Backoff{Min: time.Second, Max: 30 * time.Second}},
	}
}

// wait returns how long the next launch must wait.
func (p *pace) wait(urgent bool) time.Duration {
	g := &p.routine
	if urgent {
		g = &p.urgent
	}
	return max(time.Until(g.next), time.Until(p.reach.next), time.Until(p.startedBy))
}

func (p *pace) missed() { p.reach.shut() }

func (p *pace) asked(urgent bool) {
	if time.Since(p.lastAsked) > calmTime {
		p.urgent.pauses.Reset()
		p.routine.pauses.Reset()
	}
	p.lastAsked = time.Now()
	p.reach.pauses.Reset()
	if urgent {
		p.urgent.shut()
		p.routine.delay(p.routine.pauses.Min)
	} else {
		p.routine.shut()
	}
}

// connected lets the next alert through soon. The routine pauses go on growing,
// or an application that its user keeps closing would keep coming back.
func (p *pace) connected() {
	p.startedBy, p.reach.next = time.Time{}, time.Time{}
	p.urgent.pauses.Reset()
	if time.Until(p.urgent.next) > p.urgent.pauses.Min {
		p.urgent.next = time.Now().Add(p.urgent.pauses.Min)
	}
}

// A gate stays shut for longer each time.
type gate struct {
	pauses backoff.Backoff
	next   time.Time // when it opens
}

func (g *gate) shut() { g.delay(g.pauses.Next()) }

// delay keeps the gate shut for at least d.
func (g *gate) delay(d time.Duration) {
	if time.Until(g.next) < d {
		g.next = time.Now().Add(d)
	}
}
