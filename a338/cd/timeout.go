package cd

import (
	"context"
	"time"
)

// maxAhead bounds the bytes of long messages for which a request waits, so that
// a TV that talks and never answers is given up. It is four of the largest.
const maxAhead = 16 << 20

// withTimeout returns a context for a request on l. It ends with the cause
// [context.DeadlineExceeded] after a Timeout in which no long message was
// arriving, since that may be the answer or lie ahead of it.
func (c *Client) withTimeout(ctx context.Context, l *link) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	start := l.arrivals.Load()
	var check func(seen int64)
	check = func(seen int64) {
		now := l.arrivals.Load()
		if now == seen || now-start > maxAhead || ctx.Err() != nil {
			cancel(context.DeadlineExceeded)
			return
		}
		again := time.AfterFunc(c.cfg.Timeout, func() { check(now) })
		context.AfterFunc(ctx, func() { again.Stop() })
	}
	timer := time.AfterFunc(c.cfg.Timeout, func() { check(start) })
	return ctx, func() {
		timer.Stop()
		cancel(nil)
	}
}
