package a105

import (
	"maps"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

func TestOldestFiredAreForgotten(t *testing.T) {
	var s schedule
	fire := func(i int) cue {
		s.add(trigger.Trigger{HasEventTime: true, EventTime: time.Duration(i)}, FromLive, time.Time{})
		en := s.timed.entries[0]
		s.done(en)
		return en.cue()
	}
	// Standing in for all but one of a generation saves firing each of them.
	others := make(map[cue]bool, maxFired)
	for i := 1; i < maxFired; i++ {
		others[cue{at: time.Duration(-i)}] = true
	}
	s.fired = maps.Clone(others)
	first := fire(0)
	fire(1) // begins the second generation
	if !s.firedBefore[first] || len(s.fired) != 1 {
		t.Fatalf("generations of %d and %d", len(s.firedBefore), len(s.fired))
	}
	s.fired = others
	fire(2)
	if !s.hasFired(first) {
		t.Error("forgotten too soon")
	}
	if last := fire(2 * maxFired); s.hasFired(first) || !s.hasFired(last) {
		t.Error("the oldest did not give way to the newest")
	}
}
