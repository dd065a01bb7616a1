package budget

import (
	"bytes"
	"crypto/tls"
	"net"
	"net/http"
	"runtime"
	"sync/atomic"
)

const (
	// lineCost is what net/http allocates for a line of a header, however short,
	// with the garbage of growing its map.
	lineCost = 384
	// freeHeader covers any ordinary header, which thus costs no account.
	freeHeader = 12 << 10
)

// Listener charges b for the large request headers that arrive on the TCP
// connections of l. The HTTP server must tell [Track] of their states.
func (b *Budget) Listener(l net.Listener) net.Listener { return listener{l, b} }

type listener struct {
	net.Listener
	budget *Budget
}

func (l listener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if tcp, ok := c.(*net.TCPConn); ok {
		return &headerConn{TCPConn: tcp, budget: l.budget}, err
	}
	return c, err
}

// A headerConn holds the cost of a request's header until the request is over,
// which for a WebSocket is when the connection closes.
type headerConn struct {
	*net.TCPConn
	budget     *Budget
	pastHeader atomic.Bool
	cost       atomic.Int64
	account    atomic.Pointer[Account]
}

// WritesTo returns the socket that gets every write unchanged, so that a
// WebSocket may write to it directly.
func (c *headerConn) WritesTo() *net.TCPConn { return c.TCPConn }

func (c *headerConn) Read(p []byte) (int, error) {
	n, err := c.TCPConn.Read(p)
	if c.pastHeader.Load() {
		return n, err
	}
	cost := 2*n + lineCost*bytes.Count(p[:n], []byte("\n"))
	if c.cost.Add(int64(cost)) <= freeHeader {
		return n, err
	}
	if c.account.Load() == nil {
		peer, _ := c.RemoteAddr().(*net.TCPAddr)
		c.account.Store(c.budget.Open(peer.AddrPort().Addr().Unmap().WithZone(""), func() { _ = c.TCPConn.Close() }))
	}
	if !c.account.Load().Hold(nil, cost) {
		return 0, net.ErrClosed
	}
	runtime.Gosched() // connections that this has cut off must run to free their memory
	return n, err
}

func (c *headerConn) Close() error {
	c.account.Load().Close()
	return c.TCPConn.Close()
}

// Track is an [http.Server.ConnState] hook for a [Budget.Listener].
func Track(conn net.Conn, state http.ConnState) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	c, ok := conn.(*headerConn)
	if !ok {
		return
	}
	c.pastHeader.Store(state == http.StateActive || state == http.StateHijacked)
	if state == http.StateIdle || state == http.StateClosed {
		c.cost.Store(0)
		c.account.Swap(nil).Close()
	}
}
