package stream_test

import (
	"slices"
	"testing"

	"github.com/secondscreen/secondscreen/internal/stream"
)

// A hookLog records which hooks have run.
type hookLog []int

func (l *hookLog) hook(n int) func() { return func() { *l = append(*l, n) } }

func (l *hookLog) expect(t *testing.T, want ...int) {
	t.Helper()
	if !slices.Equal(*l, want) {
		t.Fatalf("hooks %v have run, want %v", *l, want)
	}
}

func take(t *testing.T, s *stream.Stream[int], want int) {
	t.Helper()
	if got, err := s.Next(t.Context()); got != want || err != nil {
		t.Fatalf("got %d, %v; want %d", got, err, want)
	}
}

func TestHooksRunWhenTakenAndNotWhenDiscarded(t *testing.T) {
	var log hookLog
	s, sink := stream.New[int](t.Context(), 8, nil)
	sink.Then(log.hook(0))
	sink.SendThen(1, log.hook(1))
	sink.Then(log.hook(2))
	sink.SendThen(3, log.hook(3))
	log.expect(t, 0)
	take(t, s, 1)
	log.expect(t, 0, 1, 2)
	s.Close()
	sink.Then(log.hook(4))
	log.expect(t, 0, 1, 2)
}

func TestLatestValueInheritsTheNewestHooks(t *testing.T) {
	var log hookLog
	var all []int
	s, sink := stream.New[int](t.Context(), stream.Latest, nil)
	for i := range 1030 {
		sink.SendThen(i, log.hook(i))
		all = append(all, i)
	}
	log.expect(t)
	take(t, s, 1029)
	log.expect(t, all[6:]...)
}
