package a105

import (
	"errors"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

// maxSegments bounds the segments of a channel whose activations are remembered:
// a show, and the advertisements of a long break in it.
const maxSegments = 64

var errEvicted = errors.New("too many segments: its waiting activations are dropped")

// A segment is what the engine knows of one locator on the current channel.
type segment struct {
	locator  string
	clock    clock // set only while the segment is current
	schedule schedule

	tables      tpt.Bundle
	index       *tpt.Index    // of tables.TPT
	filtered    *filterResult // of tables.TPT; nil until filtering has finished
	fetchFailed bool          // the last fetch of its tables failed

	// version is the TPT version that triggers name, if hasVersion. It is cleared
	// once no activation has to wait for it.
	version    uint8
	hasVersion bool

	lack lack // of a TPT, in an offline engine

	lastBase time.Duration // the last time base that was received, if hasBase
	hasBase  bool
	heardAt  time.Duration // the Media Time at its last trigger from the receiver
	stint    int           // the value of Engine.stints when it last came on air

	cutOff lifecycle.App // the TDO that was active when [Engine.EndSegment] ended it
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
