package conns

import (
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
)

var hostA, hostB, hostC = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2"), netip.MustParseAddr("2001:db8::1")

func TestPlacesAreSharedAmongHosts(t *testing.T) {
	const limit = 5
	var places Places
	var all []*Place
	var lost [2 * limit]atomic.Bool
	take := func(host netip.Addr) (granted int) {
		for range limit + 1 {
			if p := places.Take(host, limit); p != nil {
				i := len(all)
				p.OnLoss(func() { lost[i].Store(true) })
				all = append(all, p)
				granted++
			}
		}
		return granted
	}
	// A has all five, then gives two to B, cannot win them back, and gives one to C.
	if got, want := []int{take(hostA), take(hostB), take(hostA), take(hostC)}, []int{5, 2, 0, 1}; !slices.Equal(got, want) {
		t.Fatalf("granted %v, want %v", got, want)
	}
	for i, p := range all {
		p.Leave()
		if want := i >= 2 && i < 5; lost[i].Load() != want {
			t.Errorf("place %d: lost = %v", i, !want)
		}
	}
	if places.hosts.total != 0 || len(places.hosts.lists) != 0 {
		t.Errorf("left over: %+v", places.hosts)
	}
}

func TestPlaceLostBeforeOnLoss(t *testing.T) {
	var places Places
	places.Take(hostA, 2)
	newest := places.Take(hostA, 2)
	places.Take(hostB, 2)
	told := false
	newest.OnLoss(func() { told = true })
	newest.Leave()
	if !told {
		t.Error("the loss went untold")
	}
	if places.Take(hostC, 2) != nil {
		t.Error("a host lost its only place, or a lost place was given up twice")
	}
}

type fakeConn struct {
	net.Conn
	host   netip.Addr
	closed bool
}

func (c *fakeConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: c.host.AsSlice(), Port: 80} }
func (c *fakeConn) Close() error         { c.closed = true; return nil }

func TestTableEvictsTheStalestOfTheLargestHost(t *testing.T) {
	table := NewTable(3)
	all := []*fakeConn{{host: hostA}, {host: hostB}, {host: hostB}, {host: hostC}}
	for _, c := range all[:3] {
		table.Track(c, http.StateNew)
	}
	table.Track(all[1], http.StateActive)
	table.Track(all[3], http.StateNew)
	for i, c := range all {
		if c.closed != (i == 2) {
			t.Errorf("connection %d: closed = %v", i, c.closed)
		}
		table.Track(c, http.StateClosed)
	}
	table.Wait()
}
