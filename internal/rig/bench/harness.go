package main

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"
)

const defaultRounds = 9

// A benchmark is one piece of work, done by each of its contenders.
type benchmark struct {
	name       string
	about      string // one line
	rounds     int    // default 9; a round to warm up comes first, and is not counted
	cold       bool   // leave out the round to warm up
	procs      int    // GOMAXPROCS; default: as it is
	sleeps     bool   // it mostly waits, so several runs can go side by side
	contenders []contender
	targets    []target
}

// A contender is one way of doing a benchmark's work.
type contender struct {
	name string
	// start sets up what all rounds share. stop may be nil.
	start func() (r round, stop func(), err error)
}

// A round does the work and measures it. It should take a fraction of a second.
type round func() (figures, error)

// figures holds what a round measured, by unit: "µs", "allocs", "kB" and so on.
type figures map[string]float64

// simple returns a contender that needs no setting up.
func simple(name string, r round) contender {
	return contender{name, func() (round, func(), error) { return r, nil, nil }}
}

// repeat returns a round that calls op n times, and gives the "µs" and "allocs"
// of one call.
func repeat(n int, op func() error) round {
	return func() (figures, error) {
		return measure(n, func() error {
			for range n {
				if err := op(); err != nil {
					return err
				}
			}
			return nil
		})
	}
}

// measure runs work, which does n operations, and gives the "µs" and "allocs"
// of one. Allocations are those of the whole process.
func measure(n int, work func() error) (figures, error) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	err := work()
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)
	return figures{
		"µs":     elapsed.Seconds() * 1e6 / float64(n),
		"allocs": float64((after.Mallocs - before.Mallocs) / uint64(n)), // rounded down, as by package testing
	}, err
}

// liveHeap returns the bytes of heap that are in use.
func liveHeap() float64 {
	runtime.GC()
	runtime.GC() // the second empties the sync.Pools
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// run measures b and reports on it.
func (b benchmark) run(w io.Writer) error {
	fmt.Fprintf(w, "\n%s: %s\n", b.name, b.about)
	r, err := b.interleave()
	if err != nil {
		return fmt.Errorf("%s: %w", b.name, err)
	}
	return b.report(w, r)
}

// interleave gives each contender a round in turn, starting each time with the
// next, and returns the medians.
func (b benchmark) interleave() (results, error) {
	if b.procs > 0 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(b.procs))
	}
	rounds := make([]round, len(b.contenders))
	samples := make([]map[string][]float64, len(b.contenders))
	for i, c := range b.contenders {
		r, stop, err := c.start()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		if stop != nil {
			defer stop()
		}
		rounds[i], samples[i] = r, make(map[string][]float64)
	}
	for n := range 1 + cmp.Or(b.rounds, defaultRounds) {
		if n == 0 && b.cold {
			continue
		}
		for turn := range rounds {
			i := (n + turn) % len(rounds)
			runtime.GC() // nobody pays for another's garbage
			f, err := rounds[i]()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", b.contenders[i].name, err)
			}
			if n == 0 {
				continue
			}
			for unit, v := range f {
				samples[i][unit] = append(samples[i][unit], v)
			}
		}
	}
	medians := make(results)
	for i, c := range b.contenders {
		medians[c.name] = make(figures)
		for unit, values := range samples[i] {
			medians[c.name][unit] = median(values)
		}
	}
	return medians, nil
}

func median(values []float64) float64 {
	s := slices.Sorted(slices.Values(values))
	return (s[(len(s)-1)/2] + s[len(s)/2]) / 2
}
