// Package queue implements the SDK's one kind of stream: a bounded queue between
// a producer that must never wait and a consumer that reads at its own pace.
// Consumers see it as secondscreen.Stream, and producers use package stream.
package queue

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
)

// ErrOverflow ends a stream whose consumer fell too far behind.
var ErrOverflow = errors.New("stream overflowed: its reader fell too far behind")

// Latest is the limit that makes a stream of state: a new value replaces the
// unread one, so the stream never overflows.
const Latest = 0

// A Queue is the state of one stream.
type Queue[T any] struct {
	limit int
	ready chan struct{} // holds a token when the queue may be non-empty
	done  chan struct{}

	mu    sync.Mutex
	queue []entry[T]
	ended bool
	err   error

	release func()
}

// An entry is an unread value, and the hooks to run when it is taken.
type entry[T any] struct {
	value T
	hooks []func()
}

// maxHooks bounds the hooks of a value that nobody reads. The oldest give way.
const maxHooks = 1024

func (e *entry[T]) add(hook func()) {
	if hook != nil {
		e.hooks = append(e.hooks[max(0, len(e.hooks)+1-maxHooks):], hook)
	}
}

// A Sink is the producer's end of a [Queue]. Its methods never block.
type Sink[T any] struct{ s *Queue[T] }

// New returns a stream that holds up to limit unread values, and its sink.
//
// When the consumer closes the stream or ctx ends, release, if not nil, runs
// once; [Queue.Close] waits for it. Send and End never run it, so a producer
// may call them under a lock that release takes.
func New[T any](ctx context.Context, limit int, release func()) (*Queue[T], Sink[T]) {
	s := &Queue[T]{limit: limit, ready: make(chan struct{}, 1), done: make(chan struct{})}
	if release == nil {
		release = func() {}
	}
	release = once(release)
	stop := context.AfterFunc(ctx, func() {
		s.end(context.Cause(ctx))
		release()
	})
	s.release = func() {
		stop()
		release()
	}
	return s, Sink[T]{s}
}

// once is like [sync.OnceFunc], but later calls wait on a channel. A goroutine
// that waits on a mutex would stop the clock of a testing/synctest bubble.
func once(f func()) func() {
	var called atomic.Bool
	returned := make(chan struct{})
	return func() {
		if called.Swap(true) {
			<-returned
			return
		}
		defer close(returned)
		f()
	}
}

// Next implements the method of secondscreen.Stream.
func (s *Queue[T]) Next(ctx context.Context) (T, error) {
	for {
		v, ok, err := s.pop()
		if ok {
			return v, nil
		}
		if err != nil {
			s.release()
			return v, err
		}
		select {
		case <-s.ready:
		case <-s.done:
		case <-ctx.Done():
			return v, ctx.Err()
		}
	}
}

// Err implements the method of secondscreen.Stream.
func (s *Queue[T]) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Close implements the method of secondscreen.Stream.
func (s *Queue[T]) Close() error {
	s.end(nil)
	s.mu.Lock()
	s.queue = nil
	s.mu.Unlock()
	s.release()
	return nil
}

func (s *Queue[T]) pop() (v T, ok bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case len(s.queue) > 0:
		first := s.queue[0]
		s.queue[0] = entry[T]{}
		s.queue = s.queue[1:]
		if len(s.queue) > 0 {
			s.wake() // ready holds one token, and another reader may be waiting
		}
		for _, hook := range first.hooks {
			hook()
		}
		return first.value, true, nil
	case s.err != nil:
		return v, false, s.err
	case s.ended:
		return v, false, io.EOF
	}
	return v, false, nil
}

func (s *Queue[T]) wake() {
	select {
	case s.ready <- struct{}{}:
	default:
	}
}

func (s *Queue[T]) end(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.endLocked(err)
}

func (s *Queue[T]) endLocked(err error) {
	if !s.ended {
		s.ended, s.err = true, err
		close(s.done)
	}
}

// Send queues v and reports whether the stream is still open. A value past the
// limit ends the stream with [ErrOverflow]; what was queued can still be read.
func (k Sink[T]) Send(v T) bool { return k.SendThen(v, nil) }

// SendThen is like Send, and runs taken, if not nil, just before a reader gets
// v or the value that replaced it. It never runs for a discarded value. It runs
// under the stream's lock, so it must neither block nor use the stream.
func (k Sink[T]) SendThen(v T, taken func()) bool {
	s := k.s
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.ended:
		return false
	case s.limit == Latest && len(s.queue) > 0:
		s.queue[0].value = v
	case s.limit != Latest && len(s.queue) >= s.limit:
		s.endLocked(ErrOverflow)
		return false
	default:
		s.queue = append(s.queue, entry[T]{value: v})
	}
	s.queue[len(s.queue)-1].add(taken)
	s.wake()
	return true
}

// Then runs taken, as SendThen does, once every value sent so far has been
// read. That may be at once. It does nothing if the stream has ended.
func (k Sink[T]) Then(taken func()) {
	s := k.s
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.ended || taken == nil:
	case len(s.queue) == 0:
		taken()
	default:
		s.queue[len(s.queue)-1].add(taken)
	}
}

// End ends the stream after what is queued; a nil err is an orderly end. Only
// the first end counts.
func (k Sink[T]) End(err error) { k.s.end(err) }

// Done is closed when the stream has ended, for whatever reason.
func (k Sink[T]) Done() <-chan struct{} { return k.s.done }
