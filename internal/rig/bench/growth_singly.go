package main

import (
	"errors"
	"fmt"

	calls "github.com/secondscreen/secondscreen/internal/rig/growth"
	"github.com/secondscreen/secondscreen/internal/store"
)

func init() {
	for _, c := range calls.Cases {
		register(singly(c))
	}
}

// singly is [growth] for a call that adds one item: it gives the items one at a
// time, and then again. The tests of the cases hold their bytes.
func singly(c calls.Case) benchmark {
	sized := func(name string, size int) contender {
		return simple(name, func() (figures, error) {
			sum, times := figures{}, 10*c.Usual/size
			for range times {
				add, done, err := c.Open(store.Memory(), size)
				if err != nil {
					return nil, err
				}
				for _, unit := range []string{"µs", "µs a repeat"} {
					i := -1
					f, failure := repeat(size, func() error {
						i++
						return add(i)
					})()
					sum[unit] += f["µs"] / float64(times)
					err = errors.Join(err, failure)
				}
				if err := errors.Join(err, done()); err != nil {
					return nil, err
				}
			}
			return sum, nil
		})
	}
	return benchmark{
		name:       "growth/singly/" + c.Name,
		about:      fmt.Sprintf("for each of %d or %d %s", c.Usual, 10*c.Usual, c.Items),
		rounds:     5,
		contenders: []contender{sized("usual", c.Usual), sized("tenfold", 10*c.Usual)},
		targets:    []target{within("tenfold", "µs", 1.5, "usual"), within("tenfold", "µs a repeat", 1.5, "usual")},
	}
}
