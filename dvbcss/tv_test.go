package dvbcss_test

import (
	"context"
	"errors"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A tvRig is a TV on a loopback server.
type tvRig struct {
	*dvbcss.TV
	t       *testing.T
	ctx     context.Context
	network discovery.Network
	url, ws string
}

func newTVRig(t *testing.T, cfg dvbcss.Config) *tvRig {
	t.Helper()
	cfg.Network = discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
	r := &tvRig{t: t, ctx: testenv.Context(t), network: cfg.Network}
	var err error
	r.TV, err = dvbcss.NewTV(cfg)
	r.ok(err)
	server := httptest.NewServer(r.TV)
	r.url, r.ws = server.URL, "ws"+strings.TrimPrefix(server.URL, "http")
	t.Cleanup(func() {
		r.ok(r.Close())
		server.Close()
	})
	return r
}

func (r *tvRig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// state returns what a new companion is told.
func (r *tvRig) state() cii.State {
	r.t.Helper()
	c, err := cii.Dial(r.ctx, r.ws+"/dvbcss/cii", nil)
	r.ok(err)
	defer c.Close()
	return c.State()
}

// timeline returns what a new companion is told of a timeline.
func (r *tvRig) timeline(stem, selector string) timeline.State {
	r.t.Helper()
	state := r.state()
	clock, err := wallclock.Dial(r.ctx, state.WCURL, nil)
	r.ok(err)
	defer clock.Close()
	c, err := timeline.Dial(r.ctx, state.TSURL, clock, timeline.Setup{ContentIDStem: stem, Selector: selector, Rate: frameRate}, nil)
	r.ok(err)
	defer c.Close()
	got, err := c.Changes(r.ctx).Next(r.ctx)
	r.ok(err)
	return got
}

var frameRate = timeline.Rate{UnitsPerSecond: 25, UnitsPerTick: 1}

func TestTVSharesItsClock(t *testing.T) {
	r := newTVRig(t, dvbcss.Config{})
	url := r.state().WCURL
	if !strings.HasPrefix(url, "udp://127.0.0.1:") {
		t.Fatalf("wcUrl %q", url)
	}
	clock, err := wallclock.Dial(r.ctx, url, nil)
	r.ok(err)
	defer clock.Close()
	before := r.Clock().Now()
	now, bound, _ := clock.Now()
	if after := r.Clock().Now(); now.Add(bound) < before || now.Add(-bound) > after {
		t.Errorf("%d ± %v is not within %d to %d", now, bound, before, after)
	}
}

func TestTVDatesTheStartOfATick(t *testing.T) {
	r := newTVRig(t, dvbcss.Config{})
	const at = wallclock.Time(time.Second)
	for speed, want := range map[float64]wallclock.Time{0: at, 1: at - 30e6, 2: at - 15e6, -1: at + 30e6} {
		r.ok(r.SetTimeline(dvbcss.Timeline{Selector: "urn:x:frames", Rate: frameRate, Position: 4030 * time.Millisecond, Speed: speed, At: at}))
		if got := r.timeline("", "urn:x:frames").Timestamp; got != (timeline.Timestamp{Ticks: 100, At: want, Speed: speed}) {
			t.Errorf("at speed %v: %+v", speed, got)
		}
	}
}

func TestTVTimelinesFollowContent(t *testing.T) {
	r := newTVRig(t, dvbcss.Config{})
	want := func(id string, offered bool) {
		t.Helper()
		state, ts := r.state(), r.timeline(id, timeline.PTS)
		if state.ContentID != id || (len(state.Timelines) == 1) != offered || ts.Available != offered || offered && ts.Ticks != 90000 {
			t.Fatalf("want %s, offered %v; got %+v and %+v", id, offered, state, ts)
		}
	}
	r.ok(r.SetContent(dvbcss.Content{ID: "dvb://1.2.3", IDStatus: cii.Partial}))
	r.ok(r.SetTimeline(dvbcss.Timeline{Position: time.Second}))
	r.ok(r.SetContent(dvbcss.Content{ID: "dvb://1.2.3;4"}))
	want("dvb://1.2.3;4", true)

	for _, err := range []error{
		r.SetContent(dvbcss.Content{ID: "dvb://9.9.9", IDStatus: "perhaps"}),
		r.SetTimeline(dvbcss.Timeline{Speed: math.NaN()}),
		r.SetTimeline(dvbcss.Timeline{Accuracy: -1}),
		r.SetTimeline(dvbcss.Timeline{Selector: "urn:x:no-rate"}),
	} {
		if err == nil || !strings.HasPrefix(err.Error(), "dvbcss: ") {
			t.Errorf("bad input gave %v", err)
		}
	}
	want("dvb://1.2.3;4", true)

	r.ok(r.SetContent(dvbcss.Content{ID: "dvb://1.2.3;45"}))
	want("dvb://1.2.3;45", false)
	r.ok(r.SetTimeline(dvbcss.Timeline{Position: time.Second}))
	want("dvb://1.2.3;45", true)
	r.ok(r.RemoveTimeline(timeline.PTS))
	want("dvb://1.2.3;45", false)
}

func TestTVOffersHbbTV(t *testing.T) {
	r := newTVRig(t, dvbcss.Config{UserAgent: "Box/1", App2AppURL: "/relay/"})
	dev, err := discovery.Describe(r.ctx, r.url+dvbcss.DescriptionPath, nil)
	r.ok(err)
	info, err := dial.Client{}.Query(r.ctx, dev.ApplicationURL, "HbbTV")
	r.ok(err)
	if info.State != dial.Running || info.AllowStop || info.Data[0].Space != "urn:hbbtv:HbbTVCompanionScreen:2014" ||
		info.Data.Get("X_HbbTV_InterDevSyncURL") != r.ws+"/dvbcss/cii" ||
		info.Data.Get("X_HbbTV_App2AppURL") != r.ws+"/relay/" || info.Data.Get("X_HbbTV_UserAgent") != "Box/1" {
		t.Errorf("HbbTV is %+v", info)
	}
}

func TestTVGuardsEveryPath(t *testing.T) {
	r := newTVRig(t, dvbcss.Config{Access: access.Policy{Authorize: func(*http.Request) error { return errors.New("no") }}})
	for _, path := range []string{"description.xml", "cii", "ts", "apps/HbbTV"} {
		w := httptest.NewRecorder()
		r.ServeHTTP(w, httptest.NewRequest(http.MethodGet, r.url+dvbcss.Prefix+path, nil))
		if w.Code != http.StatusForbidden {
			t.Errorf("%s: status %d", path, w.Code)
		}
	}
}

func TestTVRunsUntilClosed(t *testing.T) {
	const udn = "uuid:0b0e7c52-6f0e-4c5b-9a53-7d1c2f6e8a10"
	r := newTVRig(t, dvbcss.Config{Name: "Den", UUID: udn})
	done := make(chan error, 1)
	go func() { done <- r.Run(r.ctx) }()
	for _, target := range []string{dvbcss.ServiceType, udn, dial.SearchTarget} {
		events, err := discovery.Watch(r.ctx, []string{target}, &discovery.Config{Network: r.network})
		r.ok(err)
		e, err := events.Next(r.ctx)
		events.Close()
		if err != nil || e.Device.UDN != udn || e.Device.Name != "Den" {
			t.Fatalf("%s: %+v, %v", target, e, err)
		}
	}
	if err := r.Run(r.ctx); err == nil {
		t.Error("ran twice")
	}
	r.ok(errors.Join(r.Close(), <-done))
	for _, err := range []error{r.Run(r.ctx), r.SetContent(dvbcss.Content{}), r.SetTimeline(dvbcss.Timeline{})} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
}

func TestNewTVRefuses(t *testing.T) {
	app := func(info dvbcss.AppInfo) []dvbcss.App { return []dvbcss.App{{Info: info}} }
	for name, cfg := range map[string]dvbcss.Config{
		"UUID":       {UUID: "tv"},
		"drift":      {WallClock: wallclock.Config{MaxDriftPPM: 1e9}},
		"no ID":      {Apps: app(dvbcss.AppInfo{})},
		"taken ID":   {Apps: app(dvbcss.AppInfo{ID: "css-cii"})},
		"second CII": {Apps: app(dvbcss.AppInfo{ID: "a", Endpoints: []dvbcss.Endpoint{{ProtocolName: dvbcss.CIIProtocolName}}})},
	} {
		conn, err := net.ListenPacket("udp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		cfg.WallClockConn = conn
		if _, err := dvbcss.NewTV(cfg); err == nil || !strings.HasPrefix(err.Error(), "dvbcss: ") {
			t.Errorf("%s: %v", name, err)
		}
		if conn.Close() == nil {
			t.Errorf("%s: the socket was left open", name)
		}
	}
}
