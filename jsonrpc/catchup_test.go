package jsonrpc_test

import (
	"context"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func TestCatchUpWaitsForEarlierNotificationsOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, w := connect(t, serving("slow", action(func(ctx context.Context) {
			select {
			case <-time.After(time.Second):
			case <-ctx.Done():
			}
		})))
		start := time.Now()
		must(t, c.CatchUp(t.Context()))

		w.send(note("slow"))
		w.send(note("slow"))
		synctest.Wait()
		caughtUp := async(func() error { return c.CatchUp(t.Context()) })
		synctest.Wait()
		w.send(note("slow"))
		w.send(note("slow"))
		must(t, <-caughtUp)
		if waited := time.Since(start); waited != 2*time.Second {
			t.Errorf("waited %v, want the 2 s that two notifications take", waited)
		}

		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		wantError(t, c.CatchUp(ctx), context.DeadlineExceeded)

		caughtUp = async(func() error { return c.CatchUp(t.Context()) })
		synctest.Wait()
		c.Close()
		wantError(t, <-caughtUp, net.ErrClosed)
	})
}
