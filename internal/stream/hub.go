package stream

import (
	"context"
	"sync"
)

// A Hub sends each value to any number of streams. The zero Hub is ready to use.
type Hub[T any] struct {
	mu    sync.Mutex
	sinks map[*Sink[T]]struct{}
	ended bool
	err   error
}

// Open returns a stream that gives first, then whatever is sent from now on.
// A caller that passes its current state holds the lock that it sends under.
func (h *Hub[T]) Open(ctx context.Context, limit int, first ...T) *Stream[T] {
	key := new(Sink[T])
	s, sink := New[T](ctx, limit, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.sinks, key)
	})
	for _, v := range first {
		sink.Send(v)
	}

	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ended {
		sink.End(h.err)
	} else if ctx.Err() == nil {
		if h.sinks == nil {
			h.sinks = make(map[*Sink[T]]struct{})
		}
		*key = sink
		h.sinks[key] = struct{}{}
	}
	return s
}

// Send queues v on every open stream. It never blocks.
func (h *Hub[T]) Send(v T) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for sink := range h.sinks {
		if !sink.Send(v) {
			delete(h.sinks, sink)
		}
	}
}

// End ends every stream, and each one opened later, as [Sink.End] does.
func (h *Hub[T]) End(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ended {
		return
	}
	for sink := range h.sinks {
		sink.End(err)
	}
	h.sinks, h.ended, h.err = nil, true, err
}
