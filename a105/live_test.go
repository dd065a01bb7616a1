package a105_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
)

// A liveServer is one kind of live trigger server.
type liveServer struct {
	mode    live.Mode
	cursors bool
}

// eachLiveServer runs test against each kind of server, which x.tv/a's TPT names.
func eachLiveServer(t *testing.T, test func(*rig, *live.MemoryFeed)) {
	for _, kind := range []liveServer{
		{live.Streaming, true}, {live.LongPolling, true}, {live.ShortPolling, true},
		{live.Streaming, false}, {live.LongPolling, false}, {live.ShortPolling, false},
	} {
		t.Run(fmt.Sprintf("%v, cursors %v", kind.mode, kind.cursors), func(t *testing.T) {
			run(t, a105.Config{}, func(r *rig) {
				feed := live.NewMemoryFeed(live.MemoryFeedConfig{})
				server, err := live.NewServer(live.Config{Feed: feed, Mode: kind.mode, PollPeriod: sec})
				r.ok(err)
				defer server.Close()
				r.web = testenv.ServePipes(r.t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
					if !kind.cursors {
						req.Header.Del("Trigger-Cursor")
					}
					server.ServeHTTP(w, req)
				})).Transport
				var poll string
				if kind.mode == live.ShortPolling {
					poll = `pollPeriod="1"`
				}
				r.load(strings.Replace(table("x.tv/a", 1, 1), "<TDO", `<LiveTrigger URL="http://x.tv/live" `+poll+`/><TDO`, 1))
				test(r, feed)
			})
		})
	}
}

// wantFiredSoonAfter checks that one activation fired at each of the given times,
// or within the poll period of eachLiveServer.
func (r *rig) wantFiredSoonAfter(want ...time.Duration) {
	r.t.Helper()
	_, got := take[a105.Activation](r)
	if !slices.EqualFunc(got, want, func(got, want time.Duration) bool { return want <= got && got <= want+sec }) {
		r.t.Errorf("fired at %v, want %v", got, want)
	}
}

var untimed = trigger.Trigger{Locator: "x.tv/a", Event: trigger.Event{AppID: 1, EventID: 1}, HasEvent: true}

func TestHeldLiveTriggerWaitsOutAPause(t *testing.T) {
	for _, pause := range []time.Duration{10 * sec, time.Minute} {
		eachLiveServer(t, func(r *rig, feed *live.MemoryFeed) {
			r.ok(feed.PublishAt(30*sec, untimed))
			r.play(steps{"a?m=0", sec, (*a105.Engine).Pause, pause, (*a105.Engine).Resume, time.Minute})
			r.wantFiredSoonAfter(30*sec + pause)
		})
	}
}

func TestEachAiringGetsItsLiveTriggers(t *testing.T) {
	eachLiveServer(t, func(r *rig, feed *live.MemoryFeed) {
		r.ok(feed.PublishAt(10*sec, untimed))
		r.play(steps{"a?m=0", 100 * sec, "a?m=0", time.Minute})
		r.wantFiredSoonAfter(10*sec, 110*sec)
	})
}

func TestLiveTriggerDoesNotShowThatItsSegmentIsOnAir(t *testing.T) {
	eachLiveServer(t, func(r *rig, feed *live.MemoryFeed) {
		r.ok(feed.PublishAt(40*sec, untimed))
		r.play(steps{"a?m=2710", 65 * sec, "a?m=2710", time.Minute})
		r.wantFiredSoonAfter(30*sec, 95*sec)
	})
}

func TestReturnDoesNotDoubleALiveTrigger(t *testing.T) {
	eachLiveServer(t, func(r *rig, feed *live.MemoryFeed) {
		r.ok(feed.PublishAt(9500*ms, untimed))
		r.play(steps{"a?m=0", 10100 * ms, "b?m=0", time.Minute, "a?m=2774", time.Minute})
		r.wantFiredSoonAfter(9500 * ms)
	})
	// The new airing's trigger comes on the old connection, before its first time base.
	eachLiveServer(t, func(r *rig, feed *live.MemoryFeed) {
		r.play(steps{"a?m=2710", 99500 * ms})
		r.ok(feed.Publish(untimed))
		r.play(steps{600 * ms, "a?m=258", time.Minute})
		r.wantFiredSoonAfter(99500 * ms)
	})
}

func TestTriggerFromTwoSourcesFiresOnce(t *testing.T) {
	const captions = "a?e=1.1"
	eachLiveServer(t, func(r *rig, feed *live.MemoryFeed) {
		for _, at := range []time.Duration{10 * sec, 20 * sec, 22 * sec, 40 * sec} {
			r.ok(feed.PublishAt(at, untimed))
		}
		r.play(steps{"a?m=0", 8 * sec, captions, sec, captions, 14 * sec, captions, 24 * sec, captions})
		r.wantFiredSoonAfter(8*sec, 9*sec, 20*sec, 22*sec, 40*sec, 47*sec)
	})
}

func TestSlowPollStillPairsWithTheCaptions(t *testing.T) {
	run(t, a105.Config{}, func(r *rig) {
		r.load(strings.Replace(table("x.tv/a", 1, 1), "<TDO", `<LiveTrigger URL="http://x.tv/live" pollPeriod="20"/><TDO`, 1))
		r.serve("x.tv/live", "")
		r.play(steps{"a?m=0", "a?e=1.1", 12 * sec})
		r.serve("x.tv/live", "x.tv/a?B=OK&e=1.1")
		r.wantFired("0s 1.1+0s")
		time.Sleep(6 * sec)
		events, _ := take[a105.Event](r)
		if len(events) != 1 || events[0].(a105.TriggerReceived).Text != "x.tv/a?B=OK&e=1.1" {
			r.t.Errorf("events %v, want only the server's text", events)
		}
	})
}

func TestTriggersAwaitingAnEchoAreBounded(t *testing.T) {
	run(t, a105.Config{}, func(r *rig) {
		r.serve("x.tv/live", "x.tv/a?e=1.1 x.tv/a?e=1.2")
		r.load(strings.Replace(table("x.tv/a", 1, 1, 2), "<TDO", `<LiveTrigger URL="http://x.tv/live"/><TDO`, 1))
		r.send("x.tv/a?m=0", "x.tv/a?e=1.1")
		r.send(slices.Repeat([]string{"x.tv/a?e=1.2"}, 1024)...)
		r.fired()
		time.Sleep(sec)
		r.wantFired("100ms 1.1+0s")
	})
}
