// Package stream is the SDK's one kind of stream: a bounded queue between a
// producer that must never wait and a consumer that reads at its own pace.
// Public packages name [Stream] through an alias.
package stream

import (
	"context"
	"errors"
	"io"
	"iter"
	"sync"
)

// ErrOverflow ends a stream whose consumer fell too far behind.
var ErrOverflow = errors.New("stream overflowed: its reader fell too far behind")

// Latest is the limit that makes a stream of state: a new value replaces the
// unread one, so the stream never overflows.
const Latest = 0

// A Stream delivers values in order until it is closed, the context that opened
// it ends, or its source does. Its methods are safe for concurrent use; each
// value goes to one reader.
type Stream[T any] struct {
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

// A Sink is the producer's end of a [Stream]. Its methods never block.
type Sink[T any] struct{ s *Stream[T] }

// New returns a stream that holds up to limit unread values, and its sink.
//
// When the consumer closes the stream or ctx ends, release, if not nil, runs
// once; [Stream.Close] waits for it. Send and End never run it, so a producer
// may call them under a lock that release takes.
func New[T any](ctx context.Context, limit int, release func()) (*Stream[T], Sink[T]) {
	s := &Stream[T]{limit: limit, ready: make(chan struct{}, 1), done: make(chan struct{})}
	if release == nil {
		release = func() {}
	}
	release = sync.OnceFunc(release)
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

// All yields each value as it arrives, and returns when the stream has ended;
// [Stream.Err] then says why. Leaving the loop early leaves the stream open.
func (s *Stream[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		for {
			v, err := s.Next(context.Background())
			if err != nil || !yield(v) {
				return
			}
		}
	}
}

// Next waits for the next value. Once the stream has ended and its last value
// is read, Next returns the cause, or [io.EOF] after an orderly end. If ctx
// ends first, Next returns its error and the stream lives on.
func (s *Stream[T]) Next(ctx context.Context) (T, error) {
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

// Err returns what ended the stream: nil while it is open and after an orderly
// end, [ErrOverflow], its context's cause, or its source's failure.
func (s *Stream[T]) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Close ends the stream, discards its unread values and waits until its source
// has let go. It may be repeated, and always returns nil.
func (s *Stream[T]) Close() error {
	s.end(nil)
	s.mu.Lock()
	s.queue = nil
	s.mu.Unlock()
	s.release()
	return nil
}

func (s *Stream[T]) pop() (v T, ok bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case len(s.queue) > 0:
		first := s.queue[0]
		s.queue[0] = entry[T]{}
		if s.queue = s.queue[1:]; len(s.queue) > 0 {
			s.wake()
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

func (s *Stream[T]) wake() {
	select {
	case s.ready <- struct{}{}:
	default:
	}
}

func (s *Stream[T]) end(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.endLocked(err)
}

func (s *Stream[T]) endLocked(err error) {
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
