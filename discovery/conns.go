package discovery

import (
	"container/list"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"sync"
)

const maxConns = 2048

// A connTable bounds a server's connections. It makes room for a new one rather
// than refuse it, or silent connections could hold every place.
type connTable struct {
	limit int
	open  sync.WaitGroup // connections that net/http has yet to let go of

	mu    sync.Mutex
	conns map[net.Conn]*list.Element
	peers map[netip.Addr]*list.List // of net.Conn, stalest first
}

func newConnTable(limit int) *connTable {
	return &connTable{limit: limit, conns: map[net.Conn]*list.Element{}, peers: map[netip.Addr]*list.List{}}
}

// track is an [http.Server.ConnState] hook.
func (t *connTable) track(c net.Conn, state http.ConnState) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch state {
	case http.StateNew:
		t.open.Add(1)
		if len(t.conns) >= t.limit {
			t.evict()
		}
		t.add(c)
	case http.StateActive, http.StateIdle:
		if e := t.conns[c]; e != nil {
			t.peers[peerOf(c)].MoveToBack(e)
		}
	case http.StateHijacked, http.StateClosed:
		t.remove(c)
		t.open.Done()
	}
}

func (t *connTable) add(c net.Conn) {
	peer := peerOf(c)
	if t.peers[peer] == nil {
		t.peers[peer] = list.New()
	}
	t.conns[c] = t.peers[peer].PushBack(c)
}

func (t *connTable) remove(c net.Conn) {
	e := t.conns[c]
	if e == nil {
		return // evicted
	}
	delete(t.conns, c)
	peer := peerOf(c)
	if t.peers[peer].Remove(e); t.peers[peer].Len() == 0 {
		delete(t.peers, peer)
	}
}

// evict closes the stalest connection of the peer that holds the most.
func (t *connTable) evict() {
	var most *list.List
	for _, held := range t.peers {
		if most == nil || held.Len() > most.Len() {
			most = held
		}
	}
	c, _ := most.Front().Value.(net.Conn)
	t.remove(c)
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn() // a closing alert could wait for the peer
	}
	_ = c.Close()
}

func peerOf(c net.Conn) netip.Addr { return addrPortOf(c.RemoteAddr()).Addr() }
