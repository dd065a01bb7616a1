package discovery

import (
	"context"
	"sync"
	"time"
)

const (
	fetchTurns = 256
	turnLength = time.Second
)

// A turnstile bounds the fetches in flight without letting slow devices hold up
// the rest for long: a fetch that outlasts its turn goes on, but gives up its
// place. With describeTimeout, that leaves about 1,280 in flight.
type turnstile chan struct{}

// pass runs f in its turn, unless ctx ends first.
func (t turnstile) pass(ctx context.Context, f func()) {
	select {
	case t <- struct{}{}:
	case <-ctx.Done():
		return
	}
	leave := sync.OnceFunc(func() { <-t })
	defer leave()
	defer time.AfterFunc(turnLength, leave).Stop()
	f()
}
