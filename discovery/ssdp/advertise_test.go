package ssdp

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/systime"
)

var tv = Advertisement{Type: primary, USN: "uuid:tv:" + primary, Path: "/d.xml", Server: "os/1 UPnP/1.0 tv/1"}

func advertise(t *testing.T, n *Node, at string, ads ...Advertisement) (withdraw func()) {
	t.Helper()
	withdraw, err := n.Advertise(Endpoint{Addr: netip.MustParseAddrPort(at)}, ads...)
	if err != nil {
		t.Fatal(err)
	}
	return withdraw
}

// replies returns what a search draws.
func (m *machine) replies(by netif.Interface, from, search string) []packet {
	m.multicast(by, from, search)
	pass(replyDelay)
	return m.take("200 OK")
}

func TestAdvertiserWritesTheRequiredHeaders(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		ad := tv
		ad.DevName, ad.Header = "A & B", Header{{"Host", "h"}, {"WakeUp", "1"}}
		withdraw := advertise(t, n, "[::]:80", ad)
		const boot, group = "BOOTID.UPNP.ORG: 946684800", "239.255.255.250:1900"
		equal(t, m.take(""), []packet{{"192.0.2.1", group, wire("NOTIFY * HTTP/1.1", "HOST: "+group, "NTS: ssdp:alive",
			"CACHE-CONTROL: max-age=1800", "LOCATION: http://192.0.2.1:80/d.xml", "SERVER: os/1 UPnP/1.0 tv/1",
			"NT: "+primary, "USN: uuid:tv:"+primary, boot, "WakeUp: 1", "")}})

		equal(t, m.replies(lan, neighbour, searchFor(primary)), []packet{{"192.0.2.1", neighbour, wire("HTTP/1.1 200 OK", "HOST: h", "EXT:",
			"CACHE-CONTROL: max-age=1800", "LOCATION: http://192.0.2.1:80/d.xml", "SERVER: os/1 UPnP/1.0 tv/1",
			"ST: "+primary, "USN: uuid:tv:"+primary, boot, "WakeUp: 1", "DATE: Sat, 01 Jan 2000 00:00:00 GMT",
			"CONTENT-LENGTH: 28", "") + "<DevName>A &amp; B</DevName>"}})

		withdraw()
		withdraw()
		bye := packet{"192.0.2.1", group, wire("NOTIFY * HTTP/1.1", "HOST: "+group, "NTS: ssdp:byebye",
			"NT: "+primary, "USN: uuid:tv:"+primary, boot, "WakeUp: 1", "")}
		equal(t, m.take(""), []packet{bye, bye})

		advertise(t, n, "[::]:80", tv)
		equal(t, len(m.take("BOOTID.UPNP.ORG: 946684801")), 1)
	})
}

func TestAnnouncementsRepeatBeforeTheyExpire(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		advertise(t, n, "[::]:80", tv)
		pass(time.Second)
		equal(t, len(m.take("alive")), 3)
		for range 5 {
			pass(defaultMaxAge / 3)
			if sent := len(m.take("alive")); sent < 1 || sent > 2 {
				t.Errorf("%d announcements in a third of max-age", sent)
			}
		}
	})
}

func TestWhichSearchesAreAnswered(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		ad := tv
		ad.AlsoAnswers = []string{companion}
		advertise(t, n, "[::]:80", ad, Advertisement{Type: "urn:x:service:y:2", USN: "uuid:tv::urn:x:service:y:2"})
		first, second := primary+" "+tv.USN, "urn:x:service:y:2 uuid:tv::urn:x:service:y:2"
		for target, want := range map[string][]string{
			All: {first, second}, primary: {first}, companion: {first},
			"urn:schemas-atsc.org:device: companionDevice:1.0": {first},
			"urn:x:service:y:1": {"urn:x:service:y:1 uuid:tv::urn:x:service:y:1"},
			"urn:x:service:y:3": nil, RootDevice: nil, "": nil,
		} {
			var got []string
			for _, p := range m.replies(lan, neighbour, searchFor(target)) {
				reply, _ := Parse([]byte(p.Text))
				got = append(got, reply.Type+" "+reply.USN)
			}
			equal(t, got, want)
		}
	})
}

