package timeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/ws"
)

const unavailable = `{"contentTime":null,"wallClockTime":"0","timelineSpeedMultiplier":null}`

// control says that a PTS timeline is at one second's ticks at another second.
func control(position, at int64, speed float64) string {
	return fmt.Sprintf(`{"contentTime":"%d","wallClockTime":"%d","timelineSpeedMultiplier":%v}`, position*90000, at*1e9, speed)
}

func wantPosition(t *testing.T, c *Client, want Position, wantErr error) {
	t.Helper()
	if got, err := c.Position(); got != want || !errors.Is(err, wantErr) {
		t.Errorf("Position = %+v, %v; want %+v, %v", got, err, want, wantErr)
	}
}

func TestPosition(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const ms = time.Millisecond
		c, tv, clock := follow(t, Setup{"dvb://", PTS, pts.Rate, 10 * ms}, unavailable)
		tv.want(`{"contentIdStem":"dvb://","timelineSelector":"urn:dvb:css:timeline:pts"}`)
		wantPosition(t, c, Position{}, ErrUnavailable)

		tv.send(control(10, 0, 1))
		time.Sleep(2 * time.Second)
		wantPosition(t, c, Position{1080000, 12 * time.Second, 1, 12 * ms}, nil)
		tv.send(control(10, 0, -4))
		wantPosition(t, c, Position{180000, 2 * time.Second, -4, 18 * ms}, nil)
		tv.send(control(10, 0, 0))
		wantPosition(t, c, Position{900000, 10 * time.Second, 0, 10 * ms}, nil)

		clock.lost.Store(true)
		wantPosition(t, c, Position{}, ErrOutOfSync)
		changes := c.Changes(t.Context())
		check(t, c.Close())
		wantPosition(t, c, Position{}, net.ErrClosed)
		_, _ = changes.Next(t.Context())
		if _, err := changes.Next(t.Context()); !errors.Is(err, io.EOF) {
			t.Errorf("Changes ended with %v", err)
		}
	})
}

func TestMalformedTimestampKeepsState(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, tv, _ := follow(t, pts, control(1, 0, 0), `[]`)
		changes := c.Changes(t.Context())
		for text, cause := range map[string]string{
			`{`:                       "unexpected end",
			`{}`:                      "no wallClockTime",
			`{"wallClockTime":"1.5"}`: "wallClockTime",
			`{"wallClockTime":"1","contentTime":"1"}`:                                               "null together",
			`{"wallClockTime":"1","contentTime":"9223372036854775808","timelineSpeedMultiplier":1}`: "contentTime",
			`{"wallClockTime":"1","contentTime":"1","timelineSpeedMultiplier":1e999}`:               "timelineSpeedMultiplier",
		} {
			tv.send(text)
			s, err := changes.Next(t.Context())
			if err != nil || !s.Available || s.Ticks != 90000 || !strings.Contains(fmt.Sprint(s.Malformed), cause) {
				t.Errorf("after %s: %+v, %v", text, s, err)
			}
		}
		tv.send(`{"contentTime":9007199254740993,"wallClockTime":3,"timelineSpeedMultiplier":"2","new":1}`)
		if s, _ := changes.Next(t.Context()); s != (State{Available: true, Timestamp: Timestamp{1<<53 + 1, 3, 2}}) {
			t.Errorf("after a good message: %+v", s)
		}
	})
}

func TestLostConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, tv, _ := follow(t, pts, control(0, 0, 1))
		changes := c.Changes(t.Context())
		time.AfterFunc(time.Second, func() { tv.conn.Close(ws.GoingAway, "") })
		if err := c.WaitUntil(t.Context(), 1e9); !errors.Is(err, ErrOutOfSync) {
			t.Errorf("WaitUntil = %v", err)
		}
		wantPosition(t, c, Position{}, ErrOutOfSync)
		if err := changes.Err(); !errors.Is(err, ErrOutOfSync) {
			t.Errorf("Changes ended with %v", err)
		}
	})
}

func TestDialFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, cfg := scriptedTV(t, `{}`)
		for _, tc := range []struct {
			url   string
			clock Clock
			setup Setup
			cause string
		}{
			{tsURL, nil, pts, "clock"},
			{tsURL, &testClock{}, Setup{Rate: pts.Rate}, "selector"},
			{tsURL, &testClock{}, Setup{Selector: PTS}, "rate 0/0"},
			{tsURL, &testClock{}, Setup{"", PTS, pts.Rate, -1}, "accuracy"},
			{"udp://localhost", &testClock{}, pts, "dial"},
			{tsURL, &testClock{}, pts, "deadline exceeded\ntimeline: control timestamp: no wallClockTime"},
		} {
			if _, err := Dial(t.Context(), tc.url, tc.clock, tc.setup, cfg); !strings.Contains(fmt.Sprint(err), tc.cause) {
				t.Errorf("Dial = %v, want %q", err, tc.cause)
			}
		}
	})
}

func TestDialTriesAgainWhenItsSetupCameTooSoon(t *testing.T) {
	const ms = time.Millisecond
	for _, tc := range []struct {
		readyAfter time.Duration
		dials      int32
		err        error
	}{{10 * ms, 1, nil}, {50 * ms, 2, nil}, {300 * ms, 3, nil}, {time.Hour, 3, ErrOutOfSync}} {
		synctest.Test(t, func(t *testing.T) {
			var dials atomic.Int32
			cfg := &ClientConfig{HTTPClient: host(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				dials.Add(1)
				conn, err := ws.Accept(w, r, &ws.Config{KeepAlive: -1})
				if err != nil {
					t.Error(err)
					return
				}
				defer conn.Close(ws.Normal, "")
				opened := time.Now()
				if _, _, err := conn.Read(); err == nil && time.Since(opened) >= tc.readyAfter {
					_ = conn.Write(ws.Text, []byte(unavailable))
					_, _, _ = conn.Read()
				}
			}))}
			c, err := Dial(t.Context(), tsURL, &testClock{}, pts, cfg)
			if err == nil {
				check(t, c.Close())
			}
			if !errors.Is(err, tc.err) || dials.Load() != tc.dials {
				t.Errorf("%+v: %v after %d dials", tc, err, dials.Load())
			}
		})
	}
}

func TestWaitUntil(t *testing.T) {
	// Each case waits for second 10, and sends its messages a second apart.
	for name, tc := range map[string]struct {
		messages []string
		want     time.Duration
	}{
		"play":            {[]string{control(0, 0, 1)}, 10 * time.Second},
		"fast":            {[]string{control(0, 0, 3)}, 3333333334},
		"past already":    {[]string{control(11, 0, 1)}, 0},
		"paused there":    {[]string{control(10, 0, 0)}, 0},
		"pause":           {[]string{control(8, 0, 1), control(9, 1, 0), control(9, 2, 1)}, 3 * time.Second},
		"seek past":       {[]string{control(0, 0, 1), control(50, 1, 1)}, time.Second},
		"seek back":       {[]string{control(8, 0, 1), control(0, 1, 1)}, 11 * time.Second},
		"unavailable":     {[]string{unavailable, control(9, 1, 1)}, 2 * time.Second},
		"rewind to it":    {[]string{control(20, 0, -2)}, 5 * time.Second},
		"rewind away":     {[]string{control(9, 0, -1), control(8, 1, 1)}, 3 * time.Second},
		"rewind and play": {[]string{control(20, 0, -1), control(19, 1, 0), control(19, 2, 1)}, 2 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, tv, clock := follow(t, pts, tc.messages[0])
				for i, text := range tc.messages[1:] {
					time.AfterFunc(time.Duration(i+1)*time.Second, func() { _ = tv.conn.Write(ws.Text, []byte(text)) })
				}
				check(t, c.WaitUntil(t.Context(), 900000))
				if got := time.Since(clock.start); got != tc.want {
					t.Errorf("woke after %v, want %v", got, tc.want)
				}
			})
		})
	}
}

func TestWaitUntilFollowsTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _, clock := follow(t, pts, control(0, 0, 1))
		time.AfterFunc(time.Second, func() { clock.step.Store(4e9) })
		check(t, c.WaitUntil(t.Context(), 900000))
		if got := time.Since(clock.start); got != 6*time.Second {
			t.Errorf("woke after %v, want 6s", got)
		}

		clock.lost.Store(true)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := c.WaitUntil(ctx, 0); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("WaitUntil with no clock = %v", err)
		}
	})
}
