package screen

import (
	"net"
	"net/netip"
	"testing"
)

func numberedHost(n int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)}) }

func TestGuardedPortAdmitsRecentSubscribers(t *testing.T) {
	p := &twoWayPorts{guarded: true}
	for n := range maxSubscribers + 1 {
		p.addSubscriber(t.Context(), numberedHost(n))
	}
	for n, want := range map[int]bool{0: false, 1: true, maxSubscribers: true, maxSubscribers + 1: false} {
		if _, got := p.admit(numberedHost(n)); got != want {
			t.Errorf("host %d admitted: %t", n, got)
		}
	}
}

type pipeFrom struct {
	net.Conn
	from netip.Addr
}

func (c pipeFrom) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(c.from, 1))
}

func TestTwoWayPeersAreCapped(t *testing.T) {
	table := newPeerTable()
	defer table.close()
	table.setPrepared(true)
	for n := range table.limit + 1 {
		conn, _ := net.Pipe()
		if got := table.add(pipeFrom{conn, numberedHost(n)}); got != (n < table.limit) {
			t.Errorf("peer %d added: %t", n, got)
		}
	}
}

func TestFarthestReachingAddressIsAnnounced(t *testing.T) {
	var previous netip.Addr
	for _, text := range []string{"127.0.0.1", "fe80::1", "2001:db8::1", "192.0.2.1"} {
		a := netip.MustParseAddr(text)
		if !reachesAsFar(a, previous) || reachesAsFar(previous, a) || !reachesAsFar(a, a) {
			t.Errorf("%v does not outrank %v", a, previous)
		}
		previous = a
	}
}
