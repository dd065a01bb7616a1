// Package stream makes and feeds the streams that the SDK hands to its users.
package stream

import (
	"context"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/queue"
)

// A Stream is the consumer's end.
type Stream[T any] = secondscreen.Stream[T]

// A Sink is the producer's end. Its methods never block.
type Sink[T any] = queue.Sink[T]

// ErrOverflow ends a stream whose consumer fell too far behind.
var ErrOverflow = queue.ErrOverflow

// Latest is the limit that makes a stream of state: a new value replaces the
// unread one, so the stream never overflows.
const Latest = queue.Latest

// New returns a stream that holds up to limit unread values, and its sink. See
// [queue.New] for when release runs.
func New[T any](ctx context.Context, limit int, release func()) (*Stream[T], Sink[T]) {
	q, sink := queue.New[T](ctx, limit, release)
	return (*Stream[T])(q), sink
}
