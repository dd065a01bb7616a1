package cd

import (
	"context"
	"sync/atomic"
	"time"
)

// minGuidePoll is the least time between two polls of the guide.
const minGuidePoll = 30 * time.Second

// A poller queries a state whose notifications the TV does not grant.
type poller struct {
	method string
	params any
	period time.Duration
	query  func(context.Context, *link) error // passes the answer on to the stream

	on atomic.Pointer[link] // the last link on which the subscription was refused
}

// newPoller returns nil unless the user allows polling.
func (c *Client) newPoller(method string, params any, minPeriod time.Duration, query func(context.Context, *link) error) *poller {
	if c.cfg.Poll <= 0 {
		return nil
	}
	return &poller{method: method, params: params, period: max(c.cfg.Poll, minPeriod), query: query}
}

// beginPolling has p poll on l, where its subscription met with refusal. That
// refusal stands if the TV will not answer the query either.
func (c *Client) beginPolling(ctx context.Context, l *link, p *poller, refusal error) error {
	switch err := c.call(ctx, l, p.method, p.params, nil); {
	case isFinal(err):
		return refusal
	case err != nil && !isRefusal(err):
		return err
	}
	c.cfg.Logger.Info("polling, as the TV grants no notification", "method", p.method, "period", p.period)
	p.on.Store(l)
	return nil
}

// keepPolling polls for ln until ctx ends, on those links that need it. The period
// runs from each answer, so a slow TV is never asked twice at once.
func (c *Client) keepPolling(ctx context.Context, ln *listener) {
	for {
		select {
		case <-time.After(ln.poll.period):
		case <-ctx.Done():
			return
		}
		l, err := c.current()
		if err != nil || l != ln.poll.on.Load() {
			continue
		}
		ln.reset() // or a stray notification would outrank every later answer
		if err := ln.poll.query(ctx, l); err != nil {
			c.cfg.Logger.Debug("a poll failed", "method", ln.poll.method, "err", err)
		}
	}
}
