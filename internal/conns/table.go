package conns

import (
	"container/list"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"sync"
)

// A Table bounds the connections of an HTTP server. It never refuses a new one:
// the host that holds the most loses its stalest. Hijacked connections belong
// to their handler, and are not counted.
type Table struct {
	limit int
	open  sync.WaitGroup // connections that net/http has yet to let go of

	mu    sync.Mutex
	conns map[net.Conn]*list.Element
	hosts byHost // of net.Conn, stalest first
}

// NewTable returns a table for limit connections, which must be at least 1.
func NewTable(limit int) *Table {
	return &Table{limit: limit, conns: map[net.Conn]*list.Element{}}
}

// Track is an [http.Server.ConnState] hook.
func (t *Table) Track(c net.Conn, state http.ConnState) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch state {
	case http.StateNew:
		t.open.Add(1)
		if len(t.conns) >= t.limit {
			t.evict()
		}
		t.conns[c] = t.hosts.add(hostOf(c), c)
	case http.StateActive, http.StateIdle:
		if e := t.conns[c]; e != nil {
			t.hosts.lists[hostOf(c)].MoveToBack(e)
		}
	case http.StateHijacked, http.StateClosed:
		t.remove(c)
		t.open.Done()
	}
}

// Wait waits until net/http has let go of every connection. Call it after the
// server's Serve has returned.
func (t *Table) Wait() { t.open.Wait() }

func (t *Table) remove(c net.Conn) {
	if e := t.conns[c]; e != nil { // or else it was evicted
		delete(t.conns, c)
		t.hosts.remove(hostOf(c), e)
	}
}

func (t *Table) evict() {
	c, _ := t.hosts.most(false).Front().Value.(net.Conn)
	t.remove(c)
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn() // a closing alert could wait for the peer
	}
	_ = c.Close()
}

// hostOf returns the zero address for a peer that is not on IP.
func hostOf(c net.Conn) netip.Addr {
	if c.RemoteAddr() == nil {
		return netip.Addr{}
	}
	addr, _ := netip.ParseAddrPort(c.RemoteAddr().String())
	return addr.Addr().Unmap()
}
