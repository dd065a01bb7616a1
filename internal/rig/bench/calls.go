package main

import (
	"context"
	"errors"
	"fmt"
	"sync"
)

const (
	callsPerRound = 1600
	serviceID     = "tag:example.com,2026:news"
)

func init() {
	peers := []string{"jrpc2", "sourcegraph", "filecoin"}
	echo, allocs := within("ours", "µs", 1.5, "bare echo"), atMost("ours", "allocs", 15)
	for _, procs := range []int{1, 2} {
		register(benchmark{
			name:       fmt.Sprintf("call-16/procs-%d", procs),
			about:      "a small JSON-RPC call, 16 callers on one WebSocket",
			procs:      procs,
			contenders: callContenders(16),
			targets:    []target{faster("ours", "µs", 2.5, peers...), echo, allocs},
		}, benchmark{
			name:       fmt.Sprintf("call-sequential/procs-%d", procs),
			about:      "a small JSON-RPC call, one at a time; allocations are of both ends",
			procs:      procs,
			contenders: callContenders(1),
			targets:    []target{faster("ours", "µs", 2, peers...), echo, allocs},
		})
	}
}

// A callStack connects a client to a server of its own. call makes one call,
// and returns the service that the answer names.
type callStack func(ctx context.Context, c *cleanup) (call func() (string, error), err error)

func callContenders(callers int) []contender {
	return []contender{
		calling("ours", callers, ourCalls),
		calling("bare echo", callers, echoCalls),
		calling("jrpc2", callers, jrpc2Calls),
		calling("sourcegraph", callers, sourcegraphCalls),
		calling("filecoin", callers, filecoinCalls),
	}
}

func calling(name string, callers int, connect callStack) contender {
	return withCleanup(name, func(c *cleanup) (round, error) {
		ctx, cancel := context.WithCancel(context.Background()) // as a real caller's would be
		c.add(cancel)
		call, err := connect(ctx, c)
		return func() (figures, error) {
			return measure(callsPerRound, func() error { return callFromAll(callers, call) })
		}, err
	})
}

func callFromAll(callers int, call func() (string, error)) error {
	var wg sync.WaitGroup
	errs := make([]error, callers)
	for i := range callers {
		wg.Go(func() {
			for range callsPerRound / callers {
				if id, err := call(); err != nil || id != serviceID {
					errs[i] = errors.Join(fmt.Errorf("the call gave %q", id), err)
					return
				}
			}
		})
	}
	wg.Wait()
	return errors.Join(errs...)
}
