package lifetime_test

import (
	"context"
	"errors"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/lifetime"
)

func TestCloseInterruptsWorkAndWaitsForIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g lifetime.Group
		windDown := func(ctx context.Context, d time.Duration) {
			<-ctx.Done()
			time.Sleep(d)
		}
		g.Go(func() { windDown(g.Context(), time.Second) })
		go func() {
			_ = g.Do(t.Context(), func(ctx context.Context) error { windDown(ctx, time.Minute); return nil })
		}()
		synctest.Wait()
		start := time.Now()
		g.Close()
		if waited := time.Since(start); waited != time.Minute {
			t.Errorf("Close waited %v", waited)
		}
	})
}

func TestNothingStartsAfterClose(t *testing.T) {
	var g lifetime.Group
	g.Close()
	g.Close()
	err := g.Do(t.Context(), func(context.Context) error { return nil })
	if !errors.Is(err, net.ErrClosed) || g.Enter() || g.Go(func() {}) || !g.Closed() || g.Context().Err() == nil {
		t.Errorf("a closed group took work: %v", err)
	}
}
