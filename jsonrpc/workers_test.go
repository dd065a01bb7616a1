package jsonrpc_test

import (
	"context"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func countWorkers() int {
	synctest.Wait()
	stacks := make([]byte, 1<<20)
	return strings.Count(string(stacks[:runtime.Stack(stacks, true)]), "(*inbox).work(")
}

func TestWorkersAreKeptOnlyWhileAConnectionIsBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, peer := connect(t, serving("m", action(func(context.Context) {})))
		expect := func(calls, workers int) {
			t.Helper()
			for range calls {
				peer.send(call("1", "m"))
				peer.expect(result("1", "null"))
				synctest.Wait()
			}
			if got := countWorkers(); got != workers {
				t.Errorf("%d workers after %d calls, want %d", got, calls, workers)
			}
		}
		expect(1, 0)
		expect(10, 1)
		time.Sleep(time.Second)
		expect(0, 0)
	})
}

func TestSlowCallOnAReusedWorkerHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg := serving("quick", action(func(context.Context) {}))
		cfg.Handler.Handle("stuck", action(func(ctx context.Context) { <-ctx.Done() }))
		_, peer := connect(t, cfg)
		for range 10 {
			peer.send(batch(call("1", "stuck"), call("2", "stuck"), call("3", "stuck")))
			peer.send(call("4", "quick"))
			peer.expect(result("4", "null"))
		}
		if got := countWorkers(); got < 30 {
			t.Errorf("%d of 30 slow calls have begun", got)
		}
	})
}
