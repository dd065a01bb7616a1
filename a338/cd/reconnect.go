package cd

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

const (
	// maxPause is short because an alert may be waiting.
	maxPause = 5 * time.Second
	// steady is how long a connection must last for the pauses to start afresh,
	// so that a TV that accepts and then drops us is not hammered.
	steady = 10 * time.Second
)

// maintain replaces each link that fails, until the client is closed.
func (c *Client) maintain(l *link, dev Device) {
	pause := backoff.Backoff{Max: maxPause}
	for l != nil {
		since := time.Now()
		select {
		case <-l.conn.Done():
		case <-c.life.Done():
		}
		cause := l.conn.Err()
		l.conn.Close()
		if c.life.Err() != nil {
			return
		}
		c.announce(nil, Status{State: Disconnected, Device: dev, Err: cause})
		if time.Since(since) >= steady {
			pause.Reset()
		}
		l, dev = c.reconnect(dev, &pause)
	}
}

// reconnect tries until it has a link, or the client is closed and it returns nil.
func (c *Client) reconnect(dev Device, pause *backoff.Backoff) (*link, Device) {
	for {
		// The search runs beside the retries and cuts them short, since a dial
		// to an address that was given up may take long to fail.
		ctx, cancel := context.WithCancel(c.life)
		var search sync.WaitGroup
		moved := dev
		search.Go(func() {
			if now, ok := c.awaitMove(ctx, dev); ok {
				moved = now
				cancel()
			}
		})
		l, now := c.retry(ctx, dev, pause)
		cancel()
		search.Wait()
		if l != nil || c.life.Err() != nil {
			return l, now
		}
		dev = moved
		if l = c.resume(c.life, dev); l != nil {
			return l, dev
		}
	}
}

// awaitMove waits until dev is found with another endpoint. It gives up at once
// if there is nothing to know the TV by, or nowhere to look.
func (c *Client) awaitMove(ctx context.Context, dev Device) (Device, bool) {
	cfg := c.cfg
	if isUnset(cfg.Network) {
		if dev.foundOn == nil {
			return dev, false
		}
		cfg.Network = *dev.foundOn
	}
	if dev.UDN == "" {
		return dev, false
	}
	now, err := cfg.await(ctx, dev.UDN, dev.WSURL)
	if err != nil && ctx.Err() == nil {
		c.cfg.Logger.Warn("cannot search for the TV", "cause", err)
	}
	return now, err == nil
}

// retry tries the TV's last address until it has a link or ctx ends. Where it
// can, it reads the description first: the endpoint may have moved, or another
// TV may have been given the address.
func (c *Client) retry(ctx context.Context, dev Device, pause *backoff.Backoff) (*link, Device) {
	for pause.Wait(ctx) == nil {
		if dev.Location != "" {
			now, err := Describe(ctx, dev.Location, &c.cfg)
			if isStranger(now, dev) {
				continue
			}
			if err == nil {
				dev.ApplicationURL, dev.UserAgent = now.ApplicationURL, now.UserAgent
				dev.WSURL, dev.App2AppURL = now.WSURL, now.App2AppURL
			}
		}
		if l := c.resume(ctx, dev); l != nil {
			return l, dev
		}
	}
	return nil, dev
}

// isStranger reports whether the device now at the TV's address is another. A
// new UDN alone does not prove it, since some TVs make one up at each start.
func isStranger(now, was Device) bool {
	return now.Description != nil && was.Description != nil &&
		now.Description.Device.UDN != was.Description.Device.UDN &&
		now.Description.Device.FriendlyName != was.Description.Device.FriendlyName
}

// resume connects, restores every stream and announces the new link. It returns
// nil if the TV is not ready.
func (c *Client) resume(ctx context.Context, dev Device) *link {
	l, err := c.connect(ctx, dev)
	if err == nil {
		if err = c.restore(ctx, l, dev); err == nil {
			return l
		}
		l.conn.Close()
	}
	c.cfg.Logger.Debug("TV not reached", "url", dev.WSURL, "cause", err)
	return nil
}

// restore subscribes each listener on a new link. One that the TV now refuses
// for good is ended, so that it does not keep the others waiting.
func (c *Client) restore(ctx context.Context, l *link, dev Device) error {
	if err := c.takeTurn(ctx); err != nil {
		return err
	}
	defer c.endTurn()
	for _, ln := range c.snapshot() {
		if err := c.start(ctx, l, ln); isFinal(err) {
			ln.end(wrap("resubscribe", err))
			c.remove(ln)
		} else if err != nil {
			return err
		}
	}
	if err := c.sendOwedReceipts(ctx, l); err != nil {
		return err
	}
	c.announce(l, Status{State: Reconnected, Device: dev})
	return nil
}

// isFinal reports whether err is a refusal that asking again will not change.
func isFinal(err error) bool {
	passing := errors.Is(err, a338.ErrStandby) || errors.Is(err, a338.ErrNotEnoughResources) ||
		errors.Is(err, jsonrpc.InternalError)
	return isRefusal(err) && !passing || errors.Is(err, ErrNotGranted)
}

func (c *Client) connect(ctx context.Context, dev Device) (*link, error) {
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
	defer cancel()
	linked := make(chan struct{})
	defer close(linked)
	conn, err := jsonrpc.Dial(ctx, dev.WSURL, c.cfg.rpc(c.handler(linked), c.appID))
	if err != nil {
		return nil, err
	}
	l := &link{conn: conn, dev: dev, made: time.Now(), held: make(map[topic]struct{})}
	c.newest.Store(l)
	return l, nil
}
