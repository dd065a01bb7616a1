package app2app

import (
	"net/netip"
	"testing"
)

func TestCrowdingHostGivesWayInTheLobby(t *testing.T) {
	from := func(host byte) *end { return &end{side: remote, host: netip.AddrFrom4([4]byte{192, 0, 2, host})} }
	ends := []*end{from(1), from(2), from(1), from(2), from(1), from(3)}
	l := lobby{remote: ends}
	for host, want := range map[byte]*end{1: nil, 2: nil, 3: ends[4], 4: ends[4]} {
		if got := l.surplus(from(host)); got != want {
			t.Errorf("for host %d: %p gives way, want %p", host, got, want)
		}
	}
}
