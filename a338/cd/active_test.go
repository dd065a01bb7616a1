package cd_test

import (
	"encoding/json"
	"fmt"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/secondscreen/secondscreen/a338/cd"
)

// A shown is an alert as the user sees it.
type shown struct {
	ID     string
	OffAir bool
}

// A screen shows the latest value of a stream.
type screen struct {
	stream *cd.Stream[[]cd.ActiveAlert]
	alerts []cd.ActiveAlert
}

func (s *screen) expect(t *testing.T, want ...shown) {
	t.Helper()
	if alerts, ok := poll(s.stream); ok {
		s.alerts = alerts
	}
	var got []shown
	for _, a := range s.alerts {
		got = append(got, shown{a.ID, a.OffAir})
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("at %v (-want +got):\n%s", time.Now(), diff)
	}
}

// The web module is held to the same cases.
func TestActiveAlerts(t *testing.T) {
	data, err := os.ReadFile("testdata/active-alerts.json")
	check(t, err)
	var file struct {
		Cases []struct {
			Name  string
			Steps []struct {
				At       time.Time
				Table    string
				Withdraw bool
				Active   []shown
			}
		}
	}
	check(t, json.Unmarshal(data, &file))
	equal(t, len(file.Cases) > 0, true)
	for _, c := range file.Cases {
		t.Run(c.Name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, tv *scriptedTV) {
				s := screen{stream: lasting(t, tv.dial(&cd.Config{KeepAlive: -1}).ActiveAlerts)}
				for i, step := range c.Steps {
					time.Sleep(time.Until(step.At))
					if tag := fmt.Sprint("x", i+1); step.Withdraw {
						tv.send(tagged(tag))
					} else if step.Table != "" {
						tv.send(tagged(tag, step.Table))
					}
					s.expect(t, step.Active...)
				}
			})
		})
	}
}

func TestActiveAlertsStartAtOnceAndConfirmWhatWentIn(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryAlerts, refusal(-1))
		s := screen{stream: lasting(t, tv.dial(launching(t)).ActiveAlerts)}
		first, ok := poll(s.stream)
		equal(t, ok && len(first) == 0, true)

		tv.send(tagged("x1", table("a")), tagged("x2", table("b")), tagged("x3", table("b")+" "))
		tv.expectReceipts()
		s.expect(t, shown{"a", true}, shown{"b", false})
		tv.expectReceipts("x1", "x2", "x3")

		tv.send(tagged("x4", table("b")))
		tv.expectReceipts("x4")
		expectNothing(t, s.stream)
	})
}

func TestActiveAlertsFollowAClockThatJumps(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		var ahead atomic.Int64
		active, err := tv.dial(nil).ActiveAlertsBy(t.Context(), func() time.Time { return time.Now().Add(time.Duration(ahead.Load())) })
		check(t, err)
		s := screen{stream: active}
		jump := func(to time.Duration, want ...shown) {
			t.Helper()
			ahead.Store(int64(to))
			time.Sleep(time.Second)
			s.expect(t, want...)
		}
		tv.send(tagged("x1", `<AEAT><AEA aeaId='a'><Header effective='2000-01-01T01:00:00Z' expires='2000-01-01T03:00:00Z'/></AEA></AEAT>`))
		s.expect(t)
		jump(2*time.Hour, shown{ID: "a"})
		jump(48 * time.Hour)
		jump(2*time.Hour, shown{ID: "a"})
		jump(0)
	})
}

func TestUnreadableTableShowsAmongActiveAlerts(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		s := screen{stream: lasting(t, tv.dial(nil).ActiveAlerts)}
		tv.send(tagged("x1", table("a")), tagged("x2", "no XML"))
		s.expect(t, shown{ID: "a"}, shown{})
		if notice := s.alerts[1]; notice.Err == nil || notice.Text.Pick("es") == "" {
			t.Errorf("got %+v, want an error and a text", notice)
		}
		tv.send(tagged("x3", table("a")))
		s.expect(t, shown{ID: "a"})
	})
}
