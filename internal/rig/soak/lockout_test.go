//go:build soak

package soak

import (
	"context"
	"net/http/httptest"
	"testing"

	"github.com/secondscreen/secondscreen/a338/app2app"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// pastServerLimit is more connections than a discovery.Server keeps.
const pastServerLimit = 2048 + 64

func startPD(t *testing.T) (tv *pd.Device, addr string) {
	network, addr := listening(t, loopback(t), anyPort)
	tv, err := pd.New(pd.Config{Network: network})
	check(t, err)
	t.Cleanup(run(t, tv))
	return tv, addr
}

func dialPD(t *testing.T, ctx context.Context, addr string) *cd.Client {
	t.Helper()
	dev, err := cd.Describe(ctx, "http://"+addr+pd.DescriptionPath, nil)
	check(t, err)
	c, err := cd.Dial(ctx, dev, nil)
	check(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

func wantAlert(t *testing.T, ctx context.Context, tv *pd.Device, phones ...*cd.Client) {
	t.Helper()
	check(t, tv.PublishAlerts(alertTable(1)))
	for _, c := range phones {
		alerts, err := c.Alerts(ctx)
		check(t, err)
		table, err := alerts.Next(ctx)
		check(t, err)
		if n := numberOf(table); n != 1 {
			t.Errorf("got alert %d, want 1", n)
		}
	}
}

func TestSlowRequestsLockNoCompanionOut(t *testing.T) {
	for name, opening := range unfinished("POST", pd.ApplicationPath+"/ATSC", "127.0.0.1") {
		t.Run(name, func(t *testing.T) {
			tv, addr := startPD(t)
			early := dialPD(t, t.Context(), addr)
			crowd(t, addr, pastServerLimit, opening)
			ctx := promptly(t)
			wantAlert(t, ctx, tv, early, dialPD(t, ctx, addr))
		})
	}
}

func TestHalfOpenSocketsLockNoCompanionOut(t *testing.T) {
	tv, addr := startPD(t)
	early := dialPD(t, t.Context(), addr)
	fill(t, addr, tv.Config().MaxConns-1, upgrade("/a338/companion", addr))
	ctx := promptly(t)
	wantAlert(t, ctx, tv, early, dialPD(t, ctx, addr))
}

func TestHalfOpenSocketsLockNo2015CompanionOut(t *testing.T) {
	const places = 64
	network, addr := listening(t, loopback(t), anyPort)
	tv, err := pd.New(pd.Config{Network: network})
	check(t, err)
	t.Cleanup(run(t, cs2015.NewServer(tv, cs2015.Config{MaxConns: places})))
	path := pd.App2AppPath + cs2015.AlertEndpoint
	fill(t, addr, places, upgrade(path, addr))

	conn, err := ws.Dial(promptly(t), "ws://"+addr+path, nil)
	check(t, err)
	conn.Close(ws.Normal, "")
}

func TestHalfOpenSocketsLockNobodyOutOfTheRelay(t *testing.T) {
	tv, addr := startPD(t)
	fill(t, addr, 64, upgrade(pd.App2AppPath+"org.example.nobody", addr))

	// The phone comes first, so it needs a place to wait in.
	ctx := promptly(t)
	phone, err := ws.Dial(ctx, "ws://"+addr+pd.App2AppPath+"org.example.quiz", nil)
	check(t, err)
	defer phone.Close(ws.Normal, "")
	local := httptest.NewServer(tv.App2App().Local())
	defer local.Close()
	app, err := app2app.Dial(ctx, "ws://"+local.Listener.Addr().String()+"/", "org.example.quiz", nil)
	check(t, err)
	defer app.Close()
	if _, greeting, err := phone.Read(); err != nil || string(greeting) != "pairingcompleted" {
		t.Errorf("the phone read %q, %v", greeting, err)
	}
}

func TestHalfOpenSocketsLockNoDVBCompanionOut(t *testing.T) {
	search := loopback(t)
	network, addr := listening(t, search, anyPort)
	tv, err := dvbcss.NewTV(dvbcss.Config{Network: network})
	check(t, err)
	t.Cleanup(run(t, tv))
	check(t, tv.SetContent(dvbcss.Content{ID: "dvb://233a.1004.1044"}))
	check(t, tv.SetTimeline(dvbcss.Timeline{Speed: 1}))
	dev, err := dvbcss.FindFirst(promptly(t), &dvbcss.ClientConfig{Network: search})
	check(t, err)

	fill(t, addr, 256, upgrade(dvbcss.Prefix+"cii", addr))
	fill(t, addr, 256, upgrade(dvbcss.Prefix+"ts", addr))
	crowd(t, addr, pastServerLimit, unfinished("GET", dvbcss.Prefix+"cii", addr)["slow header"])

	ctx := promptly(t)
	phone, err := dvbcss.Dial(ctx, dev, nil)
	check(t, err)
	defer phone.Close()
	check(t, phone.WaitUntil(ctx, 0)) // which takes CII, the wall clock and the timeline
}
