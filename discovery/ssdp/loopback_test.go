package ssdp

import (
	"net"
	"net/netip"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func onLoopback(t *testing.T, group netip.AddrPort) *Node {
	t.Helper()
	n, err := Listen(Config{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{group}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { n.Close() })
	return n
}

func next(t *testing.T, events *Stream[Event], want EventKind) Service {
	t.Helper()
	e, err := events.Next(testenv.Context(t))
	if err != nil || e.Kind != want {
		t.Fatalf("got %+v, %v; want %s", e, err, want)
	}
	return e.Service
}

func TestNodesShareAPortOnLoopback(t *testing.T) {
	group := testenv.Group(t)
	device, phone := onLoopback(t, group), onLoopback(t, group)
	events := watchFor(t, phone, primary)
	ad := tv
	ad.DevName = "Den"
	withdraw := advertise(t, device, "0.0.0.0:80", ad)
	s := next(t, events, Found)
	if s.DevName == "" { // the announcement came before the reply
		s = next(t, events, Changed)
	}
	equal(t, []string{s.Location, s.From.Addr().String(), s.Interface, s.DevName},
		[]string{"http://127.0.0.1:80/d.xml", "127.0.0.1", testenv.Loopback(t), "Den"})
	withdraw()
	next(t, events, Lost)
}

func TestRepliesToTheGroupsPortAreHeard(t *testing.T) {
	group := testenv.Group(t)
	events := watchFor(t, onLoopback(t, group), primary)
	c, err := net.DialUDP("udp4", nil, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(group.Port())})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	if _, err := c.Write([]byte(response(primary, "uuid:a", "here"))); err != nil {
		t.Fatal(err)
	}
	equal(t, next(t, events, Found).Location, "here")
}
