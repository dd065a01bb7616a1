package a105_test

import (
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

func TestActivationWaitsForItsTPT(t *testing.T) {
	run(t, a105.Config{}, func(r *rig) {
		r.serve("x.tv/a", table("x.tv/a", 1, 1, 2))
		r.send("x.tv/a?m=0", "x.tv/a?e=1.2&t=1e", "x.tv/a?e=1.1")
		time.Sleep(time.Second)
		r.wantFired("100ms 1.1+100ms", "100ms 1.2+70ms")

		r.serve("x.tv/a", table("x.tv/a", 2, 1, 3))
		r.send("x.tv/a?e=1.3&v=2", "x.tv/a?e=1.1")
		time.Sleep(time.Second)
		r.wantFired("1.1s 1.3+100ms", "1.1s 1.1+100ms")

		r.serve("x.tv/a", "not a table")
		r.send("x.tv/a?e=1.3&v=3")
		time.Sleep(time.Second)
		r.wantFired()
		r.load(table("x.tv/a", 3, 3))
		r.wantFired("3s 1.3+1s")
	})
}

func TestUnknownEventIsReportedAndSkipped(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.send("x.tv/a?e=1.9", "x.tv/a?e=1.1")
		r.load(table("x.tv/a", 1, 1))
		problems, _ := take[a105.Problem](r)
		if _, active := r.Active(); !active || len(problems) != 1 || !errors.Is(problems[0].Err, tpt.ErrNoTarget) {
			r.t.Errorf("active %v, problems %v", active, problems)
		}
		r.wantRequests()
	})
}

func TestOldLiveServerIsSilentAfterChannelChange(t *testing.T) {
	run(t, a105.Config{}, func(r *rig) {
		r.serve("x.tv/live", "x.tv/a?e=1.1")
		r.load(strings.Replace(table("x.tv/a", 1, 1), "<TDO", `<LiveTrigger URL="http://x.tv/live" pollPeriod="5"/><TDO`, 1))
		r.send("x.tv/a?m=3e8")
		time.Sleep(time.Second)
		r.wantFired("100ms 1.1+0s")

		r.ok(r.Tune(a105.Channel{Major: 7, Minor: 1}))
		time.Sleep(time.Minute)
		events, _ := take[a105.Event](r)
		if _, ok := events[len(events)-1].(a105.ChannelChange); !ok {
			r.t.Errorf("the old channel's events go on after the ChannelChange: %v", events)
		}
	})
}

func TestLiveTriggersUntilChannelChange(t *testing.T) {
	run(t, a105.Config{}, func(r *rig) {
		r.serve("x.tv/live", "x.tv/a?e=1.1&t=7d0 x.tv/a?e=1.2&t=ffff")
		r.load(strings.Replace(table("x.tv/a", 1, 1, 2), "<TDO", `<LiveTrigger URL="http://x.tv/live" pollPeriod="5"/><TDO`, 1))
		r.send("x.tv/a?m=3e8", "x.tv/a?e=1.1&t=7d0")
		time.Sleep(2 * time.Second)
		r.wantFired("1s 1.1+0s")
		r.send("x.tv/a?m=fffe")
		time.Sleep(time.Second)
		r.wantFired("2.001s 1.2+0s")

		r.ok(r.Tune(a105.Channel{Major: 7, Minor: 1}))
		time.Sleep(time.Minute)
		r.wantStates("x.tv/a#1 released")
		r.wantRequests("http://x.tv/live?mt=3e8")
	})
}

func TestTuneCancelsEverything(t *testing.T) {
	run(t, a105.Config{}, func(r *rig) {
		r.serve("x.tv/a", table("x.tv/a", 1, 1))
		r.send("x.tv/a?m=0", "x.tv/a?e=1.1")
		time.Sleep(50 * ms)
		take[a105.Event](r)
		seven := a105.Channel{Major: 7, Minor: 1}
		r.ok(r.Tune(seven))
		want := a105.ChannelChange{Channel: seven, Time: time.Now()}
		time.Sleep(time.Minute)
		events, _ := take[a105.Event](r)
		if locator, _ := r.Tables(); locator != "" || r.Channel() != seven || len(events) != 1 || events[0] != want {
			r.t.Errorf("segment %q, events %v", locator, events)
		}
	})
}

