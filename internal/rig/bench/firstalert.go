package main

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
)

// startsPerRound evens out the random wait before a TV answers a search.
const startsPerRound = 12

func init() {
	register(benchmark{
		name:       "first-alert",
		about:      "from starting a companion, which must find the TV, until it has the alert that is on air",
		rounds:     5,
		contenders: []contender{withCleanup("cd", startAlertingTV)},
		targets:    []target{atMost("cd", "ms", 48)},
	})
}

func startAlertingTV(c *cleanup) (round, error) {
	network, err := privateSSDP()
	if err != nil {
		return nil, err
	}
	tv, err := pd.New(pd.Config{Network: network})
	if err != nil {
		return nil, err
	}
	var running sync.WaitGroup
	ctx, fail := context.WithCancelCause(context.Background())
	running.Go(func() { fail(tv.Run(ctx)) })
	c.add(running.Wait)
	c.close(tv)
	return func() (figures, error) {
		mean := make(figures)
		for range startsPerRound {
			f, err := timeFirstAlert(ctx, network)
			if err != nil {
				return nil, errors.Join(err, context.Cause(ctx))
			}
			for unit, v := range f {
				mean[unit] += v / startsPerRound
			}
		}
		return mean, nil
	}, tv.PublishAlerts(numberedAlert(0))
}

func timeFirstAlert(ctx context.Context, network discovery.Network) (figures, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	cfg, start := &cd.Config{Network: network}, time.Now()
	dev, err := cd.FindFirst(ctx, cfg)
	if err != nil {
		return nil, err
	}
	found := time.Now()
	client, err := cd.Dial(ctx, dev, cfg)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	active, err := client.ActiveAlerts(ctx)
	if err != nil {
		return nil, err
	}
	for alerts := range active.All() {
		if len(alerts) > 0 {
			return figures{"ms": time.Since(start).Seconds() * 1e3, "ms once found": time.Since(found).Seconds() * 1e3}, nil
		}
	}
	return nil, errors.New("no alert came")
}
