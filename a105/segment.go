package a105

import (
	"errors"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	// maxSegments bounds the segments of a channel whose activations are
	// remembered: a show, and the advertisements of a long break in it.
	maxSegments = 64

	// maxOverlap is how far before the point where it left off a segment may
	// resume, and still be the same showing.
	maxOverlap = 2 * time.Second
)

var errEvicted = errors.New("too many segments: its waiting activations are dropped")

// A segment is what the engine knows of one locator on the current channel.
type segment struct {
	locator  string
	clock    clock // set only while the segment is current
	schedule schedule

	tables      tpt.Bundle
	index       *tpt.Index    // of tables.TPT
	filtered    *filterResult // of tables.TPT; nil until filtering has finished
	fetchFailed bool          // the last fetch failed, so activations do not wait for a newer TPT

	// leftAt is the Media Time at which another segment replaced this one, if
	// hasLeftAt. When the segment returns, it tells a resumed showing from a repeat.
	leftAt    time.Duration
	hasLeftAt bool

	launched bool // its Direct Execution application has been started
}

func (s *segment) mediaTime() (time.Duration, bool) {
	if !s.clock.set {
		return 0, false
	}
	return s.clock.read(time.Now()), true
}

// find returns the index of locator's segment, or -1.
func (e *Engine) find(locator string) int {
	return slices.IndexFunc(e.segments, func(s *segment) bool { return s.locator == locator })
}

// segment returns the segment of locator, creating it if there is none, and marks
// it as the most recently used. Past maxSegments it evicts the least recently
// used one that is not current.
func (e *Engine) segment(locator string) *segment {
	var s *segment
	if i := e.find(locator); i >= 0 {
		s = e.segments[i]
		e.segments = slices.Delete(e.segments, i, i+1)
	} else {
		s = &segment{locator: locator}
	}
	e.segments = append(e.segments, s)
	if len(e.segments) > maxSegments {
		i := slices.IndexFunc(e.segments, func(o *segment) bool { return o != e.current })
		if old := e.segments[i]; old.schedule.waiting() > 0 {
			e.problem(trigger.Trigger{Locator: old.locator}, errEvicted)
		}
		e.segments = slices.Delete(e.segments, i, i+1)
	}
	return s
}

// makeCurrent makes s the current segment, and drops the pending activations of
// the previous one.
func (e *Engine) makeCurrent(s *segment) {
	if old := e.current; old != nil && old != s {
		old.leftAt, old.hasLeftAt = old.mediaTime()
		old.clock, old.launched = clock{}, false
		old.schedule.clear()
		old.setTables(tpt.Bundle{})
	}
	if e.current != s {
		e.current = s
		e.cache.SetCurrent(s.locator)
	}
}

// setTimeBase makes s current, and records that its Media Time was m at the given
// instant.
func (e *Engine) setTimeBase(s *segment, m time.Duration, at time.Time) {
	e.makeCurrent(s)
	// A show that resumes after a break keeps its history. An advertisement that
	// is shown again starts afresh.
	if s.hasLeftAt && ahead(s.leftAt, m) > maxOverlap {
		s.schedule.forgetFired()
	}
	s.hasLeftAt, s.schedule.offAir = false, false
	s.clock.sync(m, at)
	s.clock.stopped = e.paused
	s.schedule.requeueMissed(s.clock.read(time.Now()))
}
