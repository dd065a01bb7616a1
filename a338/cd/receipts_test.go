package cd_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// tagJSON spells out a tag such as "x1": serial 1 of the run x.
func tagJSON(tag string) string { return `{"run":"` + tag[:1] + `","serial":` + tag[1:] + `}` }

func taggedList(tag string, docs ...string) string {
	return alertList(docs...) + `,"secondscreenTag":` + tagJSON(tag)
}

func tagged(tag string, docs ...string) string {
	return notify("alertingChange", taggedList(tag, docs...))
}

// asked returns the params of the requests for method that have come since the
// last look, once the bubble is idle.
func (tv *scriptedTV) asked(method string) (params []string) {
	synctest.Wait()
	for len(tv.requests) > 0 {
		if p, ok := strings.CutPrefix(<-tv.requests, method+" "); ok {
			params = append(params, p)
		}
	}
	return params
}

func (tv *scriptedTV) expectReceipts(tags ...string) {
	tv.t.Helper()
	var want []string
	for _, tag := range tags {
		want = append(want, tagJSON(tag))
	}
	equal(tv.t, tv.asked("secondscreen.receipt"), want)
}

// reconnect breaks the connection, and gives the client time to mend it.
func (tv *scriptedTV) reconnect() {
	tv.drop()
	time.Sleep(6 * time.Second)
	synctest.Wait()
}

// lasting opens a stream that may outlive the timeout of get.
func lasting[T any](t *testing.T, open func(context.Context) (*cd.Stream[T], error)) *cd.Stream[T] {
	t.Helper()
	s, err := open(t.Context())
	check(t, err)
	return s
}

// poll returns the unread value of s, if it has one once the bubble is idle.
func poll[T any](s *cd.Stream[T]) (T, bool) {
	synctest.Wait()
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	v, err := s.Next(ctx)
	return v, err == nil
}

func expectNothing[T any](t *testing.T, s *cd.Stream[T]) {
	t.Helper()
	if v, ok := poll(s); ok || s.Err() != nil {
		t.Fatalf("got %+v, %v; want nothing", v, s.Err())
	}
}

func TestReceiptsAreOfferedInTheHandshakeOnly(t *testing.T) {
	t.Parallel()
	launch, err := a338.ParseLaunch([]byte(strings.Replace(launchJSON, "alerts", "alerts?a&b", 1)))
	check(t, err)
	params, err := launch.MarshalJSON()
	check(t, err)
	sum := sha256.Sum256(params)
	for want, cfg := range map[string]*cd.Config{"none": nil, fmt.Sprintf("%x", sum[:16]): {Launch: &launch}} {
		tv := newScriptedTV(t)
		dev, err := cd.Describe(testenv.Context(t), tv.location(), cfg)
		check(t, err)
		dial(t, dev, cfg)
		tv.change(func() { equal(t, tv.offers, []string{"/device.xml ", "/applications/ATSC ", "/ws " + want}) })
	}
}

func TestTakingATableConfirmsIt(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		alerts := lasting(t, tv.dial(launching(t)).Alerts)
		tv.send(tagged("x1"))
		tv.expectReceipts("x1") // a leading withdrawal gives nothing to take

		tv.send(tagged("x2", table("a")), tagged("x3", table("a")), tagged("x4"), tagged("x2", table("a")), tagged("x5", table("b")))
		tv.expectReceipts()
		expectAlerts(t, alerts, "a")
		tv.expectReceipts("x2", "x3")
		expectAlerts(t, alerts, "")
		tv.expectReceipts("x4")

		tv.send(tagged("x2", table("a")), tagged("x5", table("b")))
		tv.expectReceipts("x2")
		alerts.Close()
		tv.expectReceipts()
	})
}

func TestUntaggedTableIsNotConfirmed(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		alerts := lasting(t, tv.dial(launching(t)).Alerts)
		tv.publish(table("a"))
		expectAlerts(t, alerts, "a")
		tv.expectReceipts()
	})
}

func TestReceiptSurvivesAnImmediateClose(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on(queryAlerts, result("{"+taggedList("x1", table("a"))+"}"))
	for range 40 {
		c := tv.dial(launching(t))
		expectAlerts(t, get(t, c.Alerts), "a")
		c.Close()
		tv.expect(wakeAlerts, askAlerts, "secondscreen.receipt "+tagJSON("x1"))
	}
}

