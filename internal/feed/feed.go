// Package feed hands the values of a stream to a function, and lets other
// goroutines wait until it has had all that was sent so far.
package feed

import (
	"context"
	"errors"
	"sync"

	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Feed reads one stream of events. Whoever acts on the state that they build
// calls CatchUp first, so that late news cannot undo or outdate the act.
type Feed[T any] struct {
	done chan struct{} // closed when Run has returned

	mu        sync.Mutex
	interrupt context.CancelFunc // ends the present wait for an event
	waiting   []chan struct{}
}

// New returns a feed whose Run must be called once.
func New[T any]() *Feed[T] { return &Feed[T]{done: make(chan struct{}), interrupt: func() {}} }

// Done is closed when Run has returned.
func (f *Feed[T]) Done() <-chan struct{} { return f.done }

// Run handles events until their stream ends. If it overflows, Run calls lost
// and goes on with the stream that it returns.
func (f *Feed[T]) Run(events *stream.Stream[T], handle func(T), lost func() *stream.Stream[T]) {
	defer close(f.done)
	for {
		wait, waiting := f.nextRound()
		// Next gives all that is queued before it heeds its context.
		event, err := events.Next(wait)
		for ; err == nil; event, err = events.Next(wait) {
			handle(event)
		}
		if errors.Is(err, stream.ErrOverflow) {
			events = lost()
		} else if events.Err() != nil || !errors.Is(err, context.Canceled) {
			return
		}
		for _, w := range waiting {
			close(w)
		}
	}
}

// nextRound returns those who wait to catch up, and a context that has ended if
// there are any, and otherwise ends when one comes.
func (f *Feed[T]) nextRound() (context.Context, []chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	wait, interrupt := context.WithCancel(context.Background())
	waiting := f.waiting
	f.interrupt, f.waiting = interrupt, nil
	if len(waiting) > 0 {
		interrupt()
	}
	return wait, waiting
}

// CatchUp returns when all that the stream was sent so far has been handled.
func (f *Feed[T]) CatchUp() {
	select {
	case <-f.done:
		return
	default:
	}
	caughtUp := make(chan struct{})
	f.mu.Lock()
	f.waiting = append(f.waiting, caughtUp)
	f.interrupt()
	f.mu.Unlock()
	select {
	case <-caughtUp:
	case <-f.done:
	}
}
