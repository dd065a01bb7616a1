package stream_test

import (
	"context"
	"errors"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/stream"
)

func checkDrains(t *testing.T, s *stream.Stream[int], wantErr error, want ...int) {
	t.Helper()
	if got := slices.Collect(s.All()); !slices.Equal(got, want) || !errors.Is(s.Err(), wantErr) {
		t.Errorf("got %v, %v; want %v, %v", got, s.Err(), want, wantErr)
	}
}

func TestOverflowKeepsWhatWasQueued(t *testing.T) {
	s, sink := stream.New[int](t.Context(), 2, nil)
	if got := []bool{sink.Send(1), sink.Send(2), sink.Send(3), sink.Send(4)}; !slices.Equal(got, []bool{true, true, false, false}) {
		t.Errorf("Send reported %v", got)
	}
	<-sink.Done()
	checkDrains(t, s, stream.ErrOverflow, 1, 2)
}

func TestLatestReplacesTheUnreadValue(t *testing.T) {
	s, sink := stream.New[int](t.Context(), stream.Latest, nil)
	for i := range 100 {
		sink.Send(i)
	}
	sink.End(nil)
	checkDrains(t, s, nil, 99)
}

func TestNextContextEndsOnlyTheWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, sink := stream.New[int](t.Context(), 1, nil)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := s.Next(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("Next: %v", err)
		}
		time.AfterFunc(time.Second, func() { sink.Send(7) })
		if v, err := s.Next(t.Context()); v != 7 || err != nil {
			t.Errorf("Next = %d, %v", v, err)
		}
	})
}

func TestCloseDiscardsAndReleasesOnce(t *testing.T) {
	released := 0
	s, sink := stream.New[int](t.Context(), 1, func() { released++ })
	sink.Send(1)
	s.Close()
	s.Close()
	if _, err := s.Next(t.Context()); !errors.Is(err, io.EOF) || released != 1 {
		t.Errorf("Next: %v; released %d times", err, released)
	}
}

func TestOpeningContextEndsTheProducer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		checkDrains(t, stream.Go(ctx, 1, func(ctx context.Context, send func(int)) error {
			send(1)
			<-ctx.Done()
			return nil
		}), context.DeadlineExceeded, 1)
	})
}

func TestCloseWaitsForTheProducer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		returned := false
		stream.Go(t.Context(), 1, func(ctx context.Context, _ func(int)) error {
			<-ctx.Done()
			time.Sleep(time.Second)
			returned = true
			return nil
		}).Close()
		if !returned {
			t.Error("Close returned before the producer")
		}
	})
}

func TestHubSlowReaderCostsOnlyItself(t *testing.T) {
	var hub stream.Hub[int]
	slow, quick := hub.Open(t.Context(), 1), hub.Open(t.Context(), 3, 0)
	hub.Send(1)
	hub.Send(2)
	hub.End(io.ErrClosedPipe)
	checkDrains(t, slow, stream.ErrOverflow, 1)
	checkDrains(t, quick, io.ErrClosedPipe, 0, 1, 2)
	checkDrains(t, hub.Open(t.Context(), 1), io.ErrClosedPipe)
}

func TestCloseAfterCancelWaitsWithoutStoppingABubble(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		s, _ := stream.New[int](ctx, 1, func() { time.Sleep(time.Second) })
		start := time.Now()
		cancel()
		synctest.Wait()
		s.Close()
		if waited := time.Since(start); waited != time.Second {
			t.Errorf("Close waited %v", waited)
		}
	})
}
