package cd_test

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func wantError(t *testing.T, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("error %v, want %v", err, target)
	}
}

func TestQueriesOnTheWire(t *testing.T) {
	t.Parallel()
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	tv := newScriptedTV(t)
	tv.on(queryService, result(`{"service":"tag:news"}`))
	tv.on(queryAlerts, result("{"+alertList(table("a"))+"}"))
	tv.on("org.atsc.query.serviceGuideUrls", result(`{"urlList":[{"sgType":"Service","sgUrl":"/s"}]}`))
	tv.on("org.atsc.query.rmpMediaTime", result(`{"currentTime":"1.5","startDate":"2026-03-01T12:00:00Z"}`))
	tv.on("org.atsc.query.rmpWallClockTime", result(`{"wallClock":"2026-03-01T05:00:00-07:00"}`))
	tv.on("org.atsc.query.rmpPlaybackState", result(`{"playbackState":1}`))
	tv.on("org.atsc.query.rmpPlaybackRate", result(`{"playbackRate":-2}`))
	c := tv.dial(nil)

	equal(t, get(t, c.QueryService), "tag:news")
	equal(t, get(t, c.QueryAlerts).XML, table("a"))
	urls, err := c.QueryGuideURLs(testenv.Context(t), "tag:news")
	check(t, err)
	equal(t, urls, []a338.GuideURL{{Type: a338.GuideService, URL: "/s"}})
	equal(t, get(t, c.QueryMediaTime), a338.MediaTime{Current: 1500 * time.Millisecond, StartDate: noon})
	equal(t, get(t, c.QueryWallClock), noon)
	equal(t, get(t, c.QueryPlaybackState), a338.Paused)
	equal(t, get(t, c.QueryPlaybackRate), -2)
	tv.expect(queryService, queryAlerts+` {"alertingTypes":["AEAT"]}`, `org.atsc.query.serviceGuideUrls {"service":"tag:news"}`,
		"org.atsc.query.rmpMediaTime", "org.atsc.query.rmpWallClockTime", "org.atsc.query.rmpPlaybackState", "org.atsc.query.rmpPlaybackRate")
}

func TestRefusalKeepsItsCode(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on(queryService, refusal(-3))
	_, err := tv.dial(nil).QueryService(testenv.Context(t))
	wantError(t, err, a338.ErrStandby)
}

func TestUnansweredCallTimesOut(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on(queryService, `{"jsonrpc":"2.0","id":-1,"error":{"code":-1,"message":"unreadable"}}`)
	_, err := tv.dial(&cd.Config{Timeout: 2 * time.Second}).QueryService(t.Context())
	wantError(t, err, context.DeadlineExceeded)
}

func TestContextsEndOnlyWhatTheyWereGiven(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on("slow")
	dialing, cancel := context.WithCancel(testenv.Context(t))
	c, err := cd.Dial(dialing, cd.Device{WSURL: tv.wsURL()}, nil)
	cancel()
	check(t, err)
	defer c.Close()

	calling, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	wantError(t, c.Call(calling, "slow", nil, nil), context.DeadlineExceeded)
	_, err = c.Service(calling)
	wantError(t, err, context.DeadlineExceeded)

	var echo []int
	check(t, c.Call(testenv.Context(t), "echo", []int{7}, &echo))
	equal(t, echo, []int{7})
	expectStates(t, get(t, c.Status), cd.Connected)
}

func TestLargeAlertArrives(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	alerts := get(t, tv.dial(nil).Alerts)
	tv.send(alerting(strings.Replace(table("big"), "Take cover", strings.Repeat("x", 200_000), 1)))
	expectAlerts(t, alerts, "big")
}

func TestCloseEndsEverything(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on("slow")
	c := tv.dial(nil)
	failed := make(chan error)
	go func() { failed <- c.Call(t.Context(), "slow", nil, nil) }()
	tv.expect("slow")
	alerts, status := get(t, c.Alerts), get(t, c.Status)

	check(t, c.Close())
	check(t, c.Close())
	wantError(t, <-failed, net.ErrClosed)
	_, err := alerts.Next(testenv.Context(t))
	wantError(t, err, io.EOF)
	expectStates(t, status, cd.Connected)
	_, err = status.Next(testenv.Context(t))
	wantError(t, err, io.EOF)

	_, err = c.QueryService(t.Context())
	wantError(t, err, net.ErrClosed)
	_, err = c.Alerts(t.Context())
	wantError(t, err, net.ErrClosed)
	_, err = c.Status(t.Context())
	wantError(t, err, net.ErrClosed)
}

func TestDialFailures(t *testing.T) {
	t.Parallel()
	_, err := cd.Dial(t.Context(), cd.Device{}, nil)
	wantError(t, err, cd.ErrNoEndpoint)

	tv := newScriptedTV(t)
	tv.change(func() { tv.deaf = true })
	if _, err := cd.Dial(testenv.Context(t), cd.Device{WSURL: tv.wsURL()}, nil); err == nil || !strings.Contains(err.Error(), "404") {
		t.Errorf("error %v, want one that names the status", err)
	}
}
