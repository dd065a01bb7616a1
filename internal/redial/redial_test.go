package redial

import (
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"
)

func TestATVThatDropsEachConnectionIsNotHammered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		dials := 0
		_ = Loop[string]{
			Hold: func(context.Context) error { return io.EOF },
			Dial: func(_ context.Context, dev string) (string, error) { dials++; return dev, nil },
		}.Run(ctx, "tv")
		if dials < 12 || dials > 30 {
			t.Errorf("%d dials in a minute", dials)
		}
	})
}

func TestAMoveCutsAStalledDialShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		begun, losses := time.Now(), []error{io.EOF, nil}
		status := new(Status[string])
		err := Loop[string]{
			Hold: func(context.Context) (err error) { err, losses = losses[0], losses[1:]; return err },
			Dial: func(ctx context.Context, dev string) (string, error) {
				if dev == "old" {
					<-ctx.Done()
				}
				return dev, ctx.Err()
			},
			Search: func(context.Context, string) (string, error) { time.Sleep(time.Second); return "new", nil },
			GiveUp: time.Minute,
			Status: status,
		}.Run(t.Context(), "old")
		if s := status.Get(); err != nil || s.Device != "new" || s.Err != nil || time.Since(begun) != time.Second {
			t.Errorf("got %v and %+v after %v", err, s, time.Since(begun))
		}
	})
}

func TestLoopEndsWithBothCauses(t *testing.T) {
	errBusy, errFinal := errors.New("busy"), errors.New("final")
	for failure, want := range map[error]time.Duration{errBusy: time.Minute, errFinal: 0} {
		synctest.Test(t, func(t *testing.T) {
			begun := time.Now()
			err := Loop[string]{
				Hold:   func(context.Context) error { return io.EOF },
				Dial:   func(context.Context, string) (string, error) { return "", failure },
				Final:  func(err error) bool { return errors.Is(err, errFinal) },
				GiveUp: time.Minute,
			}.Run(t.Context(), "tv")
			if !errors.Is(err, io.EOF) || !errors.Is(err, failure) || time.Since(begun).Round(time.Second) != want {
				t.Errorf("got %v after %v", err, time.Since(begun))
			}
		})
	}
}
