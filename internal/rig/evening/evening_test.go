package evening

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
)

var (
	seed     = flag.Uint64("seed", 0, "replay only the evening with this `seed`")
	evenings = flag.Uint64("evenings", 200, "run seeds 1 to `n`")
	reports  = flag.Int("reports", 1, "shorten and print at most `n` failing evenings")
)

// A seed fixes the schedule, but not the SDK's random delays. So an evening is
// played several times before it is taken to pass in a replay.
const replays = 10

type outcome struct {
	faults   []string
	required int
	journal  string
}

func TestEvenings(t *testing.T) {
	if *seed != 0 {
		e := newEvening(*seed)
		o := runUntilFault(t, e, replays)
		if len(o.faults) > 0 {
			report(t, *seed, o)
		} else {
			t.Logf("\n%v\n%s", e, o.journal)
		}
		return
	}
	var failed, required int
	for s := uint64(1); s <= *evenings; s++ {
		o := run(t, newEvening(s))
		required += o.required
		if len(o.faults) == 0 {
			continue
		}
		if failed++; failed <= *reports {
			report(t, s, o)
		} else {
			t.Errorf("seed %d: %s", s, o.faults[0])
		}
	}
	t.Logf("%d of %d evenings failed; they called for %d firings", failed, *evenings, required)
	if uint64(required) < 10**evenings {
		t.Error("too little was called for to show anything")
	}
}

func run(t *testing.T, e evening) (o outcome) {
	synctest.Test(t, func(t *testing.T) {
		r := play(t, e)
		o.faults, o.required = judge(e, r)
		o.journal = strings.Join(r.journal, "\n")
	})
	return o
}

func runUntilFault(t *testing.T, e evening, tries int) (o outcome) {
	for i := 0; i < tries && len(o.faults) == 0; i++ {
		o = run(t, e)
	}
	return o
}

// report leaves out all that the failure does not need, and prints the rest.
func report(t *testing.T, seed uint64, o outcome) {
	e := newEvening(seed)
	shortened := false
	try := func(change func(*evening)) {
		simpler := e
		simpler.airings, simpler.cues = slices.Clone(e.airings), slices.Clone(e.cues)
		change(&simpler)
		if !simpler.valid() {
			return
		}
		if again := runUntilFault(t, simpler, 2); len(again.faults) > 0 {
			shortened = shortened || len(simpler.airings)+len(simpler.cues) < len(e.airings)+len(e.cues)
			e, o = simpler, again
		}
	}
	for again := true; again; again = shortened {
		shortened = false
		for i := range slices.Backward(e.airings) {
			try(func(e *evening) { e.airings = slices.Delete(e.airings, i, i+1) })
		}
		for size := len(e.cues); size > 0; size /= 2 {
			for i := len(e.cues) - size; i >= 0; i -= size {
				try(func(e *evening) { e.cues = slices.Delete(e.cues, i, i+size) })
			}
		}
		try(func(e *evening) { e.asks = false })
		try(func(e *evening) { e.latency = 0 })
		for i := range e.airings {
			try(func(e *evening) { e.airings[i].act = "" })
			try(func(e *evening) { e.airings[i].revised = 0 })
			try(func(e *evening) { e.airings[i].lead = 0 })
			try(func(e *evening) { e.airings[i].spread = false })
			try(func(e *evening) { e.airings[i].lossy = true })
		}
	}
	t.Errorf("-seed %d, shortened: %s\n\n%v\n%s", seed, strings.Join(o.faults[:min(3, len(o.faults))], "\n"), e, o.journal)
}
