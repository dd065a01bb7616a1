package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/a338/pd"
)

func init() {
	const size = 5000
	eachFragment := func(fragments [][]byte, do func([]byte) error) round {
		i := 0
		return repeat(len(fragments), func() error {
			i++
			return do(fragments[i%len(fragments)])
		})
	}
	register(benchmark{
		name:  "guide/repeat",
		about: fmt.Sprintf("for each of %d guide fragments that a PD has already", size),
		contenders: []contender{
			{"parse", func() (round, func(), error) {
				return eachFragment(sampleGuide(size), func(f []byte) error {
					_, err := esg.Parse(f)
					return err
				}), nil, nil
			}},
			{"repeat", func() (round, func(), error) {
				tv, err := pd.New(pd.Config{})
				if err != nil {
					return nil, nil, err
				}
				fragments := sampleGuide(size)
				if err := tv.LoadGuide(fragments...); err != nil {
					return nil, nil, errors.Join(err, tv.Close())
				}
				return eachFragment(fragments, func(f []byte) error { return tv.LoadGuide(f) }), func() { _ = tv.Close() }, nil
			}},
		},
		targets: []target{within("repeat", "µs", 1, "parse"), within("repeat", "allocs", 1, "parse")},
	})

	// The larger size, 700 days of 48 programs, is a fortnight of 50 services.
	fortnight := growth("guide-fortnight", "guide fragments given to a PD one call each, and listed", 70*50, listedGuideJob)
	fortnight.rounds, fortnight.cold = 1, true
	register(fortnight)
}

// listedGuideJob gives a PD a fragment a call, and then has it list their URLs.
func listedGuideJob(n int) job {
	fragments := sampleGuide(n)
	return func(context.Context) (any, error) {
		tv, err := pd.New(pd.Config{})
		if err != nil {
			return nil, err
		}
		for _, f := range fragments {
			if err := tv.LoadGuide(f); err != nil {
				return tv, err
			}
		}
		return tv, checkRead(nil, len(tv.State().GuideURLs) == n)
	}
}
