package delivery

import (
	"flag"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

var (
	seed      = flag.Uint64("seed", 0, "replay only the history with this `seed`, 20 times")
	histories = flag.Uint64("histories", 0, "run seeds 1 to `n` (default 2,000, or 100 under -short or -race)")
	reports   = flag.Int("reports", 1, "shorten and print at most `n` failing histories")
)

// A seed fixes the steps, but not the scheduler or the SDK's random delays. So
// a history is run many times to replay it, and a few times to shorten it.
const (
	replays = 20
	retries = 4
)

func TestHistories(t *testing.T) {
	if *seed != 0 {
		h := newHistory(*seed)
		outcome := runUntilFault(t, h, replays)
		t.Logf("\n%v\n%s", h, outcome.journal)
		if outcome.fault != "" {
			report(t, *seed, outcome)
		}
		return
	}
	count := historyCount()
	outcomes := make([]outcome, count)
	var next atomic.Uint64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			t.Run("worker", func(t *testing.T) {
				for s := next.Add(1); s <= count; s = next.Add(1) {
					outcomes[s-1] = run(t, newHistory(s))
				}
			})
		})
	}
	workers.Wait()

	var failed, taken, launches int
	for i, o := range outcomes {
		taken, launches = taken+o.taken, launches+o.launches
		if o.fault == "" {
			continue
		}
		if failed++; failed <= *reports {
			report(t, uint64(i+1), o)
		} else {
			t.Errorf("seed %d: %s", i+1, o.fault)
		}
	}
	t.Logf("%d of %d histories failed; %d tables were taken and %d launches made", failed, count, taken, launches)
	if taken < len(outcomes) || launches < len(outcomes)/4 {
		t.Error("too little happened for the histories to show anything")
	}
}

func historyCount() uint64 {
	info, _ := debug.ReadBuildInfo()
	switch {
	case *histories > 0:
		return *histories
	case testing.Short(), info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}):
		return 100
	}
	return 2000
}

func run(t *testing.T, h history) (o outcome) {
	synctest.Test(t, func(t *testing.T) { o = play(t, h) })
	return o
}

func runUntilFault(t *testing.T, h history, tries int) (o outcome) {
	for i := 0; i < tries && o.fault == ""; i++ {
		o = run(t, h)
	}
	return o
}

// report leaves out each step that the failure does not need, and prints the rest.
func report(t *testing.T, seed uint64, o outcome) {
	h := newHistory(seed)
	for i := range slices.Backward(h.steps) {
		shorter := h
		shorter.steps = slices.Delete(slices.Clone(h.steps), i, i+1)
		if again := runUntilFault(t, shorter, retries); again.fault != "" {
			h, o = shorter, again
		}
	}
	t.Errorf("-seed %d, shortened: %s\n\n%v\n%s", seed, o.fault, h, o.journal)
}
