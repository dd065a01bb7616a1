package cd

import (
	"context"
	"errors"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/redial"
	"github.com/secondscreen/secondscreen/internal/ws"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// maintain replaces each link that fails, until the client is closed.
func (c *Client) maintain(dev Device) {
	loop := redial.Loop[Device]{Hold: c.hold, Dial: c.redial, Status: &c.status, Logger: c.cfg.Logger}
	// A search needs a network to look on, and a UDN to know the TV by.
	search := c.cfg
	if isUnset(search.Network) && dev.foundOn != nil {
		search.Network = *dev.foundOn
	}
	if dev.UDN != "" && (dev.foundOn != nil || !isUnset(search.Network)) {
		loop.Search = search.awaitMove
	}
	_ = loop.Run(recheck.With(c.work.Context(), c.resumed), dev) // only Close ends it
}

// hold waits until the link fails or ctx ends, and closes it.
func (c *Client) hold(ctx context.Context) error {
	conn := c.link.Load().conn
	defer conn.Close()
	select {
	case <-conn.Done():
	case <-ctx.Done():
	}
	return conn.Err()
}

var errStranger = errors.New("another device has the TV's address")

// redial connects and restores every stream. Where it can, it reads the
// description first: the endpoint may have moved, or another TV may have been
// given the address.
func (c *Client) redial(ctx context.Context, dev Device) (Device, error) {
	if dev.Location != "" {
		now, err := Describe(ctx, dev.Location, &c.cfg)
		if isStranger(now, dev) {
			return dev, errStranger
		}
		if err == nil {
			dev.ApplicationURL, dev.UserAgent = now.ApplicationURL, now.UserAgent
			dev.WSURL, dev.App2AppURL = now.WSURL, now.App2AppURL
		}
	}
	l, err := c.connect(ctx, dev)
	if err != nil {
		return dev, err
	}
	if err = c.restore(ctx, l); err != nil {
		l.conn.Close()
	}
	return dev, err
}

// isStranger reports whether the device now at the TV's address is another. A
// new UDN alone does not prove it, since some TVs make one up at each start.
func isStranger(now, was Device) bool {
	return now.Description != nil && was.Description != nil &&
		now.Description.Device.UDN != was.Description.Device.UDN &&
		now.Description.Device.FriendlyName != was.Description.Device.FriendlyName
}

// restore subscribes each listener on a new link. One that the TV now refuses
// for good is ended, so that it does not keep the others waiting.
func (c *Client) restore(ctx context.Context, l *link) error {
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
	return c.sendOwedReceipts(ctx, l)
}

// isFinal reports whether err is a refusal that asking again will not change.
func isFinal(err error) bool {
	passing := errors.Is(err, a338.ErrStandby) || errors.Is(err, a338.ErrNotEnoughResources) ||
		errors.Is(err, jsonrpc.InternalError)
	return isRefusal(err) && !passing || errors.Is(err, ErrNotGranted)
}

// connect makes a new link the client's own.
func (c *Client) connect(ctx context.Context, dev Device) (*link, error) {
	ctx, cancel := context.WithTimeout(recheck.With(ctx, c.resumed), c.cfg.Timeout)
	defer cancel()
	linked := make(chan struct{})
	defer close(linked)
	l := &link{dev: dev, held: make(map[topic]struct{})}
	conn, err := jsonrpc.Dial(ws.CountArrivals(ctx, &l.arrivals), dev.WSURL, c.cfg.rpc(c.handler(linked), c.appID))
	if err != nil {
		return nil, err
	}
	l.conn, l.made = conn, time.Now()
	c.link.Store(l)
	return l, nil
}
