package cd_test

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestCurrentTableArrivesOnce(t *testing.T) {
	t.Parallel()
	granted := result(`{"msgType":["alertingChange"]}`)
	for name, frames := range map[string][]string{
		"sent after the result":  {granted, alerting(table("a"))},
		"sent before the result": {alerting(table("a")), granted},
		"not sent":               {granted},
	} {
		t.Run(name, func(t *testing.T) {
			tv := newScriptedTV(t)
			tv.on(subscribe, frames...)
			tv.on(queryAlerts, result("{"+alertList(table("a"))+"}"))
			alerts := get(t, tv.dial(nil).Alerts)
			tv.expect(subscribe + ` {"msgType":["alertingChange"]}`)
			tv.publish(table("a"))
			tv.publish(table("b"))
			expectAlerts(t, alerts, "a", "b")
		})
	}
}

func TestTablesKeepTheirOrderAroundTheQuery(t *testing.T) {
	t.Parallel()
	var burst, ids []string
	for i := range 200 {
		ids = append(ids, fmt.Sprint("a", i))
		burst = append(burst, alerting(table(ids[i])))
	}
	tv := newScriptedTV(t)
	for range 10 {
		tv.change(func() {
			tv.script[queryAlerts] = []string{result("{" + alertList(table("b")) + "}")}
			tv.once = map[string][]string{
				queryAlerts: append(burst, result("{"+alertList(table("a199"))+"}"), alerting(table("b"))),
			}
		})
		c := tv.dial(nil)
		expectAlerts(t, get(t, c.Alerts), append(ids, "b")...)
		c.Close()
	}
}

func TestAlertListsOfEveryShape(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on(queryAlerts, result("{"+alertList("<AEAT/>")+"}"))
	alerts := get(t, tv.dial(nil).Alerts)
	tv.send(
		alerting(table("a")),
		notify("alertingChange", `"alertList":[{"alertingType":"OSN","alertingFragment":"<x/>"}]`),
		alerting(table("a"), table("b")),
		alerting(),
		alerting("<AEAT/>"),
		alerting(table("a")),
		alerting("<AEAT/>"),
	)
	expectAlerts(t, alerts, "a", "a b", "", "a", "")
}

func TestUnreadableAlertIsReportedAndTheStreamGoesOn(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(nil)
	alerts := get(t, c.Alerts)
	tv.send(alerting("no XML"), notify("alertingChange", `"alertList":5`), alerting(table("a")))
	for _, xml := range []string{"no XML", ""} {
		if got := get(t, alerts.Next); got.Err == nil || got.XML != xml || len(got.Alerts) != 0 {
			t.Errorf("got %+v, want an error and the text %q", got, xml)
		}
	}
	expectAlerts(t, alerts, "a")

	tv.on(queryAlerts, result("{"+alertList("no XML")+"}"))
	if got, err := c.QueryAlerts(testenv.Context(t)); err == nil || got.XML != "no XML" {
		t.Errorf("QueryAlerts = %+v, %v", got, err)
	}
}

func TestStateStreamsStartWithTheCurrentValue(t *testing.T) {
	t.Parallel()
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	tv := newScriptedTV(t)
	tv.on(queryService, result(`{"service":null}`))
	tv.on("org.atsc.query.serviceGuideUrls", result(`{"urlList":[]}`))
	tv.on("org.atsc.query.rmpMediaTime", result(`{"currentTime":1,"startDate":"2026-03-01T12:00:00Z"}`))
	tv.on("org.atsc.query.rmpPlaybackState", result(`{"playbackState":1}`))
	tv.on("org.atsc.query.rmpPlaybackRate", refusal(-32601))
	c := tv.dial(nil)
	tv.change(func() { tv.deaf = true }) // so that all share one connection
	service, guide, position := get(t, c.Service), get(t, c.GuideURLs), get(t, c.MediaTime)
	state, rate := get(t, c.PlaybackState), get(t, c.PlaybackRate)
	equal(t, get(t, service.Next), "")
	equal(t, len(get(t, guide.Next)), 0)
	equal(t, get(t, position.Next), a338.MediaTime{Current: time.Second, StartDate: noon})
	equal(t, get(t, state.Next), a338.Paused)

	tv.send(
		notify("serviceChange", `"service":"tag:old"`),
		notify("serviceChange", `"service":"tag:new"`),
		notify("serviceChange", `"service":5`),
		notify("serviceGuideChange", `"urlList":[{"sgType":"Schedule","sgUrl":"/s"}]`),
		notify("rmpMediaTimeChange", `"currentTime":2`),
		notify("rmpPlaybackStateChange", `"playbackState":"PLAYING"`),
		notify("rmpPlaybackRateChange", `"playbackRate":2`),
	)
	equal(t, get(t, rate.Next), 2)
	equal(t, get(t, service.Next), "tag:new")
	equal(t, get(t, guide.Next), []a338.GuideURL{{Type: a338.GuideSchedule, URL: "/s"}})
	equal(t, get(t, position.Next), a338.MediaTime{Current: 2 * time.Second, StartDate: noon})
	equal(t, get(t, state.Next), a338.Playing)
}

