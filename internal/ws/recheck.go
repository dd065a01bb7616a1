package ws

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/internal/recheck"
)

// checkOn checks the connection each time that signal is raised, until it ends.
// It must be called before the first Read.
func (c *Conn) checkOn(signal *recheck.Signal) {
	if c.pulse.arrivals == nil {
		c.pulse.arrivals = new(atomic.Int64)
	}
	raised := signal.Next()
	c.pinging.Go(func() {
		for {
			changed := c.pulse.nextChange(math.MaxUint64) // also closed at the end
			if c.hasEnded() {
				return
			}
			select {
			case <-changed:
			case <-raised:
				raised = signal.Next()
				c.check()
			}
		}
	})
}

func (c *Conn) hasEnded() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err != nil
}

// check ends the connection unless the peer answers a ping. Other messages prove
// nothing, since they may have arrived while the application was suspended. But
// the wait goes on while a long one, in either direction, may hold the pong up,
// and while the reader is too busy to have come to it.
//
// A Close in the second half of the wait gets the verdict at once, since the peer
// has then been silent for as long as Close would wait for it.
func (c *Conn) check() {
	ahead := c.out.meter.written.Load()
	progress := func() int64 { return c.pulse.arrivals.Load() + min(c.out.meter.delivered(), ahead) }
	for {
		before := progress()
		var midway atomic.Uint32
		sample := time.AfterFunc(recheck.Timeout/2, func() { midway.Store(c.pulse.reads.Load()) })
		ctx, cancel := context.WithTimeout(context.Background(), recheck.Timeout)
		err := c.Ping(ctx)
		cancel()
		sample.Stop()
		if err == nil {
			return
		}
		reads := c.pulse.reads.Load()
		idle := reads%2 == 1 && reads == midway.Load() // in one wait since midway
		if idle && progress() == before {
			_ = c.end(ErrSilent)
			c.abort()
		}
		if c.hasEnded() {
			return
		}
	}
}
