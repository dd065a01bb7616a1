package a105_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

var offline = a105.Config{Offline: true}

// The example of A/105 6.2.1, with its times read as tens of milliseconds.
func TestNineTriggersFromCaptions(t *testing.T) {
	run(t, a105.Config{}, func(r *rig) {
		r.serve("xbc.tv/segment3", table("xbc.tv/segment3", 1, 2, 5, 12, 89))
		script := map[int]string{ // by picture, at 25 a second; Media Time is 0 at 1 s
			0: "", 25: "?m=0", 50: "?e=1.2&t=960", 100: "?m=bb8", 110: "?e=1.5&t=1158",
			150: "?m=1388", 175: "?m=1770", 200: "?e=1.12", 225: "?e=1.89&t=2328",
		}
		var enc caption.Encoder
		var dec caption.Decoder
		for picture := range 300 {
			if terms, ok := script[picture]; ok {
				r.ok(enc.Add(caption.Command{Data: []byte("xbc.tv/segment3" + terms)}))
			}
			ccData := caption.Blank(24)
			r.ok(enc.Fill(ccData))
			commands, err := dec.Decode(time.Since(r.start), ccData)
			r.ok(err)
			for _, c := range commands {
				r.ok(r.Command(c))
			}
			time.Sleep(40 * ms)
		}
		r.wantFired("3.4s 1.2+0s", "5.44s 1.5+0s", "8s 1.12+0s", "10s 1.89+0s")
		r.wantRequests("http://xbc.tv/segment3")
	})
}

// A timingCase plays steps on x.tv/a, whose events 1 to 3 are exec, 8 kill and 9 susp.
type timingCase struct {
	name  string
	amt   string
	steps steps
	want  []string
}

func testTiming(t *testing.T, cases []timingCase) {
	for _, tc := range cases {
		t.Run(tc.name, func(t *testing.T) {
			run(t, offline, func(r *rig) {
				r.load(strings.Replace(table("x.tv/a", 1, 1, 2, 3), "</TDO>", `<Event eventID="8" action="kill"/><Event eventID="9" action="susp"/></TDO>`, 1))
				r.loadAMT(tc.amt)
				r.play(tc.steps)
				time.Sleep(time.Minute)
				r.wantFired(tc.want...)
			})
		})
	}
}

