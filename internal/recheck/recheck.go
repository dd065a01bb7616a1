// Package recheck tells whatever holds a socket to check it at once, because the
// application has resumed or the interfaces have changed. As in
// net/http/httptrace, the hook travels in a context, from a client down to each
// connection that it opens.
package recheck

import (
	"context"
	"sync"
	"time"
)

// Timeout is how long a peer has to answer such a check.
const Timeout = 2 * time.Second

// A Signal wakes any number of goroutines. Its zero value is ready.
type Signal struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Raise closes. Ask for it before checking,
// so that a Raise in between is not lost. A nil Signal is never raised.
func (s *Signal) Next() <-chan struct{} {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Raise wakes those who wait. It never blocks.
func (s *Signal) Raise() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

type key struct{}

// With returns a context that carries s to the connections opened under it.
func With(ctx context.Context, s *Signal) context.Context { return context.WithValue(ctx, key{}, s) }

// From returns the Signal that ctx carries, or nil.
func From(ctx context.Context) *Signal {
	s, _ := ctx.Value(key{}).(*Signal)
	return s
}
