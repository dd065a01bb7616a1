package ssdp

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/systime"
)

func watchFor(t *testing.T, n *Node, targets ...string) *Stream[Event] {
	t.Helper()
	events, err := n.Watch(t.Context(), targets...)
	if err != nil {
		t.Fatal(err)
	}
	return events
}

// expect checks the unread events, as "kind location" in any order.
func expect(t *testing.T, events *Stream[Event], want ...string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var got []string
	for e, err := events.Next(ctx); err == nil; e, err = events.Next(ctx) {
		got = append(got, fmt.Sprint(e.Kind, " ", e.Service.Location))
	}
	slices.Sort(got)
	equal(t, got, want)
}

func TestSearchRepeatsOnEveryInterfaceThatWorks(t *testing.T) {
	all := []netif.Interface{iface("bad", 9, "203.0.113.1/24"), lan, wifi}
	simulate(t, Config{}, all, func(t *testing.T, n *Node, m *machine) {
		m.change(all, "bad")
		start := time.Now()
		services, _ := n.Search(t.Context(), primary)
		equal(t, slices.Collect(services.All()), nil)
		equal(t, time.Since(start), searchWindow)
		equal(t, services.Err(), nil)
		const group = "239.255.255.250:1900"
		text := wire("M-SEARCH * HTTP/1.1", "HOST: "+group, `MAN: "ssdp:discover"`, "MX: 1", "ST: "+primary, "")
		equal(t, m.take(""), slices.Repeat([]packet{{"192.0.2.1", group, text}, {"198.51.100.1", group, text}}, 3))
	})
}

func TestSearchKeepsEachLocationOfWhatItAskedFor(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		services, _ := n.Search(t.Context(), "urn:x:device:y:2")
		for _, text := range []string{
			response("urn:x:device:y:2", "uuid:a", "one"),
			response("urn:x:device:y:2", "uuid:a", "one"),
			response("urn:x:device:y:1", "uuid:b", "too old"),
			response(primary, "uuid:c", "another type"),
			response("urn:x:device:y:2", "", "no name"),
			response("urn:x:device:y:2", "uuid:d", ""),
			response("urn:x:device:y:10", "uuid:a", "two", "CACHE-CONTROL: max-age=999999", "X: y"),
		} {
			m.unicast(text)
		}
		from := netip.MustParseAddrPort(neighbour)
		equal(t, slices.Collect(services.All()), []Service{
			{Type: "urn:x:device:y:2", USN: "uuid:a", Location: "one", From: from, Interface: "lan", MaxAge: 30 * time.Minute},
			{Type: "urn:x:device:y:10", USN: "uuid:a", Location: "two", From: from, Interface: "lan", MaxAge: 24 * time.Hour, Header: Header{{"X", "y"}}},
		})
	})
}

func TestContextEndsASearch(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		services, _ := n.Search(ctx, All)
		pass(time.Minute)
		equal(t, errors.Is(services.Err(), context.DeadlineExceeded), true)
		equal(t, len(m.take("")), 1)
	})
}

func TestWatchFollowsAServiceThroughItsLife(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		events := watchFor(t, n, "urn:x:device:y:1")
		const v1, v2, boot = "urn:x:device:y:1", "urn:x:device:y:2", "BOOTID.UPNP.ORG: "
		step := func(text string, want ...string) {
			t.Helper()
			m.multicast(lan, neighbour, text)
			expect(t, events, want...)
		}
		step(alive(primary, "uuid:b", "other"))
		step(response(v1, "uuid:a::"+v1, "one", boot+"1"), "found one")
		step(alive(v2, "uuid:a::"+v2, "one"))
		step(alive(v2, "uuid:a::"+v2, "one", boot+"2"), "changed one")
		step(response(v1, "uuid:a:"+v1, "one")+"<DevName>Den</DevName>", "changed one")
		step(notify(KindUpdate, v2, "uuid:a::"+v2, boot+"2", nextBootID+": 3"))
		step(alive(v2, "uuid:a::"+v2, "one", boot+"3"))
		step(alive(v2, "uuid:a::"+v2, "two", boot+"3"), "found two")
		step(notify(KindByeBye, v2, "uuid:a::"+v2, boot+"1"))
		step(notify(KindByeBye, v2, "uuid:a::"+v2, boot+"3"), "lost one", "lost two")
	})
}

func TestWatchExpiresWhatIsNotRenewed(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		events := watchFor(t, n, All)
		for _, want := range [][]string{{"found a"}, nil} {
			m.multicast(lan, neighbour, alive(primary, "uuid:a", "a", "CACHE-CONTROL: max-age = 10"))
			pass(9 * time.Second)
			expect(t, events, want...)
		}
		pass(2 * time.Second)
		expect(t, events, "lost a")
	})
}

