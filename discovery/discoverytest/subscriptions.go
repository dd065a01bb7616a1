package discoverytest

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/secondscreen/secondscreen/internal/memnet"
	"github.com/secondscreen/secondscreen/internal/subtrace"
)

var _ subtrace.Tracer = tracedStack{}

// A tracedStack is a host's network stack. The roles report their subscriptions
// to it.
type tracedStack struct {
	*memnet.Process
	*subscriptions
}

// subscriptions counts the granted subscriptions that no call has waited for yet.
type subscriptions struct {
	mu      sync.Mutex
	counts  map[string]int // by topic; never zero
	granted chan struct{}  // closed by the next subscription; nil if nobody waits
}

func (s *subscriptions) Subscribed(topic string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.counts == nil {
		s.counts = make(map[string]int)
	}
	s.counts[topic]++
	if s.granted != nil {
		close(s.granted)
		s.granted = nil
	}
}

func (s *subscriptions) take(ctx context.Context, topic string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.counts[topic] == 0 {
		if err := ctx.Err(); err != nil {
			others := slices.Sorted(maps.Keys(s.counts))
			return fmt.Errorf("discoverytest: no new subscription to %q, only to %q: %w", topic, others, err)
		}
		if s.granted == nil {
			s.granted = make(chan struct{})
		}
		granted := s.granted
		s.mu.Unlock()
		select {
		case <-granted:
		case <-ctx.Done():
		}
		s.mu.Lock()
	}
	s.counts[topic]--
	if s.counts[topic] == 0 {
		delete(s.counts, topic)
	}
	return nil
}

func (s *subscriptions) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.counts)
}
