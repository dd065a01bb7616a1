package cd

import (
	"context"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
)

// A list of guide URLs can take many seconds on weak Wi-Fi, and nothing
// overtakes a message in flight. So the guide has a connection of its own, held
// by a second Client that lives no longer than the first one's link.

const (
	// guideDialTimeout is short, since the main connection will do instead.
	guideDialTimeout = 3 * time.Second
	// guideRedialPause is the least time between two attempts beside one link.
	guideRedialPause = time.Minute
)

// A guideLine is the state of the guide's connection.
type guideLine struct {
	turn chan struct{} // guards the rest, across a dial

	client  *Client // nil if the last attempt failed
	beside  *link   // the main link at the last attempt
	tried   time.Time
	ousting bool // the TV ends one connection when it gets another
}

// onGuideClient calls do with the client that carries the guide. That is c
// itself if the TV allows no second connection, or has just ended it.
func (c *Client) onGuideClient(ctx context.Context, do func(*Client) error) error {
	second, err := c.guideClient(ctx)
	if err != nil {
		return err
	}
	if second != nil {
		err = do(second)
		if err == nil || ctx.Err() != nil || second.link.Load().conn.Err() == nil {
			return err
		}
	}
	return do(c)
}

// guideClient returns the second client, which it dials if need be, or nil.
func (c *Client) guideClient(ctx context.Context) (*Client, error) {
	g := &c.guideLine
	select {
	case g.turn <- struct{}{}:
		defer func() { <-g.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	l, err := c.current()
	switch {
	case err != nil:
		return nil, err
	case g.beside == l && g.client != nil && g.client.link.Load().conn.Err() == nil:
		return g.client, nil
	case g.ousting || g.beside == l && time.Since(g.tried) < guideRedialPause:
		return nil, nil
	}

	second, err := c.dialBeside(ctx, l)
	if err != nil && ctx.Err() != nil {
		return nil, ctx.Err()
	}
	g.client, g.beside, g.tried = second, l, time.Now()
	if err != nil {
		c.cfg.Logger.Debug("the guide shares the main connection", "err", err)
	}
	if l.conn.Err() == nil {
		return second, nil
	}
	g.ousting = true
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
	defer cancel()
	c.awaitConnection(ctx)
	return nil, nil
}

// dialBeside makes a second connection to the TV of l, and sees that both answer.
func (c *Client) dialBeside(ctx context.Context, l *link) (*Client, error) {
	ctx, stop := c.untilClose(ctx)
	defer stop(nil)
	ctx, cancel := context.WithTimeout(ctx, guideDialTimeout)
	defer cancel()

	second := newClient(c.cfg)
	second.resumed = c.resumed
	second.appID = receipt.NoApp // so that the TV never takes it for a launched application
	own, err := second.connect(ctx, l.dev)
	if err == nil {
		err = own.conn.Ping(ctx)
		_ = l.conn.Ping(ctx) // the caller looks at whether l has ended
		if err == nil && c.work.Go(func() { c.holdBeside(l, second) }) {
			return second, nil
		}
		own.conn.Close()
	}
	second.Close()
	return nil, err
}

// holdBeside closes the second client when its link or l ends.
func (c *Client) holdBeside(l *link, second *Client) {
	own := second.link.Load()
	select {
	case <-own.conn.Done():
	case <-l.conn.Done(): // as it is when c is closed
	}
	ousted := own.conn.Err() == nil && time.Since(own.made) < guideDialTimeout
	own.conn.Close()
	second.Close()
	if ousted {
		c.guideLine.turn <- struct{}{}
		c.guideLine.ousting = true
		<-c.guideLine.turn
	}
}

// awaitConnection waits until the client is connected and its streams are
// restored, or it is closed, or ctx ends.
func (c *Client) awaitConnection(ctx context.Context) {
	ctx, stop := c.untilClose(ctx)
	defer stop(nil)
	statuses := c.status.Open(ctx, c.cfg.MaxUnread)
	defer statuses.Close()
	for status := range statuses.All() {
		if status.State != Disconnected && c.link.Load().conn.Err() == nil {
			return
		}
	}
}

// launchesOnGuide reports whether the guide is registered for launch. The TV
// then notifies it on each connection that stands for the application.
func (cfg *Config) launchesOnGuide() bool {
	return cfg.Launch != nil &&
		(slices.Contains(cfg.LaunchOn, a338.MsgServiceGuideChange) || slices.Contains(cfg.LaunchOn, a338.MsgAll))
}
