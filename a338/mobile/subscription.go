package mobile

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/backoff"
)

// longestPause bounds the wait before a task that has failed is tried again.
const longestPause = 2 * time.Second

var errNoListener = errors.New("the listener is null")

// A Subscription calls one listener until it, or whatever it came from, is
// closed. It goes on even if the application keeps no reference to it.
type Subscription struct {
	cancel context.CancelFunc
}

// Close ends the subscription.
func (s *Subscription) Close() {
	if s.cancel != nil {
		s.cancel()
	}
}

// A task is background work for one listener.
type task struct {
	name   string
	errors *reporter
}

// start runs work in a goroutine until ctx ends or the subscription is closed.
// Nothing waits for that goroutine, since a listener may block it for ever.
func (t task) start(ctx context.Context, listener any, work func(context.Context)) *Subscription {
	if listener == nil {
		t.report(errNoListener)
		return &Subscription{}
	}
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		work(ctx)
	}()
	return &Subscription{cancel: cancel}
}

func (t task) report(err error) { t.errors.report(fmt.Errorf("%s: %w", t.name, err)) }

// reportNew reports err, unless it is nil or has the text in last, which it updates.
func (t task) reportNew(err error, last *string) {
	if err != nil && err.Error() != *last {
		*last = err.Error()
		t.report(err)
	}
}

// call makes one call of a listener, unless ctx has ended, and reports what it
// throws.
func (t task) call(ctx context.Context, callback func() error) {
	if ctx.Err() != nil {
		return
	}
	if err := callback(); err != nil {
		t.report(fmt.Errorf("the listener threw: %w", err))
	}
}

// retry repeats attempt, with growing pauses, until it succeeds, ctx ends or the
// TV proves not to offer what it needs. A failure that repeats is reported once.
func (t task) retry(ctx context.Context, attempt func() error) {
	pause := backoff.Backoff{Max: longestPause}
	var reported string
	for {
		err := attempt()
		if err == nil || ctx.Err() != nil {
			return
		}
		// The connection's status tells of a disconnection.
		if !errors.Is(err, cd.ErrDisconnected) {
			t.reportNew(err, &reported)
		}
		if errors.Is(err, cd.ErrNotGranted) || pause.Wait(ctx) != nil {
			return
		}
	}
}

// An opener opens a stream, as the methods of [cd.Client] do.
type opener[T any] func(context.Context) (*cd.Stream[T], error)

// follow passes each value of a stream to callback, and opens the stream again
// if it fails.
func follow[T any](ctx context.Context, t task, open opener[T], callback func(T) error) {
	t.retry(ctx, func() error {
		s, err := open(ctx)
		if err != nil {
			return err
		}
		defer s.Close()
		for v := range s.All() {
			t.call(ctx, func() error { return callback(v) })
		}
		return s.Err()
	})
}

// at returns the item at index, or nil. A panic would end the application.
func at[T any](items []*T, index int) *T {
	if index < 0 || index >= len(items) {
		return nil
	}
	return items[index]
}
