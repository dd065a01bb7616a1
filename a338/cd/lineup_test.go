package cd_test

import (
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
)

// onAir makes tv present a guide whose first hour begins at start.
func (tv *scriptedTV) onAir(start time.Time) {
	tv.serveGuide(fragments(start))
	tv.on(queryService, result(`{"service":"tag:news"}`))
	tv.on(queryGuide, result(`{"urlList":[{"sgType":"Service","sgUrl":"/s"},{"sgType":"Schedule","sgUrl":"/day"},
		{"sgType":"Content","sgUrl":"/p0"},{"sgType":"Content","sgUrl":"/p1"},{"sgType":"Content","sgUrl":"/p2"}]}`))
}

func expectLineup(t *testing.T, s *cd.Stream[cd.Lineup], want string) {
	t.Helper()
	l, ok := poll(s)
	equal(t, ok, true)
	check(t, l.Err)
	equal(t, l.Now.Title()+", "+l.Next.Title(), want)
}

func TestLineupTurnsByTheBroadcastsClock(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		start := time.Date(2026, 1, 1, 18, 0, 0, 0, time.UTC) // years from the phone's clock
		setClock := func(d time.Duration) {
			tv.on(a338.MethodQueryWallClock, result(`{"wallClock":"`+start.Add(d).Format(time.RFC3339)+`"}`))
		}
		tv.onAir(start)
		setClock(time.Hour - 10*time.Second)
		c := tv.dial(&cd.Config{KeepAlive: -1})
		s := lasting(t, c.Lineup)
		expectLineup(t, s, "Show 0, Show 1")

		setClock(time.Hour)
		time.Sleep(10 * time.Second)
		expectLineup(t, s, "Show 1, Show 2")
		time.Sleep(3 * time.Minute)
		expectNothing(t, s)

		check(t, c.Close())
		for range s.All() {
			t.Error("a value came after Close")
		}
		check(t, s.Err())
	})
}

func TestLineupOfATVThatAnnouncesNothing(t *testing.T) {
	for _, answer := range []string{result(`{"msgType":[]}`), refusal(-32601)} {
		inBubble(t, func(t *testing.T, tv *scriptedTV) {
			tv.onAir(time.Now())
			tv.on(a338.MethodSubscribe, answer)
			s := lasting(t, tv.dial(&cd.Config{KeepAlive: -1}).Lineup)
			expectLineup(t, s, "Show 0, Show 1")

			tv.on(queryService, result(`{"service":""}`))
			time.Sleep(time.Minute)
			expectLineup(t, s, ", ")
		})
	}
}
