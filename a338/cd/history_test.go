package cd_test

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery/access"
)

func TestCallsWorkOnceAStreamDeliversAgain(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryService, result(`{"service":"before"}`))
		c := tv.dial(nil)
		service := get(t, c.Service)
		equal(t, get(t, service.Next), "before")

		// The TV announces the service at once, and is slow to answer the query.
		tv.on(subscribe, result("$PARAMS"), notify("serviceChange", `"service":"after"`))
		tv.on(queryService)
		tv.drop()
		equal(t, get(t, service.Next), "after")
		check(t, c.Call(t.Context(), "echo", nil, nil))
	})
}

func TestStartDateDoesNotOutliveItsService(t *testing.T) {
	const (
		query = "org.atsc.query.rmpMediaTime"
		dated = `,"startDate":"2026-01-02T03:04:05Z"`
	)
	date := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	tick := func(properties string) string { return notify("rmpMediaTimeChange", `"currentTime":`+properties) }
	for name, history := range map[string]func(*testing.T, *scriptedTV, *cd.Stream[a338.MediaTime]){
		"the TV gives the date in every notification": func(t *testing.T, tv *scriptedTV, s *cd.Stream[a338.MediaTime]) {
			tv.send(tick("101" + dated))
			equal(t, get(t, s.Next), a338.MediaTime{Current: 101 * time.Second, StartDate: date})
			tv.on(query, result(`{"currentTime":102}`))
			tv.send(tick("102"))
		},
		"the TV gives the date only when it changes": func(t *testing.T, tv *scriptedTV, s *cd.Stream[a338.MediaTime]) {
			for at := 101; at < 110; at++ {
				tv.send(tick(strconv.Itoa(at)))
				equal(t, get(t, s.Next), a338.MediaTime{Current: time.Duration(at) * time.Second, StartDate: date})
			}
			equal(t, len(tv.requests), 3) // the subscription and two queries, not one for each tick
			tv.on(query, result(`{"currentTime":102}`))
			tv.send(tick("102"))
		},
		"the service changes while we are away": func(_ *testing.T, tv *scriptedTV, _ *cd.Stream[a338.MediaTime]) {
			tv.on(subscribe, result("$PARAMS"), tick("102"))
			tv.on(query, result(`{"currentTime":102}`))
			tv.drop()
		},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, tv *scriptedTV) {
				tv.on(query, result(`{"currentTime":100`+dated+"}"))
				s := get(t, tv.dial(nil).MediaTime)
				equal(t, get(t, s.Next), a338.MediaTime{Current: 100 * time.Second, StartDate: date})
				history(t, tv, s)
				equal(t, get(t, s.Next), a338.MediaTime{Current: 102 * time.Second})
			})
		})
	}
}

func TestStaleAnswerDoesNotOverwriteANotification(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryService, notify("serviceChange", `"service":"new"`), result(`{"service":"old"}`))
		service := get(t, tv.dial(nil).Service)
		synctest.Wait()
		equal(t, get(t, service.Next), "new")
	})
}

func TestResubscriberGetsTheCurrentAlert(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryAlerts, result("{"+alertList(table("a"))+"}"))
		c := tv.dial(nil)
		expectAlerts(t, get(t, c.Alerts), "a")
		for range 2 { // beside an open stream, and after a closed one
			alerts := get(t, c.Alerts)
			expectAlerts(t, alerts, "a")
			check(t, alerts.Close())
		}
		alerts := get(t, c.Alerts)
		expectAlerts(t, alerts, "a")
		tv.on(queryAlerts, result("{"+alertList(table("missed"))+"}"))
		tv.drop()
		expectAlerts(t, alerts, "missed")
	})
}

func TestReconnectionIsPromptAgainAfterALongOutage(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		status, err := tv.dial(nil).Status(t.Context())
		check(t, err)
		tv.change(func() { tv.deaf = true })
		tv.drop()
		time.Sleep(time.Minute)
		tv.change(func() { tv.deaf = false })
		time.Sleep(time.Minute)
		expectStates(t, status, cd.Connected, cd.Disconnected, cd.Reconnected)

		dropped := time.Now()
		tv.drop()
		expectStates(t, status, cd.Disconnected, cd.Reconnected)
		if gap := time.Since(dropped); gap > 100*time.Millisecond {
			t.Errorf("the gap lasted %v", gap)
		}
	})
}

func TestRefusalShowsInTheStatusAndInErrors(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		var answer atomic.Value
		tv.serve(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Secondscreen-Access", answer.Load().(string))
			w.WriteHeader(http.StatusForbidden)
		})
		c := tv.dial(nil)
		status, err := c.Status(t.Context())
		check(t, err)
		answer.Store("pending")
		tv.change(func() { tv.deaf = true })
		tv.drop()
		expectStates(t, status, cd.Connected, cd.Disconnected)
		for _, want := range []error{access.ErrPending, access.ErrRefused} {
			time.Sleep(time.Minute) // many attempts make one status
			wantError(t, expectStates(t, status, cd.Disconnected).Err, want)
			_, err := c.QueryService(t.Context())
			wantError(t, err, want)
			wantError(t, err, cd.ErrDisconnected)
			_, err = c.OpenMedia(t.Context(), "map.png")
			wantError(t, err, want)
			_, err = cd.Dial(t.Context(), cd.Device{WSURL: "ws://tv.example/ws"}, &cd.Config{HTTPClient: tv.pipes})
			wantError(t, err, want)
			answer.Store("refused")
		}
		tv.change(func() { tv.deaf = false })
		expectStates(t, status, cd.Reconnected)
	})
}

// A credentialLog passes WebSocket handshakes on, and notes the credentials of every
// other request without sending it.
type credentialLog struct {
	sockets http.RoundTripper
	got     map[string]string // by URL
}

func (r credentialLog) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL.Path == "/ws" {
		return r.sockets.RoundTrip(req)
	}
	r.got[req.URL.String()] = req.Header.Get("Authorization")
	return nil, errors.New("not sent")
}

func TestCredentialsOfATLSTVNeverGoInTheClear(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		r := credentialLog{tv.pipes.Transport, make(map[string]string)}
		dev := cd.Device{WSURL: "ws://tv.example/ws"}
		dev.ApplicationURL = "https://tv.example/applications"
		c := dial(t, dev, &cd.Config{HTTPClient: &http.Client{Transport: r}, Header: http.Header{"Authorization": {"secret"}}})
		want := map[string]string{"https://tv.example/map.png": "secret", "http://tv.example/map.png": ""}
		for url := range want {
			_, _ = c.OpenMedia(t.Context(), url)
		}
		equal(t, r.got, want)
	})
}

func TestFindFirstNamesAMistypedInterface(t *testing.T) {
	t.Parallel()
	network := loopback(t)
	network.Interfaces = []string{"no-such0"}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := cd.FindFirst(ctx, &cd.Config{Network: network})
	wantError(t, err, context.DeadlineExceeded)
	if !strings.Contains(err.Error(), `"no-such0"`) {
		t.Errorf("%v does not name the interface", err)
	}
}

func TestStaleAnswerDoesNotOverwriteAStartDate(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on("org.atsc.query.rmpMediaTime",
			notify("rmpMediaTimeChange", `"currentTime":1,"startDate":"2026-01-01T00:00:00Z"`),
			result(`{"currentTime":9,"startDate":"2025-01-01T00:00:00Z"}`))
		s := get(t, tv.dial(nil).MediaTime)
		synctest.Wait()
		equal(t, get(t, s.Next), a338.MediaTime{Current: time.Second, StartDate: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)})
	})
}
