package a105

import (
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
	first := fire(0)
	for i := 1; i < 2*maxFired; i++ {
		fire(i)
	}
	if !s.hasFired(first) {
		t.Error("forgotten too soon")
	}
	if last := fire(2 * maxFired); s.hasFired(first) || !s.hasFired(last) {
		t.Error("the oldest did not give way to the newest")
	}
}