func TestServiceURLs(t *testing.T) {
	run(t, a105.Config{}, func(r *rig) {
		for id, text := range []string{2: "http://x.tv/pdi", 3: "x.tv/usage", 4: "https://x.tv/s", 5: "\xff"}[2:] {
			for range 2 {
				r.ok(r.Command(caption.Command{ID: caption.ID(id + 2), Data: []byte(text)}))
			}
		}
		r.ok(r.LoadURLList(&tpt.URLList{PDI: "http://x.tv/pdi2", TPTs: []string{"http://x.tv/next"}}))
		want := a105.ServiceURLs{PDI: "http://x.tv/pdi2", Usage: "http://x.tv/usage", Signaling: "https://x.tv/s"}
		if got, _ := take[a105.ServiceURLs](r); len(got) != 4 || got[3] != want || r.ServiceURLs() != want {
			r.t.Errorf("got %v", got)
		}
		r.wantRequests("http://x.tv/next")
	})
}

func TestBadInputIsRefused(t *testing.T) {
	run(t, offline, func(r *rig) {
		for i, err := range []error{
			r.Command(caption.Command{Data: []byte("x.tv/a?m=z")}),
			r.Command(caption.Command{ID: 2, Data: []byte("file:///etc")}),
			r.Command(caption.Command{ID: 3, Data: []byte("\x1b")}),
			r.Trigger(trigger.Trigger{}),
			r.TriggerAt(trigger.Trigger{Locator: "x.tv/a"}, 2, time.Now()),
			r.LoadTPT(nil), r.LoadAMT(&tpt.AMT{}), r.LoadURLList(nil),
			r.LoadTPT(&tpt.TPT{ID: "x.tv/a", ExpireDate: time.Now().Add(-time.Hour)}),
			r.LoadURLList(&tpt.URLList{Usage: "ftp://x.tv"}),
		} {
			if err == nil || !strings.HasPrefix(err.Error(), "a105: ") {
				r.t.Errorf("input %d: %v", i, err)
			}
		}
		if problems, _ := take[a105.Problem](r); len(problems) != 3 {
			r.t.Errorf("problems %v", problems)
		}
	})
}

func TestOverflowAndClose(t *testing.T) {
	e := a105.New(a105.Config{Offline: true, MaxEvents: 2})
	events := e.Events(t.Context())
	for range 3 {
		if err := e.Tune(a105.Channel{}); err != nil {
			t.Fatal(err)
		}
	}
	if got := slices.Collect(events.All()); len(got) != 2 || !errors.Is(events.Err(), a105.ErrOverflow) {
		t.Errorf("%d events, then %v", len(got), events.Err())
	}
	if err := errors.Join(e.Close(), e.Close()); err != nil {
		t.Error(err)
	}
	if err := e.Pause(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestLoopbackIsRefusedUnlessAllowed(t *testing.T) {
	var hits atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		hits.Add(1)
		_, _ = io.WriteString(w, table(r.Host+"/a", 1, 1))
	}))
	defer server.Close()
	outcome := func(cfg a105.Config) a105.Event {
		e := a105.New(cfg)
		defer e.Close()
		events := e.Events(testenv.Context(t))
		if err := e.Trigger(trigger.Trigger{Locator: server.Listener.Addr().String() + "/a"}); err != nil {
			t.Fatal(err)
		}
		for ev := range events.All() {
			if _, ok := ev.(a105.TriggerReceived); !ok {
				return ev
			}
		}
		return nil
	}
	if p, _ := outcome(a105.Config{}).(a105.Problem); !errors.Is(p.Err, a105.ErrRefused) || hits.Load() != 0 {
		t.Errorf("by default: %v, %d requests", p.Err, hits.Load())
	}
	if l, _ := outcome(a105.Config{AllowAddr: netip.Addr.IsLoopback}).(a105.TablesLoaded); l.Tables.TPT == nil {
		t.Error("no table when allowed")
	}
}