func TestGrants(t *testing.T) {
	t.Parallel()
	for answer, want := range map[string]error{
		`{"msgType":["serviceChange","ratingBlock"]}`: nil,
		`{"msgType":["All"]}`:                         nil,
		`{}`:                                          nil,
		`{"msgType":["ratingBlock"]}`:                 cd.ErrNotGranted,
		`{"msgType":[]}`:                              cd.ErrNotGranted,
	} {
		tv := newScriptedTV(t)
		tv.on(subscribe, result(answer))
		_, err := tv.dial(nil).Service(testenv.Context(t))
		wantError(t, err, want)
	}
}

func TestLastStreamOfATypeUnsubscribes(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(nil)
	ctx, cancel := context.WithCancel(testenv.Context(t))
	first := get(t, c.Alerts)
	second, err := c.Alerts(ctx)
	check(t, err)
	opening := []string{subscribe + ` {"msgType":["alertingChange"]}`, queryAlerts + ` {"alertingTypes":["AEAT"]}`}
	tv.expect(append(opening, opening...)...)

	first.Close()
	tv.send(alerting(table("a")))
	expectAlerts(t, second, "a")
	get(t, c.QueryService)
	tv.expect(queryService)
	cancel()
	tv.expect(`org.atsc.unsubscribe {"msgType":["alertingChange"]}`)
	wantError(t, second.Err(), context.Canceled)
}

func TestEventStreams(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(nil)
	ctx := testenv.Context(t)
	all, err := c.Events(ctx, "urn:x", "")
	check(t, err)
	goals, err := c.Events(ctx, "urn:x", "goal")
	check(t, err)
	tv.expect(`org.atsc.eventStream.subscribe {"schemeIdUri":"urn:x"}`, `org.atsc.eventStream.subscribe {"schemeIdUri":"urn:x","value":"goal"}`)

	tv.send(
		event(`"schemeIdUri":"urn:y","value":"goal","eventTime":1`),
		event(`"schemeIdUri":"urn:x","value":"foul","eventTime":2`),
		event(`"schemeIdUri":"urn:x","value":"goal","eventTime":3,"data":{"by":9}`),
	)
	goal := a338.Event{Scheme: "urn:x", Value: "goal", Time: 3 * time.Second, Data: []byte(`{"by":9}`), Object: true}
	equal(t, get(t, all.Next).Value, "foul")
	equal(t, get(t, all.Next), goal)
	equal(t, get(t, goals.Next), goal)

	// Unsubscribing from the whole scheme would end the other subscription too.
	all.Close()
	get(t, c.QueryService)
	tv.expect(queryService)
	goals.Close()
	if got := <-tv.requests; !strings.HasPrefix(got, `org.atsc.eventStream.unsubscribe {"schemeIdUri":"urn:x"`) {
		t.Errorf("the TV got %s", got)
	}

	if _, err := c.Events(ctx, "", "goal"); err == nil {
		t.Error("an event stream with no scheme was opened")
	}
}

func TestRawNotifications(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	raw, err := tv.dial(nil).Notifications(testenv.Context(t), "volume", "mute", "volume")
	check(t, err)
	tv.expect(subscribe + ` {"msgType":["mute","volume"]}`)
	tv.send(notify("other", `"a":1`), `{"jsonrpc":"2.0","method":"org.atsc.notify","params":[]}`, notify("volume", `"level":3`))
	equal(t, get(t, raw.Next), a338.Notification{Type: "volume", Payload: []byte(`{"msgType":"volume","level":3}`)})
}

func TestSlowReaderOverflowsAlone(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(&cd.Config{MaxUnread: 2})
	slow, exact, service := get(t, c.Alerts), get(t, c.Alerts), get(t, c.Service)
	get(t, service.Next)
	for _, id := range []string{"a", "b", "c"} {
		tv.publish(table(id))
		expectAlerts(t, exact, id)
		tv.send(notify("serviceChange", `"service":"`+id+`"`))
		equal(t, get(t, service.Next), id)
	}
	for ctx := testenv.Context(t); slow.Err() == nil && ctx.Err() == nil; {
		time.Sleep(time.Millisecond)
	}

	expectAlerts(t, slow, "a", "b")
	_, err := slow.Next(testenv.Context(t))
	wantError(t, err, cd.ErrOverflow)
	c.Close()
	_, err = exact.Next(testenv.Context(t))
	wantError(t, err, io.EOF)
}