func TestAnyMXIsAnsweredPromptly(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		advertise(t, n, "[::]:80", tv)
		m.multicast(lan, neighbour, "\xff not SSDP")
		for _, mx := range []string{"0", "-1", "1800", "99999999999999999999", "soon"} {
			equal(t, len(m.replies(lan, neighbour, searchFor(primary, "MAN: ssdp:discover", "MX: "+mx))), 1)
		}
	})
}

func TestPendingRepliesAreLimited(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		advertise(t, n, "[::]:80", tv)
		for _, searchers := range []int{maxPending + 1, maxPending} {
			for port := range searchers {
				m.multicast(lan, fmt.Sprint("192.0.2.9:", port+1), searchFor(primary))
			}
			pass(replyDelay)
			equal(t, len(m.take("200 OK")), maxPending)
		}
	})
}

func TestOnlyLocalSendersAreAnswered(t *testing.T) {
	lo := iface("lo", 1, "127.0.0.1/8")
	lo.Loopback = true
	simulate(t, Config{Interfaces: []string{"lo", "lan"}}, []netif.Interface{lo, lan, wifi}, func(t *testing.T, n *Node, m *machine) {
		advertise(t, n, "[::]:80", tv)
		for _, c := range []struct {
			by   netif.Interface
			from string
			want int
		}{
			{lan, neighbour, 1}, {lan, "169.254.1.1:1", 1}, {lo, "198.51.100.1:1", 1},
			{lan, "203.0.113.1:1", 0}, {lan, "198.51.100.9:1", 0}, {lo, "203.0.113.1:1", 0}, {wifi, "198.51.100.9:1", 0},
		} {
			if got := len(m.replies(c.by, c.from, searchFor(All))); got != c.want {
				t.Errorf("%s on %s: %d replies, want %d", c.from, c.by.Name, got, c.want)
			}
		}
	})
}

func TestAllowSenderSeesNoZone(t *testing.T) {
	six := iface("six", 4, "fe80::1/64")
	cfg := Config{AllowSender: func(a netip.Addr) bool { return a == netip.MustParseAddr("fe80::9") }}
	simulate(t, cfg, []netif.Interface{six}, func(t *testing.T, n *Node, m *machine) {
		advertise(t, n, "[::]:80", tv)
		equal(t, routes(m.replies(six, "[fe80::9%six]:1", searchFor(All))), []string{"fe80::1 [fe80::9%six]:1 http://[fe80::1]:80/d.xml"})
		equal(t, len(m.replies(six, "[fe80::8%six]:1", searchFor(All))), 0)
	})
}

func TestEachNetworkGetsALocationItCanReach(t *testing.T) {
	both := iface("lan", 2, "169.254.0.1/16", "192.0.2.1/24", "192.0.2.2/24", "2001:db8::1/64", "fe80::1/64")
	simulate(t, Config{}, []netif.Interface{both, wifi}, func(t *testing.T, n *Node, m *machine) {
		v4 := func(addr string) string { return addr + " 239.255.255.250:1900 http://" + addr + ":80/d.xml" }
		v6 := "fe80::1 [ff02::c]:1900 http://[fe80::1]:80/d.xml"
		for at, want := range map[string][]string{
			"[::]:80": {v4("192.0.2.1"), v4("198.51.100.1"), v6}, "0.0.0.0:80": {v4("192.0.2.1"), v4("198.51.100.1")},
			"192.0.2.2:80": {v4("192.0.2.2")}, "[fe80::1%lan]:80": {v6}, "[fe80::1%wifi]:80": nil, "127.0.0.1:80": nil,
		} {
			withdraw := advertise(t, n, at, tv)
			equal(t, routes(m.take("alive")), want)
			withdraw()
		}
		advertise(t, n, "[::]:80", tv)
		equal(t, routes(m.replies(both, neighbour, searchFor(All))), []string{"192.0.2.1 192.0.2.9:5000 http://192.0.2.1:80/d.xml"})
		equal(t, routes(m.replies(both, "169.254.9.9:1", searchFor(All))), []string{"169.254.0.1 169.254.9.9:1 http://169.254.0.1:80/d.xml"})
	})
}

