package a105

import (
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

const (
	// maxSilence is how long a segment may play without a trigger of its own
	// before it may have left the air. What follows it need not have triggers.
	maxSilence = time.Minute

	// maxOverlap is how far before its last time base a segment may return, and
	// still resume the same airing.
	maxOverlap = 2 * time.Second

	// maxOverrun is how long after the next segment has begun a kill or susp of
	// the last one may still fall due.
	maxOverrun = time.Second
)

// follow decides from a trigger whether its segment s is on air, and at what
// Media Time.
func (e *Engine) follow(s *segment, r TriggerReceived) {
	t := r.Trigger
	// Silence is measured in Media Time, so that a pause does not count.
	if m, ok := s.mediaTime(); ok && ahead(m, s.heardAt) >= maxSilence {
		s.schedule.interrupt()
	}
	switch {
	case t.HasMediaTime:
		e.setTimeBase(s, t.MediaTime, r.Time)
	case r.Model == DirectExecution, t.HasEvent && e.current == nil:
		e.makeCurrent(s)
	case t.HasEvent && !t.HasEventTime && !e.current.clock.set:
		e.makeCurrent(s) // without time bases, nothing else says what is on air
	}
	if r.Source != FromLive { // a live server knows only what the receiver tells it
		s.heardAt, _ = s.mediaTime()
	}
}

// makeCurrent makes s the current segment, and ends the previous one.
func (e *Engine) makeCurrent(s *segment) {
	if e.current == s {
		return
	}
	e.leaveCurrent()
	e.current = s
	e.cache.SetCurrent(s.locator)
	e.beginStint(s)
}

// leaveCurrent takes the current segment, if there is one, off the air.
func (e *Engine) leaveCurrent() {
	s := e.current
	if s == nil {
		return
	}
	if s.clock.set {
		s.schedule.close(&s.clock, time.Now())
	}
	s.schedule.interrupt()
	s.clock = clock{}
	e.leaveURLList()
	e.current, e.direct = nil, direct{}
}

// beginStint numbers the stint on air that s begins, and lets a Direct Execution
// trigger launch its application again.
func (e *Engine) beginStint(s *segment) {
	e.stints++
	s.stint, e.direct = e.stints, direct{}
	s.schedule.dropOverdue()
}

// setTimeBase makes s current, and records that its Media Time was m at the given
// instant. If s returns to the air, m tells a resumed airing from a new one. The
// segment's own clock cannot, because it ran on after the picture had changed.
func (e *Engine) setTimeBase(s *segment, m time.Duration, at time.Time) {
	e.makeCurrent(s)
	setBack := !s.clock.set || ahead(s.clock.read(at), m) > maxOverlap
	if s.hasBase && s.schedule.interrupted && setBack {
		if s.clock.set { // it returns after a silence, and was current all along
			e.beginStint(s)
		}
		if m == 0 || ahead(s.lastBase, m) > maxOverlap {
			s.schedule.restart()
			e.echoes.restart(s.locator)
		} else {
			s.schedule.resume(m)
			e.restoreApp(s)
		}
		s.schedule.replaceAMT(entries(s.locator, s.tables.AMT))
	}
	s.lastBase, s.hasBase, s.cutOff = m, true, lifecycle.App{}
	s.clock.sync(m, at)
	s.clock.stopped = e.paused
	s.schedule.endInterruption()
	s.schedule.requeueMissed(s.clock.read(time.Now()))
}
