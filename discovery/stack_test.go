package discovery_test

import (
	"net"
	"net/netip"
	"reflect"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestInvalidInterfaceChangesNothing(t *testing.T) {
	var stack discovery.SuppliedStack
	good := discovery.Interface{Name: "wlan0", Index: 3}
	if err := stack.SetInterfaces(good); err != nil {
		t.Fatal(err)
	}
	before, _ := stack.Interfaces()
	with := func(p netip.Prefix) discovery.Interface {
		return discovery.Interface{Name: "eth0", Index: 4, Prefixes: []netip.Prefix{p}}
	}
	for _, bad := range []discovery.Interface{
		{Index: 4},
		{Name: "eth0"},
		{Name: "wlan0", Index: 4},
		{Name: "eth0", Index: 3},
		with(netip.Prefix{}),
		with(netip.MustParsePrefix("0.0.0.0/0")),
		with(netip.MustParsePrefix("224.0.0.1/4")),
		with(netip.MustParsePrefix("::ffff:192.0.2.1/120")),
	} {
		err := stack.SetInterfaces(good, bad)
		if after, _ := stack.Interfaces(); err == nil || !reflect.DeepEqual(after, before) {
			t.Errorf("%v: %v, and the interfaces are %v", bad, err, after)
		}
	}
}

// A search is over before the routine scan, so only the news can make it ask.
func TestSuppliedInterfaceIsTakenUpAtOnce(t *testing.T) {
	lo, err := net.InterfaceByName(testenv.Loopback(t))
	if err != nil {
		t.Fatal(err)
	}
	var stack discovery.SuppliedStack
	if err := stack.SetInterfaces(); err != nil {
		t.Fatal(err)
	}
	node, err := ssdp.Listen(ssdp.Config{Interfaces: []string{lo.Name}, Groups: []netip.AddrPort{testenv.Group(t)}, Stack: &stack})
	if err != nil {
		t.Fatal(err)
	}
	defer node.Close()
	at := ssdp.Endpoint{Addr: netip.MustParseAddrPort("127.0.0.1:8080")}
	if _, err := node.Advertise(at, ssdp.Advertisement{Type: ssdp.RootDevice, USN: "uuid:1::" + ssdp.RootDevice, Path: "/d.xml"}); err != nil {
		t.Fatal(err)
	}
	found, err := node.Search(t.Context(), ssdp.RootDevice)
	if err != nil {
		t.Fatal(err)
	}
	defer found.Close()
	err = stack.SetInterfaces(discovery.Interface{
		Name: lo.Name, Index: lo.Index, Loopback: true, Prefixes: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/8")},
	})
	if err != nil {
		t.Fatal(err)
	}
	if s, err := found.Next(t.Context()); err != nil || s.Location != "http://127.0.0.1:8080/d.xml" {
		t.Errorf("found %q, %v", s.Location, err)
	}
}
