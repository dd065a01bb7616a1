package pd_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
)

func TestLaunchAttemptsAreBounded(t *testing.T) {
	for answer, attempts := range map[error]int{nil: 3, a338.ErrLaunchBlocked: 1, a338.ErrLaunchRejected: 6, a338.ErrLaunchFailed: 6} {
		inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
			h.answerWith(answer)
			h.enrol(kitchen, onAlerts)
			for _, text := range []string{"one", "two"} {
				h.alert(text)
				h.expectLaunches(100*time.Millisecond, 1)
				h.alert(text) // The broadcast repeats itself.
				h.expectLaunches(3*time.Hour, attempts-1)
			}
			p := h.open(kitchen) // The user opens it after all.
			p.expectTable("one")
			p.expectTable("two")
		})
	}
}

func TestSleepingPhoneIsLaunchedWhenItReturns(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.answerWith(a338.ErrLauncherGone)
		h.enrol(kitchen, onAlerts)
		h.alert("one")
		h.launchesIn(8 * time.Hour)
		h.answerWith(nil)
		h.advertise("kitchen", kitchen)
		h.expectLaunches(0, 1)
		h.open(kitchen).expectTable("one")
	})
}

func TestSuspendedAppIsLaunched(t *testing.T) {
	for name, killedAfter := range map[string]time.Duration{"soon": time.Second, "later": time.Minute} {
		inHome(t, pd.Config{}, func(t *testing.T, h *home) {
			p := h.openSuspended(kitchen)
			p.register("app:alerts", onAlerts) // It reads no more, so it answers no ping.
			time.Sleep(time.Second)
			h.alert("one")
			defer time.AfterFunc(killedAfter, func() { _ = p.conn.CloseNow() }).Stop()
			h.expectLaunches(min(killedAfter, 5*time.Second)-time.Millisecond, 0)
			if got := h.launchesIn(time.Millisecond); len(got) != 1 {
				t.Fatalf("killed %s: launches %q", name, got)
			}
			h.open(kitchen).expectTable("one")
		})
	}
}

func TestUnconfirmedAlertLaunchesHoweverTheAppEnds(t *testing.T) {
	for _, end := range []func(*phone) error{
		func(p *phone) error { return p.conn.CloseNow() },
		func(p *phone) error { return p.conn.Close(websocket.StatusNormalClosure, "") },
	} {
		inHome(t, pd.Config{}, func(t *testing.T, h *home) {
			p := h.openSuspended(kitchen)
			p.register("app:alerts", onAlerts)
			h.alert("one")
			_ = end(p) // The TV may not agree to the close in time.
			h.expectLaunches(time.Second, 1)

			p = h.open(kitchen)
			p.expectTable("one")
			must(t, p.conn.CloseNow()) // It is swiped away.
			h.expectLaunches(time.Hour, 0)
		})
	}
}

func TestTablesThatPassDuringASleepArriveInOrder(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.answerWith(a338.ErrLauncherGone)
		h.openSuspended(kitchen).register("app:alerts", onAlerts)
		h.alert("one")
		h.alert("two")
		time.Sleep(time.Minute)
		p := h.open(kitchen)
		p.expectTable("one")
		p.expectTable("two")
		p.register("app:alerts", onAlerts)
		p.quit()
		h.launchesIn(0)
		h.expectLaunches(time.Hour, 0)
	})
}

// An alert that leaves the table stays in force, so the user must still see it.
func TestClearedAlertStillLaunches(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.enrol(kitchen, onAlerts)
		h.advertise("kitchen")
		h.alert("one")
		h.ClearAlerts()
		h.expectLaunches(time.Hour, 0)
		h.advertise("kitchen", kitchen)
		h.expectLaunches(0, 1)
		p := h.open(kitchen)
		p.expectTable("one")
		p.expectNotify(`{"msgType":"alertingChange","alertList":[]}`)
	})
}

func TestEmptyTableLaunchesNothing(t *testing.T) {
	inHome(t, pd.Config{}, func(t *testing.T, h *home) {
		h.enrol(kitchen, onAlerts)
		must(t, h.PublishAlerts([]byte(`<AEAT/>`)))
		h.expectLaunches(time.Hour, 0)
	})
}

func TestFrequentNotificationsCauseNoStorm(t *testing.T) {
	t.Parallel()
	for _, answer := range []error{nil, a338.ErrLaunchBlocked, a338.ErrLaunchFailed} {
		inHome(t, pd.Config{}, func(t *testing.T, h *home) {
			h.answerWith(answer)
			h.enrol(kitchen, onAlerts+`,"rmpMediaTimeChange"`)
			must(t, h.SetPlayback(pd.Playback{State: a338.Playing}))
			if n := len(h.launchesIn(30 * time.Minute)); n < 1 || n > 10 {
				t.Fatalf("answer %v: %d launches for 3,600 notifications", answer, n)
			}
			h.alert("one") // The pauses do not hold up an alert.
			if len(h.launchesIn(30*time.Second)) == 0 {
				t.Fatalf("answer %v: no launch for an alert", answer)
			}
		})
	}
}

func TestAppThatKeepsBeingClosedIsLeftAlone(t *testing.T) {
	inHome(t, pd.Config{}, func(t *testing.T, h *home) {
		h.enrol(kitchen, `"serviceChange"`)
		launches := 0
		for i := range 600 {
			h.SetService(fmt.Sprint("urn:", i))
			if len(h.launchesIn(time.Second)) > 0 {
				launches++
				p := h.open(kitchen)
				p.expectNotify(fmt.Sprintf(`{"msgType":"serviceChange","service":"urn:%d"}`, i))
				p.quit()
			}
		}
		if launches < 2 || launches > 8 {
			t.Fatalf("%d launches in ten minutes", launches)
		}
	})
}