func TestAdvertiserFollowsTheInterfaces(t *testing.T) {
	simulate(t, Config{}, nil, func(t *testing.T, n *Node, m *machine) {
		if _, err := n.Advertise(Endpoint{netip.AddrPortFrom(netip.Addr{}, 443), true}, tv); err != nil {
			t.Fatal(err)
		}
		for _, addr := range []string{"192.0.2.1", "192.0.2.77"} {
			now := iface("lan", 2, addr+"/24")
			m.change([]netif.Interface{now})
			equal(t, routes(m.take("")), []string{addr + " 239.255.255.250:1900 https://" + addr + ":443/d.xml"})
			equal(t, len(m.replies(now, neighbour, searchFor(All))), 1)
		}
		m.change(nil, "list")
		equal(t, len(m.replies(lan, neighbour, searchFor(All))), 1)
		m.change(nil)
		equal(t, len(m.conns), 0)
	})
}

func TestTakenPortIsReportedOnceAndTriedAgain(t *testing.T) {
	var log strings.Builder
	simulate(t, Config{Logger: slog.New(slog.NewTextHandler(&log, nil))}, nil, func(t *testing.T, n *Node, m *machine) {
		advertise(t, n, "[::]:80", tv)
		m.change([]netif.Interface{lan}, "join")
		pass(time.Minute)
		equal(t, len(m.take("alive")), 3)
		m.change([]netif.Interface{lan})
		equal(t, len(m.replies(lan, neighbour, searchFor(All))), 1)
	})
	equal(t, strings.Count(log.String(), "refused"), 1)
}

func TestCloseSaysGoodbyeLastAndEndsEverything(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		withdraw := advertise(t, n, "[::]:80", tv)
		events := watchFor(t, n, primary)
		services, _ := n.Search(t.Context(), primary)
		m.multicast(lan, neighbour, searchFor(All))
		n.Close()
		n.Close()
		withdraw()
		pass(time.Hour)
		sent := m.take("")
		if last := sent[len(sent)-1].Text; !strings.Contains(last, "byebye") {
			t.Errorf("last sent %q", last)
		}
		equal(t, len(m.conns), 0)
		_, advertiseErr := n.Advertise(Endpoint{Addr: netip.MustParseAddrPort("[::]:80")}, tv)
		_, searchErr := n.Search(t.Context(), All)
		_, watchErr := n.Watch(t.Context(), All)
		for i, err := range []error{events.Err(), services.Err(), advertiseErr, searchErr, watchErr} {
			if !errors.Is(err, net.ErrClosed) {
				t.Errorf("error %d is %v", i, err)
			}
		}
	})
}

func TestBadArgumentsAreRefused(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		at := Endpoint{Addr: netip.MustParseAddrPort("[::]:80")}
		refused := func(_ any, err error) {
			t.Helper()
			if err == nil {
				t.Error("no error")
			}
		}
		refused(Listen(Config{Groups: []netip.AddrPort{netip.MustParseAddrPort(neighbour)}, Stack: m}))
		refused(n.Advertise(Endpoint{}, tv))
		refused(n.Advertise(at))
		refused(n.Advertise(at, tv, Advertisement{Type: "t"}))
		refused(n.Advertise(at, Advertisement{Type: "t", USN: "u", Path: "/\r\nA: b"}))
		refused(n.Search(t.Context()))
		refused(n.Watch(t.Context(), "a\r\nb"))
		equal(t, len(m.take("")), 0)
	})
}

func TestAnnouncementsFollowStandby(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		advertise(t, n, "[::]:80", tv)
		pass(time.Minute)
		m.take("")
		systime.FakeStandby(time.Hour)
		pass(5 * time.Second)
		equal(t, len(m.take("ssdp:alive")), 3)
	})
}

func TestBootIDOfOnesOwn(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		ad := tv
		ad.BootID = 7
		advertise(t, n, "[::]:80", ad)
		equal(t, len(m.take("BOOTID.UPNP.ORG: 7\r")), 1)
		ad.BootID = 1 << 31
		if _, err := n.Advertise(Endpoint{Addr: netip.MustParseAddrPort("[::]:80")}, ad); err == nil {
			t.Error("a boot ID of 32 bits was accepted")
		}
	})
}
