package ssdp_test

import (
	"context"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/memnet"
	"github.com/secondscreen/secondscreen/internal/netif"
)

const aliveTV = "NOTIFY * HTTP/1.1\r\nHOST: 239.255.255.250:1900\r\nCACHE-CONTROL: max-age=1800\r\n" +
	"LOCATION: http://192.0.2.1/d.xml\r\nNT: urn:tv\r\nNTS: ssdp:alive\r\nUSN: uuid:1::urn:tv\r\n\r\n"

// A crossedStack gives each socket that joins a group the datagrams of the group
// in hears, as Linux does when another socket on the port has joined that.
type crossedStack struct {
	netif.Stack
	hears netip.AddrPort
}

func (s crossedStack) Join(i netif.Interface, _ netip.AddrPort) (netif.PacketConn, error) {
	return s.Stack.Join(i, s.hears)
}

// hearAlive announces a TV to group, and counts what a watch and a search on the
// standard group make of it.
func hearAlive(t *testing.T, group string) (watched, searched int) {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	var lan memnet.LAN
	tv, to := netip.MustParsePrefix("192.0.2.1/24"), netip.MustParseAddrPort(group)
	sender, err := lan.Add(tv).Start().Bind(netif.Interface{}, tv.Addr())
	check(err)
	node, err := ssdp.Listen(ssdp.Config{Stack: crossedStack{lan.Add(netip.MustParsePrefix("192.0.2.2/24")).Start(), to}})
	check(err)
	defer node.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
	defer cancel()
	events, err := node.Watch(ctx, "urn:tv")
	check(err)
	replies, err := node.Search(ctx, "urn:tv")
	check(err)
	check(sender.Send([]byte(aliveTV), to))
	done := make(chan struct{})
	go func() {
		defer close(done)
		searched = len(slices.Collect(replies.All()))
	}()
	watched = len(slices.Collect(events.All()))
	<-done
	return watched, searched
}

func TestSearchTakesNoAnnouncementForAReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if watched, searched := hearAlive(t, "239.255.255.250:1900"); watched != 1 || searched != 0 {
			t.Errorf("the watch found %d and the search %d, want 1 and 0", watched, searched)
		}
	})
}

func TestAnotherGroupOnThePortIsIgnored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if watched, _ := hearAlive(t, "239.255.255.251:1900"); watched != 0 {
			t.Errorf("the watch found %d services of another group", watched)
		}
	})
}
