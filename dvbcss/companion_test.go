package dvbcss_test

import (
	"context"
	"errors"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// companionOf runs a TV with the given timelines, and finds and dials it.
func companionOf(t *testing.T, cfg *dvbcss.ClientConfig, timelines ...dvbcss.Timeline) (*dvbcss.TV, *dvbcss.Companion) {
	tv, err := dvbcss.NewTV(dvbcss.Config{Network: cfg.Network})
	mustSucceed(t, err)
	mustSucceed(t, tv.SetContent(dvbcss.Content{ID: "dvb://1.2.3"}))
	for _, tl := range timelines {
		mustSucceed(t, tv.SetTimeline(tl))
	}
	ended := make(chan error)
	go func() { ended <- tv.Run(context.Background()) }()
	t.Cleanup(func() { tv.Close(); mustSucceed(t, <-ended) })

	cfg.UDN = tv.UDN()
	dev, err := dvbcss.FindFirst(testenv.Context(t), cfg)
	mustSucceed(t, err)
	c, err := dvbcss.Dial(testenv.Context(t), dev, cfg)
	mustSucceed(t, err)
	t.Cleanup(func() { c.Close() })
	return tv, c
}

func TestCompanionIsWithinItsBound(t *testing.T) {
	t.Parallel()
	tv, c := companionOf(t, searchConfig(t), dvbcss.Timeline{})
	if p, err := c.Position(); err != nil || p.Time != 0 || c.State().ContentID != "dvb://1.2.3" {
		t.Fatalf("straight after Dial: %+v, %v in %+v", p, err, c.State())
	}
	start := tv.Clock().Now()
	mustSucceed(t, tv.SetTimeline(dvbcss.Timeline{At: start, Speed: 1}))
	mustSucceed(t, c.WaitUntil(testenv.Context(t), 50*time.Millisecond))
	before := tv.Clock().Now().Sub(start)
	p, err := c.Position()
	after := tv.Clock().Now().Sub(start)
	if err != nil || p.Time+p.Bound < before || p.Time-p.Bound > after || after < 50*time.Millisecond-p.Bound {
		t.Errorf("%+v, %v; the TV was between %v and %v", p, err, before, after)
	}
}

func TestCompanionFollowsAChangeOfTimeline(t *testing.T) {
	t.Parallel()
	ctx := testenv.Context(t)
	tv, c := companionOf(t, searchConfig(t))
	if _, err := c.Position(); !errors.Is(err, timeline.ErrUnavailable) {
		t.Fatalf("with no timeline: %v", err)
	}
	woken := make(chan error, 1)
	go func() { woken <- c.WaitUntil(ctx, time.Hour) }()
	changes := c.Changes(ctx)
	await := func(available bool, ticks int64) {
		t.Helper()
		for s := range changes.All() {
			if s.Available == available && s.Ticks == ticks {
				return
			}
		}
		t.Fatalf("never at tick %d: %v", ticks, changes.Err())
	}
	mustSucceed(t, tv.SetTimeline(dvbcss.Timeline{Position: time.Second}))
	await(true, 90000)
	mustSucceed(t, tv.SetContent(dvbcss.Content{ID: "dvb://4.5.6"}))
	await(false, 0)
	if len(woken) > 0 {
		t.Fatalf("woken early: %v", <-woken)
	}
	frames := timeline.Rate{UnitsPerSecond: 25, UnitsPerTick: 1}
	mustSucceed(t, tv.SetTimeline(dvbcss.Timeline{Selector: "urn:x:frames", Rate: frames, Position: time.Hour}))
	await(true, 25*3600)
	mustSucceed(t, <-woken)

	for _, ahead := range []time.Duration{time.Hour + time.Millisecond, math.MaxInt64} {
		short, cancel := context.WithTimeout(ctx, 30*time.Millisecond)
		if err := c.WaitUntil(short, ahead); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("waiting for %v: %v", ahead, err)
		}
		cancel()
	}
}

