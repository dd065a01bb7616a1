package backoff_test

import (
	"context"
	"errors"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
)

func TestPausesDoubleUpToMaxAndReset(t *testing.T) {
	var b backoff.Backoff
	for range 100 {
		for _, ms := range []time.Duration{100, 200, 400, 800, 1600, 3200, 6400, 10000, 10000} {
			ceiling := ms * time.Millisecond
			if got := b.Next(); got < ceiling/2 || got > ceiling {
				t.Fatalf("pause = %v, want %v to %v", got, ceiling/2, ceiling)
			}
		}
		b.Reset()
	}
}

func TestPausesAreJittered(t *testing.T) {
	seen := map[time.Duration]bool{}
	for range 20 {
		seen[new(backoff.Backoff).Next()] = true
	}
	if len(seen) < 10 {
		t.Errorf("20 first pauses took only %d values", len(seen))
	}
}

func TestOddBoundsStayPositive(t *testing.T) {
	for _, b := range []backoff.Backoff{{Max: math.MaxInt64}, {Min: -1, Max: -1}, {Min: time.Hour, Max: 1}} {
		for range 100 {
			if got := b.Next(); got <= 0 || b.Max > 0 && got > b.Max {
				t.Fatalf("%+v: pause = %v", b, got)
			}
		}
	}
}

func TestWaitEndsWithPauseOrContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := backoff.Backoff{Min: 2 * time.Second}
		start := time.Now()
		if err := b.Wait(t.Context()); err != nil || time.Since(start) < time.Second {
			t.Errorf("Wait = %v after %v", err, time.Since(start))
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		start = time.Now()
		if err := b.Wait(ctx); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Second {
			t.Errorf("Wait = %v after %v", err, time.Since(start))
		}
	})
}
