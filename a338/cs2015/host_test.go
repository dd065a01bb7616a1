package cs2015

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

// withHost runs a test on a started host with a device, and a phone's network
// stack, on a LAN in memory.
func withHost(t *testing.T, test func(t *testing.T, tv *pd.Device, phone *memnet.Process)) {
	synctest.Test(t, func(t *testing.T) {
		var lan memnet.LAN
		box := lan.Add(netip.MustParsePrefix("192.0.2.1/24")).Start()
		phone := lan.Add(netip.MustParsePrefix("192.0.2.2/24")).Start()
		host := must(discovery.NewHost(discovery.HostConfig{Network: discovery.Network{Stack: box}}))
		defer time.Sleep(time.Minute) // for the closing handshakes
		defer host.Close()
		tv := must(pd.New(pd.Config{Host: host}))
		check(host.Start())
		test(t, tv, phone)
	})
}

func TestServerJoinsTheHostOfItsDevice(t *testing.T) {
	withHost(t, func(t *testing.T, tv *pd.Device, phone *memnet.Process) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		server := NewServer(tv, Config{})
		check(tv.SetPlayback(pd.Playback{State: a338.Playing, Rate: 2}))
		web := fetch.On(phone, nil)
		dev := must(cd.FindFirst(ctx, &cd.Config{Network: discovery.Network{Stack: phone}, HTTPClient: web}))
		c := NewClient(dev, ClientConfig{HTTPClient: web})
		playback := must(c.Playback(ctx))
		if got := must(playback.Next(ctx)); len(got) != 1 || got[0].Speed != 2 {
			t.Errorf("playback %v", got)
		}
		playback.Close()

		second := NewServer(tv, Config{})
		if err := second.Run(ctx); err == nil || !strings.Contains(err.Error(), "already has the role") {
			t.Errorf("a second server: %v", err)
		}
		check(second.Close())
		must(c.QueryAlertGroup(ctx))

		check(server.Close())
		if _, err := c.QueryAlertGroup(ctx); err == nil {
			t.Error("a closed server still answers")
		}
		must(cd.Describe(ctx, dev.Location, &cd.Config{HTTPClient: web}))
	})
}

func TestServerLeavesTheHostWithItsDevice(t *testing.T) {
	withHost(t, func(t *testing.T, tv *pd.Device, _ *memnet.Process) {
		NewServer(tv, Config{})
		check(tv.Close())
		synctest.Wait()
		next := NewServer(must(pd.New(pd.Config{Host: tv.Config().Host})), Config{})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := errors.Join(next.Run(ctx), next.Close()); err != nil {
			t.Errorf("the next device's server: %v", err)
		}
	})
}

func TestAlertsAreMulticastOnTheStack(t *testing.T) {
	withHost(t, func(t *testing.T, tv *pd.Device, phone *memnet.Process) {
		NewServer(tv, Config{})
		group := must(phone.Join(must(phone.Interfaces())[0], netip.MustParseAddrPort("239.255.33.8:33815")))
		defer group.Close()
		defer time.AfterFunc(time.Minute, func() { group.Close() }).Stop()
		check(tv.PublishAlerts([]byte(table("a", ""))))
		buf := make([]byte, 1024)
		if n, _, err := group.Receive(buf); err != nil || string(buf[:n]) != table("a", "") {
			t.Errorf("datagram %q, %v", buf[:n], err)
		}
	})
}
