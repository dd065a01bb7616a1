package discovery

import (
	"context"
	"sync"
	"time"
)

const (
	fetchSlots  = 256
	maxSlotTime = time.Second
)

// A fetchLimiter bounds the fetches in flight. A fetch that takes longer than
// maxSlotTime goes on but frees its slot, so that slow devices do not hold up
// the rest. With describeTimeout, that leaves about 1,280 in flight.
type fetchLimiter chan struct{}

// do runs f once a slot is free, unless ctx ends first.
func (l fetchLimiter) do(ctx context.Context, f func()) {
	select {
	case l <- struct{}{}:
	case <-ctx.Done():
		return
	}
	free := sync.OnceFunc(func() { <-l })
	defer free()
	defer time.AfterFunc(maxSlotTime, free).Stop()
	f()
}
