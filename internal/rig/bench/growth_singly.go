package main

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	calls "github.com/secondscreen/secondscreen/internal/rig/growth"
	"github.com/secondscreen/secondscreen/internal/store"
)

func init() {
	for _, c := range calls.Cases {
		register(singly(c))
	}
}

// singly is [growth] for a call that adds one item: it gives the items one at a
// time, and then again, and measures CPU time.
// The tests of the cases hold their bytes.
func singly(c calls.Case) benchmark {
	sized := func(name string, size int) contender {
		return simple(name, func() (figures, error) {
			var first, again time.Duration
			items, held := 0, make([]calls.Adder, 10*c.Usual/size) // so that both sides hold as many items
			for first+again < 60*time.Millisecond {
				add, done, err := c.Open(store.Memory(), size)
				if err != nil {
					return nil, err
				}
				for _, spent := range []*time.Duration{&first, &again} {
					start := processCPU()
					for i := 0; i < size && err == nil; i++ {
						err = add(i)
					}
					*spent += processCPU() - start
				}
				if err := errors.Join(err, done()); err != nil {
					return nil, err
				}
				held[items/size%len(held)] = add
				items += size
			}
			runtime.KeepAlive(held)
			return figures{"µs": first.Seconds() * 1e6 / float64(items), "µs a repeat": again.Seconds() * 1e6 / float64(items)}, nil
		})
	}
	return benchmark{
		name:       "growth/singly/" + c.Name,
		about:      fmt.Sprintf("CPU time for each of %d or %d %s", c.Usual, 10*c.Usual, c.Items),
		rounds:     5,
		contenders: []contender{sized("usual", c.Usual), sized("tenfold", 10*c.Usual)},
		targets:    []target{within("tenfold", "µs", 1.5, "usual"), within("tenfold", "µs a repeat", 1.5, "usual")},
	}
}
