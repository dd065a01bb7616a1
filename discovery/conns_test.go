package discovery

import (
	"net"
	"net/http"
	"net/netip"
	"testing"

	"github.com/secondscreen/secondscreen/internal/conns"
)

type fakeConn struct {
	net.Conn
	addr   string
	closed bool
}

func (c *fakeConn) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(c.addr))
}
func (c *fakeConn) LocalAddr() net.Addr { return c.RemoteAddr() }
func (c *fakeConn) Close() error        { c.closed = true; return nil }

func TestSilentConnectionsLockNobodyOut(t *testing.T) {
	table := conns.NewTable(conns.HTTP.Limit())
	var all []*fakeConn
	connect := func(addr string) *fakeConn {
		c := &fakeConn{addr: addr}
		all = append(all, c)
		table.Track(c, http.StateNew)
		return c
	}
	phone, busy := connect(hostA), connect(hostB)
	table.Track(connect(hostB), http.StateHijacked)
	stalest := connect(hostB)
	for range conns.HTTP.Limit() - 3 {
		connect(hostB)
	}
	table.Track(busy, http.StateActive)
	for _, c := range all {
		if c.closed {
			t.Fatal("a connection within the limit was closed")
		}
	}
	connect(host6)
	for i, c := range all {
		if c.closed != (c == stalest) {
			t.Errorf("connection %d: closed = %v", i, c.closed)
		}
	}
	for range 2 * conns.HTTP.Limit() {
		connect(hostB)
	}
	if phone.closed {
		t.Error("one peer's flood closed another's connection")
	}
}

type fakeListener struct {
	net.Listener
	waiting []*fakeConn
}

func (l *fakeListener) Accept() (net.Conn, error) {
	if len(l.waiting) == 0 {
		return nil, net.ErrClosed
	}
	c := l.waiting[0]
	l.waiting = l.waiting[1:]
	return c, nil
}

func TestConnectionToAnotherInterfaceIsDropped(t *testing.T) {
	outside, inside := &fakeConn{addr: hostA}, &fakeConn{addr: "[::ffff:127.0.0.1]:80"}
	n := Network{Interfaces: []string{"absent0"}}
	l := guardedListener{Listener: &fakeListener{waiting: []*fakeConn{outside, inside}}, network: n}
	if c, err := l.Accept(); c != inside || !outside.closed {
		t.Errorf("Accept = %v, %v; other closed: %v", c, err, outside.closed)
	}
	if got := reachable(netip.IPv6Unspecified(), nil); got != localhost {
		t.Errorf("with no address of its own the server is at %v", got)
	}
}
