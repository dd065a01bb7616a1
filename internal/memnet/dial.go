package memnet

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
)

// A dial asks for an absent machine once a second, and gives up after three
// tries, as ARP does.
const (
	dialInterval = time.Second
	dialTries    = 3
)

// A listener is a TCP socket that listens. One port has at most one.
type listener struct {
	process *Process
	local   netip.AddrPort
	changed sync.Cond
	waiting []*conn // connected, and not yet accepted
	closed  bool
}

// Listen opens a TCP listener at an address such as ":0" or "192.168.1.20:80".
func (p *Process) Listen(network, address string) (net.Listener, error) {
	local, err := parseTCP(network, address)
	p.lan.mu.Lock()
	defer p.lan.mu.Unlock()
	m := p.machine
	switch {
	case err != nil:
	case p.killed:
		err = net.ErrClosed
	case !local.Addr().IsUnspecified() && !m.answersAt(local.Addr()):
		err = syscall.EADDRNOTAVAIL
	case m.listeners[local.Port()] != nil:
		err = syscall.EADDRINUSE
	}
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: network, Err: err}
	}
	if local.Port() == 0 {
		local = netip.AddrPortFrom(local.Addr(), m.freePort())
	}
	l := &listener{process: p, local: local}
	l.changed.L = &p.lan.mu
	m.listeners[local.Port()] = l
	return l, nil
}

// DialContext connects to an IP address and port. There are no host names.
func (p *Process) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	if strings.HasPrefix(network, "udp") {
		return p.dialUDP(address)
	}
	remote, err := parseTCP(network, address)
	for tries := 0; err == nil; {
		var c *conn
		switch c, err = p.connect(remote); {
		case c != nil:
			return c, nil
		case err == syscall.EAGAIN: //nolint:errorlint // connect does not wrap
			err = pause(ctx)
		case err == syscall.EHOSTUNREACH && tries < dialTries: //nolint:errorlint // as above
			tries++
			err = pause(ctx)
		}
	}
	return nil, &net.OpError{Op: "dial", Net: network, Addr: net.TCPAddrFromAddrPort(remote), Err: err}
}

func pause(ctx context.Context) error {
	select {
	case <-time.After(dialInterval):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func parseTCP(network, address string) (netip.AddrPort, error) {
	if !strings.HasPrefix(network, "tcp") {
		return netip.AddrPort{}, net.UnknownNetworkError(network)
	}
	return parseAddress(address)
}

// parseAddress reads an IP address and port. Without a host it is the wildcard.
func parseAddress(address string) (netip.AddrPort, error) {
	if strings.HasPrefix(address, ":") {
		address = "[::]" + address
	}
	return netip.ParseAddrPort(address)
}

// connect makes one attempt. It fails with EAGAIN while p is suspended.
func (p *Process) connect(remote netip.AddrPort) (*conn, error) {
	p.lan.mu.Lock()
	defer p.lan.mu.Unlock()
	addr := remote.Addr()
	source, routed := p.machine.sourceFor(addr)
	server := p.lan.owner(addr)
	switch {
	case p.killed:
		return nil, net.ErrClosed
	case p.suspended:
		return nil, syscall.EAGAIN
	case addr.Zone() == "" && zoned(addr) != addr:
		return nil, syscall.EINVAL // a link-local address needs its zone
	case !routed:
		return nil, syscall.ENETUNREACH
	case server == nil:
		return nil, syscall.EHOSTUNREACH
	}
	l := server.listeners[remote.Port()]
	if l == nil || !l.local.Addr().IsUnspecified() && zoned(l.local.Addr()) != zoned(addr) {
		return nil, syscall.ECONNREFUSED
	}
	near := newConn(p, netip.AddrPortFrom(source, p.machine.freePort()))
	far := newConn(l.process, netip.AddrPortFrom(zoned(addr), remote.Port()))
	near.peer, far.peer = far, near
	p.lan.conns = slices.DeleteFunc(p.lan.conns, func(c *conn) bool { return c.closed && c.peer.closed })
	p.lan.conns = append(p.lan.conns, near, far)
	l.waiting = append(l.waiting, far)
	l.changed.Broadcast()
	return near, nil
}

func (l *listener) Accept() (net.Conn, error) {
	l.changed.L.Lock()
	defer l.changed.L.Unlock()
	for !l.closed && (len(l.waiting) == 0 || l.process.suspended) {
		l.changed.Wait()
	}
	if l.closed {
		return nil, net.ErrClosed
	}
	c := l.waiting[0]
	l.waiting = l.waiting[1:]
	return c, nil
}

func (l *listener) Addr() net.Addr { return net.TCPAddrFromAddrPort(l.local) }

func (l *listener) Close() error {
	l.changed.L.Lock()
	defer l.changed.L.Unlock()
	l.close()
	return nil
}

func (l *listener) close() {
	if l.closed {
		return
	}
	delete(l.process.machine.listeners, l.local.Port())
	for _, c := range l.waiting {
		c.abort()
	}
	l.closed, l.waiting = true, nil
	l.changed.Broadcast()
}
