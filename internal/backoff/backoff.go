// Package backoff spaces out retries: the pauses grow, and are jittered so that
// peers that lost one server together do not all return at once.
package backoff

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"
)

// A Backoff gives the pauses between the attempts of one task. Its zero value
// is ready. It is not safe for concurrent use.
type Backoff struct {
	Min time.Duration // ceiling of the first pause; default 100 ms
	Max time.Duration // ceiling of every pause; default 10 s

	ceiling time.Duration
}

// Next returns the next pause: between half and all of a ceiling that starts
// at Min and doubles up to Max.
func (b *Backoff) Next() time.Duration {
	limit := cmp.Or(max(b.Max, 0), 10*time.Second)
	if b.ceiling == 0 {
		b.ceiling = min(cmp.Or(max(b.Min, 0), 100*time.Millisecond), limit)
	} else {
		b.ceiling += min(b.ceiling, limit-b.ceiling) // cannot overflow
	}
	return b.ceiling - rand.N(b.ceiling/2+1)
}

// Wait sleeps for the next pause. If ctx ends first, it returns ctx's error.
func (b *Backoff) Wait(ctx context.Context) error {
	timer := time.NewTimer(b.Next())
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}

// Reset makes the next pause the first again. Call it after a success.
func (b *Backoff) Reset() { b.ceiling = 0 }
