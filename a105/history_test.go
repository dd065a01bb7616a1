package a105

import (
	"maps"
	"testing"
	"time"
)

func TestOldestFiredAreForgotten(t *testing.T) {
	var h history
	fire := func(i int) cue {
		c := cue{at: time.Duration(i)}
		h.record(c, fired)
		return c
	}
	// Standing in for all but one of a generation saves firing each of them.
	others := make(map[cue]outcome, maxFired)
	for i := 1; i < maxFired; i++ {
		others[cue{at: time.Duration(-i)}] = fired
	}
	h.recent = maps.Clone(others)
	first := fire(0)
	fire(1) // begins the second generation
	if h.older[first] != fired || len(h.recent) != 1 {
		t.Fatalf("generations of %d and %d", len(h.older), len(h.recent))
	}
	h.recent = others
	fire(2)
	if h.outcome(first) != fired {
		t.Error("forgotten too soon")
	}
	if last := fire(2 * maxFired); h.outcome(first) != untried || h.outcome(last) != fired {
		t.Error("the oldest did not give way to the newest")
	}
}
