package netif

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func with(prefixes string) Interface {
	var i Interface
	for p := range strings.FieldsSeq(prefixes) {
		i.Prefixes = append(i.Prefixes, netip.MustParsePrefix(p))
	}
	return i
}

func TestSelect(t *testing.T) {
	all := []Interface{{Name: "lo", Loopback: true}, {Name: "lan", Multicast: true}, {Name: "tun"}}
	for names, want := range map[string]string{"": "lo lan ", "tun absent": "tun ", "absent": ""} {
		var got strings.Builder
		for _, i := range Select(all, strings.Fields(names)) {
			got.WriteString(i.Name + " ")
		}
		if got.String() != want {
			t.Errorf("Select(%q) = %q, want %q", names, got.String(), want)
		}
	}
}

func TestSourcesSuitTheGroup(t *testing.T) {
	for _, c := range []struct{ prefixes, group, want string }{
		{"169.254.0.1/16 10.0.0.1/24 10.0.0.2/24 10.0.1.1/24 fe80::1/64", "239.255.255.250", "[10.0.0.1 10.0.1.1]"},
		{"169.254.0.1/16", "239.255.255.250", "[169.254.0.1]"},
		{"fd00::1/64 fe80::1/64", "ff02::c", "[fe80::1]"},
		{"fd00::1/64 fe80::1/64", "ff05::c", "[fd00::1]"},
		{"10.0.0.1/24", "ff02::c", "[]"},
	} {
		if got := fmt.Sprint(with(c.prefixes).Sources(netip.MustParseAddr(c.group))); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestAddressesCompareWithoutZoneOrMapping(t *testing.T) {
	i := with("10.0.0.1/24 fe80::1/64")
	for addr, want := range map[string][2]bool{
		"::ffff:10.0.0.1": {true, true}, "fe80::1%lan": {true, true},
		"10.0.0.2": {false, true}, "169.254.0.1": {false, true}, "10.0.1.1": {false, false},
	} {
		a := netip.MustParseAddr(addr)
		if got := [2]bool{i.Has(a), i.OnLink(a)}; got != want {
			t.Errorf("%s: Has, OnLink = %v, want %v", addr, got, want)
		}
	}
}

func loopback(t *testing.T) Interface {
	t.Helper()
	all, err := List()
	list := Select(all, []string{testenv.Loopback(t)})
	if err != nil || len(list) != 1 {
		t.Fatalf("loopback is not in %v (%v)", all, err)
	}
	return list[0]
}

func opened(t *testing.T) func(*Conn, error) *Conn {
	return func(c *Conn, err error) *Conn {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { c.Close() })
		if err := c.udp.SetReadDeadline(time.Now().Add(30 * time.Second)); err != nil {
			t.Fatal(err)
		}
		return c
	}
}

func exchange(t *testing.T, from *Conn, to netip.AddrPort, source netip.Addr, listeners ...*Conn) {
	t.Helper()
	if err := from.Send([]byte("hello"), to); err != nil {
		t.Fatal(err)
	}
	for _, c := range listeners {
		buf := make([]byte, 16)
		n, a, err := c.Receive(buf)
		if err != nil || string(buf[:n]) != "hello" || a.From.Addr() != source {
			t.Fatalf("got %q, %+v, %v", buf[:n], a, err)
		}
		if runtime.GOOS != "windows" && (a.To != to.Addr() || a.Index != loopback(t).Index) {
			t.Errorf("arrived as %+v", a)
		}
	}
}

func TestListenersShareAGroup(t *testing.T) {
	lo, group, addr, must := loopback(t), testenv.Group(t), netip.MustParseAddr("127.0.0.1"), opened(t)
	first, second := must(Join(lo, group)), must(Join(lo, group))
	exchange(t, must(Bind(lo, addr)), group, addr, first, second)
	first.Close()
	if _, _, err := first.Receive(make([]byte, 1)); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestIPv6ArrivalsAreDescribed(t *testing.T) {
	lo, addr, must := loopback(t), netip.IPv6Loopback(), opened(t)
	if !lo.Has(addr) {
		t.Skip("loopback has no IPv6")
	}
	port := testenv.Group(t).Port()
	listener := must(Join(lo, netip.AddrPortFrom(netip.MustParseAddr("ff02::c"), port)))
	exchange(t, must(Bind(lo, addr)), netip.AddrPortFrom(addr, port), addr, listener)
}

func TestVanishedInterfaceIsAnError(t *testing.T) {
	gone := Interface{Name: "gone", Index: 1 << 30}
	if _, err := Join(gone, testenv.Group(t)); err == nil {
		t.Error("joined")
	}
	if _, err := Bind(gone, netip.MustParseAddr("127.0.0.1")); err == nil {
		t.Error("bound")
	}
}

func TestOnlyLoopback(t *testing.T) {
	lo := testenv.Loopback(t)
	up, err := UpOn(nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	if !OnlyLoopback(up, []string{lo}) {
		t.Errorf("%s is not taken for loopback", lo)
	}
	for _, names := range [][]string{nil, {"absent0"}, {lo, "absent0"}} {
		if OnlyLoopback(up, names) {
			t.Errorf("%q is taken for loopback alone", names)
		}
	}
}