func TestTiming(t *testing.T) {
	testTiming(t, []timingCase{
		{"waits for a time base", "", steps{"a?e=1.1&t=64", time.Second, "a?m=0"}, []string{"1.1s 1.1+0s"}},
		{"re-timed", "", steps{"a?m=0", "a?e=1.1&t=64", "a?e=1.1&t=c8"}, []string{"200ms 1.1+0s"}},
		{"a stale repeat re-times nothing", "", steps{"a?m=0", "a?e=1.1&t=0", "a?e=1.1&t=c8", "a?e=1.1&t=0"}, []string{"0s 1.1+0s", "200ms 1.1+0s"}},
		{"no time fires each time", "", steps{"a?e=1.1", "a?e=1.1"}, []string{"0s 1.1+0s", "0s 1.1+0s"}},
		{"once from two sources", activation(1, 100), steps{"a?m=0", "a?e=1.1&t=64"}, []string{"100ms 1.1+0s"}},
		{"jitter", activation(1, 100), steps{"a?m=0", 110 * ms, "a?m=5a"}, []string{"100ms 1.1+0s"}},
		{"late join", activation(3, 900, 1000) + activation(2, 200, 999) + activation(1, 100, 1<<32-1), steps{"a?m=3e8"}, []string{"0s 1.1+900ms", "0s 1.3+100ms"}},
		{"back into a missed window", activation(1, 100, 200), steps{"a?m=3e8", time.Second, "a?m=96"}, []string{"1s 1.1+50ms"}},
		{"ends before it starts", activation(1, 100, 50), steps{"a?m=0"}, nil},
		{"wrap", activation(2, 100) + activation(1, 1<<32-100, 5), steps{"a?m=ffffff38"}, []string{"100ms 1.1+0s", "300ms 1.2+0s"}},
		{"half way to the wrap", activation(2, 1<<31+100) + activation(1, 1<<31-100), steps{"a?m=7fffff38"}, []string{"100ms 1.1+0s", "300ms 1.2+0s"}},
		{"pause", activation(1, 100), steps{"a?m=0", 40 * ms, (*a105.Engine).Pause, time.Second, (*a105.Engine).Resume}, []string{"1.1s 1.1+0s"}},
		{"seek while paused", activation(1, 100), steps{(*a105.Engine).Pause, "a?m=32", time.Second, (*a105.Engine).Resume}, []string{"1.05s 1.1+0s"}},
		{"pre-load ends nothing", activation(1, 100), steps{"a?m=0", "b", "b?e=1.1&t=5"}, []string{"100ms 1.1+0s"}},
		{"a new segment ends the old", activation(1, 100), steps{"a?m=0", "a?e=1.2&t=5", "b?m=0"}, nil},
		{"a show resumes", activation(1, 0), steps{"a?m=0", 5 * time.Second, "b?m=0", "a?m=1388"}, []string{"0s 1.1+0s"}},
		{"an advertisement returns", activation(1, 0), steps{"a?m=0", "a?e=1.2&t=1", 5 * time.Second, "b?m=0", "a?e=1.2&t=1", "a?m=0"},
			[]string{"0s 1.1+0s", "1ms 1.2+0s", "5s 1.1+0s", "5.001s 1.2+0s"}},
	})
}

func TestTriggerAt(t *testing.T) {
	run(t, offline, func(r *rig) {
		if _, ok := r.MediaTime(); ok {
			r.t.Error("a Media Time before any trigger")
		}
		base := trigger.Trigger{Locator: "x.tv/a", MediaTime: time.Second, HasMediaTime: true}
		r.ok(r.TriggerAt(base, a105.TDOModel, time.Now().Add(-300*ms)))
		if m, ok := r.MediaTime(); !ok || m != 1300*ms {
			r.t.Errorf("Media Time %v, %v", m, ok)
		}

		r.load(table("x.tv/a", 1, 1))
		event := trigger.Trigger{Locator: "x.tv/a", Event: trigger.Event{AppID: 1, EventID: 1}, HasEvent: true}
		r.ok(r.TriggerAt(event, a105.TDOModel, time.Now().Add(-70*ms)))
		r.ok(r.TriggerAt(event, a105.TDOModel, time.Now().Add(40*ms)))
		time.Sleep(time.Second)
		r.wantFired("0s 1.1+70ms", "40ms 1.1+0s")
	})
}

func TestPendingActivationsAreBounded(t *testing.T) {
	run(t, a105.Config{Offline: true, MaxEvents: 1 << 18}, func(r *rig) {
		for range 1<<16 + 1 {
			r.send("x.tv/a?e=1.1")
		}
		if problems, _ := take[a105.Problem](r); len(problems) != 1 {
			r.t.Errorf("problems %v, want one", problems)
		}
		r.load(table("x.tv/a", 1, 1))
		if fired, _ := take[a105.Activation](r); len(fired) != 1<<16 {
			r.t.Errorf("%d fired", len(fired))
		}
	})
}

func TestSegmentsAreBounded(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.send("x.tv/a?m=0", "x.tv/b?e=1.1&t=5")
		for i := range 63 {
			r.send(fmt.Sprint("x.tv/", i))
		}
		problems, _ := take[a105.Problem](r)
		if locator, _ := r.Tables(); locator != "x.tv/a" || len(problems) != 1 || problems[0].Trigger.Locator != "x.tv/b" {
			r.t.Errorf("current %q, problems %v", locator, problems)
		}
	})
}
