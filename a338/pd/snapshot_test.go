package pd_test

import (
	"errors"
	"fmt"
	"net"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestWatchGivesTheLatestState(t *testing.T) {
	ctx := testenv.Context(t)
	d := newDevice(t, pd.Config{})
	states := d.Watch(ctx)
	want := pd.State{Playback: pd.Playback{State: a338.Idle, Rate: 1}}
	expect := func() {
		t.Helper()
		got, err := states.Next(ctx)
		must(t, err)
		if diff := cmp.Diff(want, got) + cmp.Diff(want, d.State()); diff != "" {
			t.Fatalf("state (-want +got):\n%s", diff)
		}
	}
	expect()

	d.SetService("urn:old")
	d.SetService("urn:new")
	want.Service = "urn:new"
	expect()

	want.GuideURLs = []a338.GuideURL{{Type: a338.GuideService, URL: "/s.xml"}}
	for range 2 {
		must(t, d.SetGuideURLs(want.GuideURLs))
		want.GuideVersion++
		expect()
	}

	want.Playback = pd.Playback{State: a338.Paused, Rate: 2, Position: 5}
	must(t, d.SetPlayback(want.Playback))
	expect()

	must(t, d.PublishAlerts([]byte(table("one"))))
	want.Alerts = []a338.AlertingFragment{{Type: a338.AlertingAEAT, XML: table("one"), Received: d.State().Alerts[0].Received}}
	expect()

	d.ClearAlerts()
	want.Alerts = nil
	expect()

	must(t, d.Close())
	if _, err := states.Next(ctx); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestWatchAlertsGivesEachTableOnce(t *testing.T) {
	ctx := testenv.Context(t)
	d := newDevice(t, pd.Config{})
	must(t, d.PublishAlerts([]byte(table("0"))))
	alerts := d.WatchAlerts(ctx)
	d.ClearAlerts()
	want := []string{table("0"), ""}
	for i := range 300 {
		for range 2 {
			must(t, d.PublishAlerts([]byte(table(fmt.Sprint(i)))))
		}
		want = append(want, table(fmt.Sprint(i)))
	}
	var got []string
	for a := range alerts.All() {
		xml := ""
		for _, f := range a.Fragments {
			xml += f.XML
		}
		got = append(got, xml)
	}
	if diff := cmp.Diff(want[:256], got); diff != "" || !errors.Is(alerts.Err(), pd.ErrOverflow) {
		t.Errorf("ended with %v; tables (-want +got):\n%s", alerts.Err(), diff)
	}
}