func TestTableTakenOfflineIsConfirmedOnTheNextLink(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		alerts := lasting(t, tv.dial(launching(t)).Alerts)
		tv.send(tagged("x1", table("a")))
		tv.expectReceipts()
		tv.change(func() { tv.deaf = true })
		tv.reconnect()
		expectAlerts(t, alerts, "a")
		alerts.Close()
		tv.change(func() { tv.deaf = false })
		time.Sleep(10 * time.Second)
		tv.expect(wakeAlerts, "secondscreen.receipt "+tagJSON("x1"))
	})
}

func TestNextStreamGetsWhatTheLastLeftUnread(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		c := tv.dial(launching(t))
		first := lasting(t, c.Alerts)
		tv.send(tagged("x1", table("a")))
		synctest.Wait()
		first.Close()
		tv.send(tagged("x2", table("b")))
		tv.expectReceipts()

		tv.on(subscribe, result("$PARAMS"), tagged("x1", table("a")), tagged("x2", table("b")))
		tv.on(queryAlerts, result("{"+taggedList("x3", table("c"))+"}"))
		expectAlerts(t, lasting(t, c.Alerts), "a", "b", "c")
		tv.expectReceipts("x1", "x2", "x3")
	})
}

func TestRawNotificationsConfirmAndDropRepeats(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		const osn = `{"alertingType":"OSN","alertingFragment":"osn"}`
		raw := notifications(t, tv.dial(launching(t)))
		tv.send(tagged("x2", table("a")), tagged("x2", table("a")), tagged("x1", table("old")),
			strings.Replace(tagged("x2", table("a")), "}]", "},"+osn+"]", 1))
		tv.expectReceipts()
		equal(t, string(get(t, raw.Next).Payload), `{"msgType":"alertingChange",`+taggedList("x2", table("a"))+`}`)
		equal(t, string(get(t, raw.Next).Payload), `{"msgType":"alertingChange","alertList":[`+osn+`]}`)
		expectNothing(t, raw)
		tv.expectReceipts("x2")
	})
}

func TestRestartDuringAnAlertGivesItOnce(t *testing.T) {
	for name, frames := range map[string][2]string{
		"with a store":    {tagged("x1", table("a")), tagged("x1", table("a"))},
		"without a store": {tagged("x1", table("a")), tagged("y1", table("a"))},
		"without tags":    {alerting(table("a")), alerting(table("a"))},
	} {
		for _, pause := range []time.Duration{50 * time.Second, 70 * time.Second} {
			t.Run(fmt.Sprint(name, " for ", pause), func(t *testing.T) {
				inBubble(t, func(t *testing.T, tv *scriptedTV) {
					tv.on(queryAlerts, result("{"+alertList()+"}"))
					alerts := lasting(t, tv.dial(nil).Alerts)
					tv.send(frames[0])
					expectAlerts(t, alerts, "a")
					tv.reconnect()
					time.Sleep(pause)
					tv.on(queryAlerts, result("{"+alertList(table("a"))+"}"))
					tv.send(frames[1])
					if pause > time.Minute { // the withdrawal was believed, so the return is news
						expectAlerts(t, alerts, "", "a")
					}
					time.Sleep(5 * time.Minute)
					expectNothing(t, alerts)
				})
			})
		}
	}
}

func TestTaggedWithdrawalIsBelievedAtOnce(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryAlerts, result("{"+taggedList("x1", table("a"))+"}"))
		alerts := lasting(t, tv.dial(nil).Alerts)
		time.Sleep(time.Hour)
		equal(t, len(tv.asked(queryAlerts)), 1) // a TV that tags is not polled
		tv.on(queryAlerts, result("{"+taggedList("y1")+"}"))
		tv.reconnect()
		expectAlerts(t, alerts, "a")
		got, ok := poll(alerts)
		equal(t, ok && len(got.Alerts) == 0, true)
	})
}

func TestRememberedTagsAreBounded(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		lasting(t, tv.dial(nil).Alerts)
		for i := 1; i <= 1025; i++ {
			tag := fmt.Sprint("x", i)
			tv.send(tagged(tag))
			tv.expectReceipts(tag)
		}
		tv.send(tagged("x1"), tagged("x2"))
		tv.expectReceipts("x2")
	})
}
