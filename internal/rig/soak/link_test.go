//go:build soak

package soak

import (
	"context"
	"net"
	"net/http"
	"sync"
	"time"
)

// A link is a phone's way to the TV, which a test can spoil.
type link struct {
	mu        sync.Mutex
	latest    *linkConn
	stalled   time.Time  // until when nothing is read
	abandoned []net.Conn // open, as far as the TV knows
}

type linkConn struct {
	*net.TCPConn
	link *link
	gone bool // under the link's lock
}

func (l *link) client(dialer *net.Dialer) *http.Client {
	dial := func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := dialer.DialContext(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		l.latest = &linkConn{TCPConn: conn.(*net.TCPConn), link: l}
		return l.latest, nil
	}
	return &http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
}

// stall stops the phone reading for a while.
func (l *link) stall() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stalled = time.Now().Add(700 * time.Millisecond)
}

// reset breaks the connection so that both ends know.
func (l *link) reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	_ = l.latest.SetLinger(0)
	l.latest.TCPConn.Close()
}

// vanish breaks the connection for the phone, and leaves the TV's end half open.
func (l *link) vanish() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.latest.gone = true
	_ = l.latest.SetDeadline(time.Now())
	l.abandoned = append(l.abandoned, l.latest.TCPConn)
}

// sweep closes what vanish left open.
func (l *link) sweep() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.abandoned {
		conn.Close()
	}
	l.abandoned = nil
}

func (c *linkConn) Read(p []byte) (int, error) {
	c.link.mu.Lock()
	until := c.link.stalled
	c.link.mu.Unlock()
	time.Sleep(time.Until(until))
	return c.TCPConn.Read(p)
}

func (c *linkConn) Close() error {
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	if c.gone {
		return nil
	}
	return c.TCPConn.Close()
}