func TestCompanionChoosesItsTimelineAndNoticesTheEnd(t *testing.T) {
	t.Parallel()
	ctx, cfg := testenv.Context(t), searchConfig(t)
	cfg.Timeline.Selector = "urn:x:ms"
	tv, c := companionOf(t, cfg, dvbcss.Timeline{}, dvbcss.Timeline{
		Selector: "urn:x:ms", Rate: timeline.Rate{UnitsPerSecond: 1000, UnitsPerTick: 1}, Position: time.Second, Accuracy: time.Second,
	})
	if p, err := c.Position(); err != nil || p.Ticks != 1000 || p.Bound < time.Second {
		t.Fatalf("%+v, %v", p, err)
	}
	states, changes := c.States(ctx), c.Changes(ctx)
	tv.Close()
	waitErr := c.WaitUntil(ctx, time.Hour)
	_, positionErr := c.Position()
	for range states.All() {
	}
	for range changes.All() {
	}
	for _, err := range []error{waitErr, positionErr, changes.Err()} {
		if !errors.Is(err, timeline.ErrOutOfSync) || states.Err() == nil {
			t.Errorf("after the TV left: %v; the states ended with %v", err, states.Err())
		}
	}
	mustSucceed(t, c.Close())
	if _, err := c.Position(); !errors.Is(err, net.ErrClosed) || errors.Is(err, timeline.ErrOutOfSync) {
		t.Errorf("after Close: %v", err)
	}
}

func TestCompanionRetriesTheWallClock(t *testing.T) {
	t.Parallel()
	var reachable atomic.Bool
	errNoRoute := errors.New("no route")
	cfg := searchConfig(t)
	cfg.WallClock.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		if !reachable.Load() {
			return nil, errNoRoute
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	_, c := companionOf(t, cfg, dvbcss.Timeline{Position: time.Second})
	if _, err := c.Position(); !errors.Is(err, timeline.ErrOutOfSync) || !errors.Is(err, errNoRoute) {
		t.Errorf("without a clock: %v", err)
	}
	reachable.Store(true)
	mustSucceed(t, c.WaitUntil(testenv.Context(t), time.Second))
}

func TestCompanionDialsNoOtherHost(t *testing.T) {
	for _, state := range []cii.State{
		{WCURL: "udp://192.0.2.1:6677", TSURL: "/ts"},
		{WCURL: "udp://:6677", TSURL: "ws://192.0.2.1/ts"},
	} {
		state.Timelines = []cii.Timeline{{Selector: timeline.PTS, UnitsPerTick: 1, UnitsPerSecond: 90000}}
		tv := cii.NewServer(cii.Config{})
		mustSucceed(t, tv.Set(state))
		server := httptest.NewServer(tv)
		t.Cleanup(func() { tv.Close(); server.Close() })

		var cfg dvbcss.ClientConfig
		cfg.WallClock.DialContext = func(_ context.Context, _, address string) (net.Conn, error) {
			t.Errorf("dialled %s", address)
			return nil, net.ErrClosed
		}
		c, err := dvbcss.Dial(t.Context(), dvbcss.Device{CIIURL: strings.Replace(server.URL, "http", "ws", 1)}, &cfg)
		mustSucceed(t, err)
		if _, err := c.Position(); !errors.Is(err, discovery.ErrURLRefused) {
			t.Errorf("%+v: %v", state, err)
		}
		c.Close()
	}
}

func TestCompanionReportsAMalformedMessage(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, err := ws.Accept(w, r, &ws.Config{})
		if err != nil {
			t.Error(err)
			return
		}
		defer conn.Close(ws.Normal, "")
		for _, m := range []string{`{"protocolVersion":"1.1","contentId":"dvb://1.2.3"}`, `{"contentId":7}`} {
			if err := conn.Write(ws.Text, []byte(m)); err != nil {
				t.Error(err)
			}
		}
		_, _, _ = conn.Read() // until the companion leaves
	}))
	defer server.Close()
	ctx := testenv.Context(t)
	c, err := dvbcss.Dial(ctx, dvbcss.Device{CIIURL: strings.Replace(server.URL, "http", "ws", 1)}, nil)
	mustSucceed(t, err)
	defer c.Close()
	fault, err := c.Errors(ctx).Next(ctx)
	mustSucceed(t, err)
	if !strings.Contains(fault.Error(), "contentId") || c.State().ContentID != "dvb://1.2.3" {
		t.Errorf("reported %v, and the state is %+v", fault, c.State())
	}
}
