package redial

import (
	"context"
	"errors"
	"sync"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/refusal"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Status holds how a connection stands, and feeds a client's streams of it.
// The client sets it to Connected before first use.
type Status[D any] struct {
	mu      sync.Mutex
	now     secondscreen.Status[D]
	streams stream.Hub[secondscreen.Status[D]]
}

// Get returns the present status.
func (s *Status[D]) Get() secondscreen.Status[D] {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.now
}

// Set changes the status, and sends it to every stream.
func (s *Status[D]) Set(state secondscreen.State, dev D, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.now = secondscreen.Status[D]{State: state, Device: dev, Err: err}
	s.streams.Send(s.now)
}

// fail records why an attempt to reconnect failed, if the TV has started or
// stopped turning us away. The user can act on that; other failures are no news.
func (s *Status[D]) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	differs := func(target error) bool { return errors.Is(err, target) != errors.Is(s.now.Err, target) }
	if differs(refusal.ErrPending) || differs(refusal.ErrRefused) {
		s.now.Err = err
		s.streams.Send(s.now)
	}
}

// Open returns a stream of the present status and each change.
func (s *Status[D]) Open(ctx context.Context, limit int) *stream.Stream[secondscreen.Status[D]] {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.streams.Open(ctx, limit, s.now)
}

// End ends every stream with err, which is nil for an orderly end.
func (s *Status[D]) End(err error) { s.streams.End(err) }
