// Package gated holds what a server needs in order to stand behind an
// access.Gate: a mark for the requests of a search, and a connection that ends
// when its device is revoked.
package gated

import (
	"context"
	"net"
	"net/http"
)

// Discovery marks a handler's requests as part of a search, which a gate lets
// through without asking the viewer. Give it directly to access.Policy.Wrap.
type Discovery struct {
	http.Handler

	// Only picks the requests that are marked. Default: all are.
	Only func(*http.Request) bool
}

// IsDiscovery reports whether h is a [Discovery] that marks r.
func IsDiscovery(h http.Handler, r *http.Request) bool {
	d, ok := h.(Discovery)
	return ok && (d.Only == nil || d.Only(r))
}

// Conn returns c, closed when allowed ends. Closing takes a moment, so Read and
// Write also check allowed: no byte passes once it has ended.
func Conn(allowed context.Context, c net.Conn) net.Conn {
	if allowed.Done() == nil {
		return c
	}
	return &conn{Conn: c, allowed: allowed, stop: context.AfterFunc(allowed, func() { _ = c.Close() })}
}

type conn struct {
	net.Conn
	allowed context.Context
	stop    func() bool
}

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.allowed.Err() != nil {
		return 0, net.ErrClosed
	}
	return n, err
}

func (c *conn) Write(p []byte) (int, error) {
	if c.allowed.Err() != nil {
		return 0, net.ErrClosed
	}
	return c.Conn.Write(p)
}

// NetConn returns the connection beneath, so that its send queue can be measured.
func (c *conn) NetConn() net.Conn { return c.Conn }

func (c *conn) Close() error {
	c.stop()
	return c.Conn.Close()
}
