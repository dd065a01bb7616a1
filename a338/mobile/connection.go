package mobile

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/lifetime"
)

// A Connection is a link to one TV. Until it is closed it mends itself, also
// when the TV restarts or moves, and its listeners carry on.
type Connection struct {
	client    *cd.Client // nil if the application has used the bindings' constructor
	languages []string
	errors    *reporter
	life      lifetime.Group
}

// Connect connects to a TV. It blocks. If the cause of its error is CausePending,
// ask the user to allow this device on the TV, and call it again.
//
// A TV that asks its viewer knows the device by secret: random text of at least
// 16 bytes, which the application keeps, one for each TV. If secret is empty the
// TV goes by the address, and asks again when that changes.
func (c *Client) Connect(tv *TV, secret string) (*Connection, error) {
	if tv == nil {
		return nil, errors.New("connect: the TV is null")
	}
	cfg := c.config()
	cfg.Header = make(http.Header)
	if c.options.Name != "" {
		cfg.Header.Set(access.NameHeader, c.options.Name)
	}
	if secret != "" {
		cfg.Header.Set(access.SecretHeader, secret)
	}
	if url := c.options.LaunchURL; url != "" {
		cfg.Launch = &a338.Launch{Apps: []a338.App{{URL: url, Type: a338.AppNative}}}
	}
	conn := &Connection{languages: c.languages(), errors: c.errors}
	err := untilClosed(&c.work, func(ctx context.Context) (err error) {
		conn.client, err = cd.Dial(ctx, tv.device, cfg)
		return err
	})
	if err != nil {
		return nil, err
	}
	if !c.adopt(conn.client, &conn.life) {
		return nil, fmt.Errorf("connect: %w", net.ErrClosed)
	}
	return conn, nil
}

// Close disconnects, and ends the connection's subscriptions and channels. The
// TV will still launch the application for an alert; see CancelLaunch.
func (c *Connection) Close() {
	c.life.Stop()
	if c.client != nil {
		c.client.Close()
	}
}

// CancelLaunch tells the TV to stop launching the application for alerts, even
// if an earlier run asked it to. It blocks. Options.LaunchURL must be as it was then.
func (c *Connection) CancelLaunch() error {
	return c.do(func(ctx context.Context) error { return c.client.CancelLaunch(ctx) })
}

// do runs a request that Close interrupts.
func (c *Connection) do(request func(context.Context) error) error {
	if c.client == nil {
		return net.ErrClosed
	}
	return untilClosed(&c.life, request)
}

// start begins a task that ends with the connection.
func (c *Connection) start(name string, listener any, work func(context.Context, task)) *Subscription {
	t := task{name, c.errors}
	if c.client == nil || c.life.Closed() {
		t.report(net.ErrClosed)
		return &Subscription{}
	}
	return t.start(c.life.Context(), listener, func(ctx context.Context) { work(ctx, t) })
}

// A Status says how a connection stands. Events that the TV sends while it is
// down are missed.
type Status struct {
	// Connected is false while the connection is being mended.
	Connected bool

	// TV is the TV, where it was last reached.
	TV *TV

	// Error says why the connection is down; see CauseOf.
	Error error
}

// A StatusListener is given the status of a connection.
type StatusListener interface {
	OnStatus(status *Status) error
}

// WatchStatus gives the present status and each change.
func (c *Connection) WatchStatus(listener StatusListener) *Subscription {
	return c.start("status", listener, func(ctx context.Context, t task) {
		follow(ctx, t, c.client.Status, func(s cd.Status) error {
			return listener.OnStatus(&Status{Connected: s.State != cd.Disconnected, TV: newTV(s.Device), Error: s.Err})
		})
	})
}
