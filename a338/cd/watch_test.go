package cd_test

import (
	"fmt"
	"net/http"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/memnet"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestWatchAndFollowOnAStackAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lan := new(memnet.LAN)
		on := func(addr string) discovery.Network {
			return discovery.Network{Stack: lan.Add(netip.MustParsePrefix(addr)).Start()}
		}
		events, err := cd.Watch(t.Context(), &cd.Config{Network: on("192.0.2.9/24")})
		check(t, err)
		defer events.Close()

		stop := runPD(t, on("192.0.2.1/24"), ourUUID, "before")
		found := get(t, events.Next)
		equal(t, found.Kind, discovery.Found)
		equal(t, found.Device.Box, "addr:192.0.2.1")
		c := dial(t, found.Device, nil)
		alerts, err := c.Alerts(t.Context())
		check(t, err)
		expectAlerts(t, alerts, "before")
		stop()
		equal(t, get(t, events.Next).Kind, discovery.Lost)

		time.Sleep(time.Minute)
		runPD(t, on("192.0.2.2/24"), ourUUID, "after")
		equal(t, get(t, events.Next).Device.Addr.String(), "192.0.2.2")
		expectAlerts(t, alerts, "after")
		get(t, c.QueryAlerts)
	})
}

func TestDescribingKeepsTheSecret(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := &scriptedTV{t: t, name: "Den", udn: "uuid:den", data: "<X_ATSC_WSURL>ws://$HOST/ws</X_ATSC_WSURL>"}
		got := make(chan string, 3)
		cfg := &cd.Config{Header: http.Header{access.SecretHeader: {"secret"}, "Authorization": {"token"}}}
		cfg.HTTPClient = testenv.ServePipes(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			got <- r.Header.Get("Authorization") + " " + r.Header.Get(access.SecretHeader)
			tv.ServeHTTP(w, r)
		}))
		dev, err := cd.Describe(t.Context(), "http://tv.example/device.xml", cfg)
		check(t, err)
		dial(t, dev, cfg)
		equal(t, []string{<-got, <-got, <-got}, []string{"token ", "token ", "token secret"})
	})
}

func TestStatusKeepsItsShape(t *testing.T) {
	type released = struct {
		State  cd.State
		Device cd.Device
		Err    error
	}
	var s cd.Status = released{State: 2}
	equal(t, fmt.Sprint(cd.State(1), s.State, cd.State(3), cd.State(4)), "connected disconnected reconnected State(4)")
}
