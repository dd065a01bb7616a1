package screen

import (
	"context"
	"errors"
	"sync"

	"github.com/secondscreen/secondscreen/a105"
)

// A feed hands an engine's events to a function, and lets others take their turn
// in that order. Without it, an application that set its URL as it started could
// lose it to the late news that the one before had ended.
type feed struct {
	done chan struct{} // closed when run has returned

	mu        sync.Mutex
	interrupt context.CancelFunc // ends the present wait for an event
	waiting   []chan struct{}
}

func newFeed() *feed { return &feed{done: make(chan struct{}), interrupt: func() {}} }

// run handles events until their stream ends. If it overflows, run calls lost
// and goes on with the stream that it returns.
func (f *feed) run(events *a105.Stream[a105.Event], handle func(a105.Event), lost func() *a105.Stream[a105.Event]) {
	defer close(f.done)
	for {
		wait, waiting := f.nextRound()
		// Next gives all that is queued before it heeds its context.
		event, err := events.Next(wait)
		for ; err == nil; event, err = events.Next(wait) {
			handle(event)
		}
		if errors.Is(err, a105.ErrOverflow) {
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
func (f *feed) nextRound() (context.Context, []chan struct{}) {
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

// catchUp returns when all that the engine has said so far has been handled.
func (f *feed) catchUp() {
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
