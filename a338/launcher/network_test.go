package launcher

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

var localhost = netip.MustParseAddr("127.0.0.1")

func loopback(t *testing.T) discovery.Network {
	return discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
}

// start runs a role until the test ends.
func start(t *testing.T, run func(context.Context) error) {
	done := make(chan error)
	go func() { done <- run(t.Context()) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Errorf("Run: %v", err)
		}
	})
}

// await returns the next list that has n launchers.
func await(t *testing.T, lists *Stream[[]Info], n int) []Info {
	t.Helper()
	for list := range lists.All() {
		if len(list) == n {
			return list
		}
	}
	t.Fatalf("waiting for %d launchers: %v", n, lists.Err())
	return nil
}

func TestLaunchersComeGoAndRestart(t *testing.T) {
	t.Parallel()
	ctx, network := testenv.Context(t), loopback(t)
	m := NewManager(ManagerConfig{Network: network})
	lists := m.Watch(ctx)
	defer lists.Close()
	start(t, m.Run)

	for id := a338.LauncherID(1); id <= 2; id++ {
		asked := make(chan Request, 2)
		l := newLauncher(t, Config{Name: "Tab <&>", OS: "Android", UUID: phoneID, Network: network,
			Consent: func(_ context.Context, r Request) error { asked <- r; return nil }})
		start(t, l.Run)
		want := Info{ID: id, Name: "Tab <&>", OS: "Android", Addr: localhost, Interface: network.Interfaces[0]}
		if got := await(t, lists, 1)[0]; got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
		if err := errors.Join(m.Launch(ctx, id, quiz), m.LaunchAt(ctx, netip.MustParseAddr("::ffff:127.0.0.1"), quiz)); err != nil || len(asked) != 2 {
			t.Fatalf("%d launches: %v", len(asked), err)
		}
		if err := m.Launch(ctx, id-1, quiz); !errors.Is(err, a338.ErrLauncherGone) {
			t.Errorf("launch by the former ID: %v", err)
		}
		if err := l.Run(ctx); err == nil {
			t.Error("a second Run succeeded")
		}
		l.Close()
		await(t, lists, 0)
	}

	m.Close()
	for range lists.All() {
	}
	for _, err := range []error{lists.Err(), m.Run(ctx), m.Launch(ctx, 2, quiz)} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
}

func TestSSDPOnTheWire(t *testing.T) {
	t.Parallel()
	const device = "urn:schemas-atsc.org:device:companionDevice:1.0"
	const usn = "USN: uuid:" + phoneID + ":" + device + "\r\n"
	network := loopback(t)
	group := net.UDPAddrFromAddrPort(network.Groups[0])
	lo, err := net.InterfaceByName(network.Interfaces[0])
	if err != nil {
		t.Fatal(err)
	}
	member, err := net.ListenMulticastUDP("udp4", lo, group)
	if err != nil {
		t.Fatal(err)
	}
	defer member.Close()

	start(t, newLauncher(t, Config{Name: "Tablet", UUID: phoneID, Network: network}).Run)
	expect(t, member, "NOTIFY * HTTP/1.1\r\n", "NT: "+device+"\r\n", "NTS: ssdp:alive\r\n", usn, "CACHE-CONTROL: max-age=")

	searcher, err := net.ListenUDP("udp4", &net.UDPAddr{IP: localhost.AsSlice()})
	if err != nil {
		t.Fatal(err)
	}
	defer searcher.Close()
	if err := ipv4.NewPacketConn(searcher).SetMulticastInterface(lo); err != nil {
		t.Fatal(err)
	}
	search := "M-SEARCH * HTTP/1.1\r\nHOST: " + group.String() + "\r\nMAN: \"ssdp:discover\"\r\nMX: 1\r\nST: " + device + "\r\n\r\n"
	if _, err := searcher.WriteTo([]byte(search), group); err != nil {
		t.Fatal(err)
	}
	expect(t, searcher, "HTTP/1.1 200 OK\r\n", "ST: "+device+"\r\n", usn, DescriptionPath, "<DevName>Tablet</DevName>")

	searcher.Close()
	start(t, NewManager(ManagerConfig{Network: network}).Run)
	expect(t, member, "M-SEARCH * HTTP/1.1\r\n", "MX: 1") // our own, from above
	expect(t, member, "M-SEARCH * HTTP/1.1\r\n", "ST: "+device+"\r\n", "MX: ")
}

// expect reads until a datagram has all the parts.
func expect(t *testing.T, conn *net.UDPConn, parts ...string) {
	t.Helper()
	_ = conn.SetReadDeadline(time.Now().Add(20 * time.Second))
	for buf := make([]byte, 8192); ; {
		n, err := conn.Read(buf)
		if err != nil {
			t.Fatalf("waiting for %q: %v", parts, err)
		}
		all := true
		for _, part := range parts {
			all = all && strings.Contains(string(buf[:n]), part)
		}
		if all {
			return
		}
	}
}
