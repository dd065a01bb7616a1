package stream

import "context"

// Go returns a stream fed by produce, which runs in its own goroutine. The
// context that produce gets ends when the stream does, its result ends the
// stream, and [Stream.Close] waits for it to return.
func Go[T any](ctx context.Context, limit int, produce func(ctx context.Context, send func(T)) error) *Stream[T] {
	inner, cancel := context.WithCancel(ctx)
	returned := make(chan struct{})
	s, sink := New[T](ctx, limit, func() {
		cancel()
		<-returned
	})
	go func() {
		defer close(returned)
		defer cancel()
		err := produce(inner, func(v T) {
			if !sink.Send(v) {
				cancel()
			}
		})
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		sink.End(err)
	}()
	return s
}
