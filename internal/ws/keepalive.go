package ws

import (
	"context"
	"errors"
	"time"
)

const (
	defaultKeepAlive = 15 * time.Second
	pingRetry        = 5 * time.Second
)

// ErrSilent ends a connection whose peer has stopped answering pings.
var ErrSilent = errors.New("websocket peer does not answer pings")

// schedulePing uses a timer so that an idle connection needs no goroutine.
func (c *Conn) schedulePing(interval time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return
	}
	c.pinging.Add(1)
	c.pinger = time.AfterFunc(interval, func() {
		defer c.pinging.Done()
		if c.silentFor(interval) {
			_ = c.end(ErrSilent)
			c.abort()
		}
		c.schedulePing(interval)
	})
}

// silentFor pings the peer and reports whether d passed with no sign of life.
func (c *Conn) silentFor(d time.Duration) bool {
	c.heard.Store(false)
	ctx, cancel := context.WithTimeout(context.Background(), d)
	defer cancel()
	// Any error but the deadline is one that Read reports.
	return errors.Is(c.Ping(ctx), context.DeadlineExceeded) && !c.heard.Load()
}

// Ping waits until the peer answers a ping, ctx ends or the connection does.
func (c *Conn) Ping(ctx context.Context) error {
	// Of several pings only the last may be sent, or answered (RFC 6455 5.5.3), so
	// ask again.
	for ctx.Err() == nil {
		attempt, cancel := context.WithTimeout(ctx, pingRetry)
		err := c.ws.Ping(attempt)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
		// If ctx is about to report the same deadline, do not ask again: the library
		// drops the connection when a context ends during the write of a ping.
		if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
			<-ctx.Done()
		}
	}
	return ctx.Err()
}