func TestWatchSearchesNowAndThenAndOnChange(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		events := watchFor(t, n, All)
		m.unicast(response(primary, "uuid:a", "a"))
		pass(time.Second)
		equal(t, len(m.take("M-SEARCH")), 3)
		for _, gap := range []time.Duration{2, 4, 8, 16, 32, 60} {
			pass(gap * time.Second)
			equal(t, len(m.take("M-SEARCH")), 1)
		}
		m.change([]netif.Interface{wifi})
		equal(t, routes(m.take("M-SEARCH")), []string{"198.51.100.1 239.255.255.250:1900"})
		expect(t, events, "found a", "lost a")
		events.Close()
		pass(time.Hour)
		equal(t, len(m.take("")), 0)
	})
}

func TestWatchLosesALocationThatItsServiceHasLeft(t *testing.T) {
	for name, c := range map[string]struct {
		first    string
		answers  bool
		searches int
		want     []string
	}{
		"moved":          {response(primary, "uuid:a", "old"), false, maxMissed, []string{"lost old"}},
		"at both":        {response(primary, "uuid:a", "old"), true, 1, nil},
		"never answered": {alive(primary, "uuid:a", "old"), false, 0, nil},
	} {
		t.Run(name, func(t *testing.T) {
			onLAN(t, func(t *testing.T, n *Node, m *machine) {
				events := watchFor(t, n, All)
				m.multicast(lan, neighbour, c.first)
				pass(65 * time.Second) // the next routine search is far off
				m.take("")
				m.multicast(lan, neighbour, alive(primary, "uuid:a", "new"))
				expect(t, events, "found new", "found old")
				if pass(sweepInterval); c.answers {
					m.unicast(response(primary, "uuid:a", "old"))
					m.unicast(response(primary, "uuid:a", "new"))
				}
				pass(maxMissed * sweepInterval)
				expect(t, events, c.want...)
				pass(10 * time.Second)
				equal(t, len(m.take("M-SEARCH")), c.searches)
			})
		})
	}
}

func TestWatchDoubtsALocationThatWasOnlyAnnounced(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		events := watchFor(t, n, All)
		m.multicast(lan, neighbour, alive(primary, "uuid:a", "brief"))
		pass(3 * time.Second)
		m.unicast(response(primary, "uuid:a", "lasting"))
		pass((maxMissed + 1) * sweepInterval)
		expect(t, events, "found brief", "found lasting", "lost brief")
	})
}

func TestTablesAreLimited(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		events, unread := watchFor(t, n, All), watchFor(t, n, All)
		services, _ := n.Search(t.Context(), All)
		add := func(i int) { m.unicast(response("t", fmt.Sprint("uuid:", i), fmt.Sprint(i))) }
		for i := range maxServices {
			add(i)
			if e, _ := events.Next(t.Context()); e.Kind != Found {
				t.Fatalf("service %d: %+v", i, e)
			}
		}
		equal(t, services.Err(), nil)
		add(0)
		add(-1)
		expect(t, events, "found -1", "lost 1")
		equal(t, errors.Is(services.Err(), ErrOverflow), true)

		for i := range (maxEvents-maxServices)/2 - 1 {
			add(maxServices + i)
		}
		equal(t, unread.Err(), nil)
		add(-2)
		equal(t, errors.Is(unread.Err(), ErrOverflow), true)
	})
}

func TestReplyOvertakenByGoodbyeRevivesNothing(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		events := watchFor(t, n, All)
		reply := response(primary, "uuid:a", "a", "BOOTID.UPNP.ORG: 1")
		m.multicast(lan, neighbour, notify(KindByeBye, primary, "uuid:a", "BOOTID.UPNP.ORG: 1"))
		m.unicast(reply)
		expect(t, events)
		pass(2 * sweepInterval)
		m.unicast(reply)
		expect(t, events, "found a")
	})
}

func TestAnotherSendersClaimHidesNoService(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		events := watchFor(t, n, All)
		other := netip.AddrPortFrom(netip.MustParseAddrPort(neighbour).Addr().Next(), 1900)
		for _, sender := range []string{other.String(), neighbour} {
			m.multicast(lan, sender, alive(primary, "uuid:a", "a"))
			expect(t, events, "found a")
		}
	})
}

func TestWatchAsksForWhatExpiredInStandby(t *testing.T) {
	onLAN(t, func(t *testing.T, n *Node, m *machine) {
		events := watchFor(t, n, All)
		for _, name := range []string{"stays", "gone"} {
			m.multicast(lan, neighbour, alive(primary, "uuid:"+name, name, "CACHE-CONTROL: max-age=1800"))
		}
		pass(5 * time.Minute)
		expect(t, events, "found gone", "found stays")
		m.take("")

		systime.FakeStandby(time.Hour)
		pass(time.Second)
		equal(t, len(m.take("M-SEARCH")) > 0, true)
		m.unicast(response(primary, "uuid:stays", "stays"))
		pass(4 * time.Second)
		expect(t, events, "lost gone")
	})
}
