package pd_test

import (
	"fmt"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
)

func TestPlaybackIsQueriedAndNotified(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		p := tv.connect()
		p.call("org.atsc.query.rmpPlaybackState", "", `{"playbackState":-1}`)
		p.call("org.atsc.query.rmpPlaybackRate", "", `{"playbackRate":1}`)
		p.call("org.atsc.query.rmpMediaTime", "", `{"currentTime":0}`)
		p.subscribe("rmpPlaybackStateChange", "rmpPlaybackRateChange")

		start := time.Date(2026, 3, 1, 20, 0, 0, 0, time.UTC)
		must(t, tv.SetPlayback(pd.Playback{State: a338.Playing, Position: time.Minute, StartDate: start}))
		p.expectNotify(`{"msgType":"rmpPlaybackStateChange","playbackState":0}`)
		time.Sleep(1250 * time.Millisecond)
		p.call("org.atsc.query.rmpMediaTime", "", `{"currentTime":61.25,"startDate":"2026-03-01T20:00:00Z"}`)
		p.call("org.atsc.query.rmpWallClockTime", "", `{"wallClock":"2000-01-01T00:00:01.25Z"}`)

		must(t, tv.SetPlayback(pd.Playback{State: a338.Playing, Rate: -2, Position: 3 * time.Second}))
		p.expectNotify(`{"msgType":"rmpPlaybackRateChange","playbackRate":-2}`)
		p.call("org.atsc.query.rmpPlaybackRate", "", `{"playbackRate":-2}`)
		for _, position := range []string{"1", "0"} {
			time.Sleep(time.Second)
			p.call("org.atsc.query.rmpMediaTime", "", `{"currentTime":`+position+`}`)
		}
	})
}

func TestMediaTimeTicksOnlyDuringPlay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		p := tv.connect()
		expectTimes := func(seconds ...float64) {
			t.Helper()
			for _, s := range seconds {
				p.expectNotify(fmt.Sprintf(`{"msgType":"rmpMediaTimeChange","currentTime":%v}`, s))
			}
		}
		expectSilence := func() {
			t.Helper()
			time.Sleep(2 * time.Second)
			p.expectNothing()
		}
		must(t, tv.SetPlayback(pd.Playback{State: a338.Playing}))
		expectSilence()
		p.subscribe("rmpMediaTimeChange")
		expectTimes(2.5, 3, 3.5)

		time.Sleep(100 * time.Millisecond)
		must(t, tv.SetPlayback(pd.Playback{State: a338.Paused, Position: tv.Playback().Position}))
		expectTimes(3.6)
		expectSilence()
		must(t, tv.SetPlayback(pd.Playback{State: a338.Paused, Position: 10 * time.Second}))
		expectTimes(10)
		must(t, tv.SetPlayback(pd.Playback{State: a338.Playing, Rate: 2, Position: 10 * time.Second}))
		expectTimes(11, 12)

		p.call("org.atsc.unsubscribe", `{"msgType":["rmpMediaTimeChange"]}`, `{"msgType":["rmpMediaTimeChange"]}`)
		expectSilence()
	})
}

func TestDisconnectingEndsSubscriptionsAndTheTimer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		must(t, tv.SetPlayback(pd.Playback{State: a338.Playing}))
		p := tv.connect()
		p.subscribe("rmpMediaTimeChange")
		if !tv.Ticking() {
			t.Error("no timer runs for a subscriber")
		}
		must(t, p.conn.CloseNow())
		synctest.Wait()
		if tv.Ticking() {
			t.Error("the timer runs with no subscriber")
		}
	})
}

func TestImpossiblePlaybackIsRefused(t *testing.T) {
	d := newDevice(t, pd.Config{})
	for _, bad := range []pd.Playback{
		{Rate: math.NaN()},
		{Rate: math.Inf(-1)},
		{Position: -1},
		{StartDate: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)},
	} {
		if d.SetPlayback(bad) == nil {
			t.Errorf("SetPlayback(%+v) succeeded", bad)
		}
	}
	if got := d.Playback(); got != (pd.Playback{State: a338.Idle, Rate: 1}) {
		t.Errorf("playback became %+v", got)
	}
}
