package dvbcss

import (
	"io"
	"net"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/netif"
)

// A senderScript reports one empty datagram from each sender. It has no socket.
type senderScript struct {
	net.PacketConn
	senders []string
}

func (s *senderScript) ReadFrom([]byte) (int, net.Addr, error) {
	if len(s.senders) == 0 {
		return 0, nil, io.EOF
	}
	from := netip.AddrPortFrom(netip.MustParseAddr(s.senders[0]), 6677)
	s.senders = s.senders[1:]
	return 0, net.UDPAddrFromAddrPort(from), nil
}

func TestWallClockHearsOnlyTheLocalNetwork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		subnet, listings := "192.0.2.1/24", 0
		script := &senderScript{}
		conn := &onLinkConn{PacketConn: script, list: func() []netif.Interface {
			listings++
			return []netif.Interface{{Name: "lan", Index: 7, Prefixes: []netip.Prefix{netip.MustParsePrefix(subnet)}}}
		}}
		hears := func(senders []string, want ...string) {
			t.Helper()
			script.senders = senders
			var got []string
			for _, from, err := conn.ReadFrom(nil); err == nil; _, from, err = conn.ReadFrom(nil) {
				got = append(got, from.(*net.UDPAddr).IP.String())
			}
			if !slices.Equal(got, want) {
				t.Errorf("heard %q, want %q", got, want)
			}
		}
		hears([]string{"203.0.113.9", "::ffff:192.0.2.7", "2001:db8::1", "::1", "fe80::1%lan", "fe80::2%wan", "fe80::3%7", "fe80::4%8"},
			"192.0.2.7", "::1", "fe80::1", "fe80::3")
		if listings != 1 {
			t.Errorf("listed the interfaces %d times", listings)
		}
		subnet = "203.0.113.1/24"
		time.Sleep(linksMaxAge)
		hears([]string{"203.0.113.9", "192.0.2.7"}, "203.0.113.9")
	})
}
