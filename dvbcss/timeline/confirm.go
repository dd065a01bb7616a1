package timeline

import (
	"context"
	"fmt"
	"time"
)

const (
	defaultMaxAge = time.Second
	minMaxAge     = 4 * time.Millisecond

	// pingsPerMaxAge leaves most of MaxAge for a slow answer.
	pingsPerMaxAge = 4
)

// confirm pings the TV until the connection ends. The TV sends nothing while its
// timestamp holds, so a broken link looks like steady play. A pong tells them
// apart: it travels behind all that the TV wrote before the ping reached it.
func (c *Client) confirm(ended <-chan struct{}) {
	tick := time.NewTicker(c.maxAge / pingsPerMaxAge)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
		case <-ended:
			return
		}
		// A late pong says nothing of the time since its ping, so that is what counts.
		asked := time.Now()
		if c.conn.Ping(context.Background()) != nil {
			continue // the reader reports a broken connection
		}
		c.mu.Lock()
		c.confirmed = asked
		c.mu.Unlock()
	}
}

// checkAge fails if the TV may have changed its timestamp unheard for too long.
func (c *Client) checkAge() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	// The time of day counts too, since the monotonic clock may stop in a suspend.
	age := max(time.Since(c.confirmed), time.Since(c.confirmed.Round(0)))
	if c.maxAge > 0 && age > c.maxAge {
		return fmt.Errorf("%w: its timestamp was last confirmed %v ago", ErrOutOfSync, age.Round(time.Millisecond))
	}
	return nil
}
