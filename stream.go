package secondscreen

import (
	"context"
	"iter"

	"github.com/secondscreen/secondscreen/internal/queue"
)

// ErrOverflow ends a stream of events whose reader fell too far behind.
var ErrOverflow = queue.ErrOverflow

// A Stream delivers values in order until it is closed, the context that opened
// it ends, or its source does. Its methods are safe for concurrent use; each
// value goes to one reader. Other packages name it through an alias.
//
// A stream of state holds only the latest value. A stream of events never drops
// one: if its reader falls too far behind, it ends with [ErrOverflow].
type Stream[T any] queue.Queue[T]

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
func (s *Stream[T]) Next(ctx context.Context) (T, error) { return (*queue.Queue[T])(s).Next(ctx) }

// Err returns what ended the stream: nil while it is open and after an orderly
// end, [ErrOverflow], its context's cause, or its source's failure.
func (s *Stream[T]) Err() error { return (*queue.Queue[T])(s).Err() }

// Close ends the stream, discards its unread values and waits until its source
// has let go. It may be repeated, and always returns nil.
func (s *Stream[T]) Close() error { return (*queue.Queue[T])(s).Close() }
