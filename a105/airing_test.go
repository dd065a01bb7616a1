package a105_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

const sec = time.Second

func TestBreaksAndRepeats(t *testing.T) {
	const kill, susp = 8, 9
	testTiming(t, []timingCase{
		{"the break is noticed late", activation(1, 10_000) + activation(2, 61_000) + activation(3, 70_000),
			steps{"a?m=0", 55 * sec, "a?m=d6d8", 8 * sec, "b?m=bb8", 27 * sec, "a?m=ea60"},
			[]string{"10s 1.1+0s", "1m1s 1.2+0s", "1m31s 1.2+0s", "1m40s 1.3+0s"}},
		{"a break with no triggers", activation(1, 10_000) + activation(2, 30_000),
			steps{"a?m=0", 20 * sec, "a?m=4e20", 60 * sec, "a?m=4e20"},
			[]string{"10s 1.1+0s", "30s 1.2+0s", "1m30s 1.2+0s"}},
		{"a repeat with no locator between", activation(1, 0) + activation(2, 1000),
			steps{"a?m=0", 20 * time.Minute, "a?m=0"},
			[]string{"0s 1.1+0s", "1s 1.2+0s", "20m0s 1.1+0s", "20m1s 1.2+0s"}},
		{"a repeat joined late", activation(1, 0),
			steps{"a?m=0", 9 * sec, "a?m=2328", 20 * time.Minute, "a?m=3e8"},
			[]string{"0s 1.1+0s", "20m9s 1.1+1s"}},
		{"a repeat's triggers come before its time base", "",
			steps{"a?m=0", "a?e=1.1&t=3e8", 20 * time.Minute, "a", "a?e=1.1&t=3e8", "a?m=0"},
			[]string{"1s 1.1+0s", "20m1s 1.1+0s"}},
		{"rare time bases with jitter", activation(1, 119_990),
			steps{"a?m=0", 120 * sec, "a?m=1d4a0"}, []string{"1m59.99s 1.1+0s"}},
		{"a pause is no silence", activation(1, 0),
			steps{"a?m=2710", (*a105.Engine).Pause, time.Hour, (*a105.Engine).Resume, "a?m=0"}, []string{"0s 1.1+10s"}},
		{"a trigger outlasts a break", "",
			steps{"a?m=0", "a?e=1.1&t=2710", 5 * sec, "b?m=0", 30 * sec, "a?m=1388"}, []string{"40s 1.1+0s"}},
		{"but not its time", "",
			steps{"a?m=0", "a?e=1.1&t=2710", 5 * sec, "b?m=0", 30 * sec, "a?m=88b8"}, nil},
		{"nor its airing, unless it is repeated", "",
			steps{"a?m=1388", "a?e=1.1&t=2710", "a?e=1.2&t=2710", "b?m=0", "a?e=1.2&t=2710", "a?m=0"}, []string{"10s 1.2+0s"}},
		{"a repeat is re-timed before its time base", "",
			steps{"a?m=1388", "a?e=1.1&t=3e8", "b?m=0", "a?e=1.1&t=64", "a?e=1.1&t=3e8", "a?m=1f4"}, []string{"0s 1.1+4s", "500ms 1.1+0s"}},
		{"only a kill or susp overruns, by up to 1 s", activation(1, 5005) + activation(susp, 5010) + activation(kill, 6000) + activation(kill, 6001),
			steps{"a?m=0", 5 * sec, "b?m=0"}, []string{"5.01s 1.9+0s", "6s 1.8+0s"}},
		{"an overrun fires once", activation(kill, 5010),
			steps{"a?m=0", "a?e=1.8&t=1392", 5 * sec, "b?m=0", 30 * sec, "a?m=1770"}, []string{"5.01s 1.8+0s"}},
	})
}

func TestLateKillSparesTheNextSegmentsApplication(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(quizTPT)
		r.load(strings.Replace(quizTPT, "x.tv/a", "x.tv/b", 1))
		r.play(steps{"a?m=0", "a?e=1.2", "a?e=1.4&t=1392", 5 * sec, "b?m=0", "b?e=1.2", sec})
		if state := r.State(quiz); state != lifecycle.Active {
			r.t.Errorf("the quiz is %v", state)
		}
	})
}

func TestKillThatWaitedPastItsSegmentFiresOnce(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.loadAMT(activation(2, 1000) + activation(4, 2000) + activation(5, 3000))
		r.play(steps{"a?m=0", "a?e=1.4&t=7d0", 5 * sec, "b?m=0", sec})
		r.load(quizTPT)
		r.play(steps{sec, "a?m=1388"})
		r.wantFired("6s 1.4+4s", "7s 1.5+2s") // the exec that the kill ended is not made up for
	})
}

func TestClosingActivationsAreBounded(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.send("x.tv/a?m=0")
		r.send(slices.Repeat([]string{"x.tv/a?e=1.4"}, 300)...)
		r.send("x.tv/b?m=0")
		r.load(quizTPT)
		if got := r.fired(); len(got) != 256 {
			r.t.Errorf("%d fired", len(got))
		}
	})
}

func TestWithoutTimeBasesAnActivationNamesTheSegment(t *testing.T) {
	run(t, offline, func(r *rig) {
		for _, step := range [][2]string{
			{"x.tv/a?e=1.1", "x.tv/a"}, {"y.tv/b", "x.tv/a"}, {"y.tv/b?e=1.1&t=5", "x.tv/a"}, {"y.tv/b?e=1.1", "y.tv/b"},
			{"y.tv/b?m=0", "y.tv/b"}, {"x.tv/a?e=1.1", "y.tv/b"},
		} {
			r.send(step[0])
			if got, _ := r.Tables(); got != step[1] {
				r.t.Errorf("after %s the segment is %q, want %q", step[0], got, step[1])
			}
		}
	})
}

func TestServersAreTheCurrentSegments(t *testing.T) {
	run(t, offline, func(r *rig) {
		for _, name := range []string{"b", "a"} {
			r.send("x.tv/" + name + "?m=0")
			r.ok(r.LoadURLList(&tpt.URLList{Usage: "x.tv/usage/" + name}))
		}
		for _, step := range [][2]string{{"b?e=1.1", "a"}, {"b?m=0", "b"}, {"a?m=0", "a"}} {
			r.send("x.tv/" + step[0])
			if got := r.ServiceURLs().Usage; got != "http://x.tv/usage/"+step[1] {
				r.t.Errorf("after %s the server is %q", step[0], got)
			}
		}
	})
}

func TestAdvertisersUsageServerLeavesWithIt(t *testing.T) {
	const station, advertiser = "http://x.tv/usage", "http://ad.tv/usage"
	list := func(server string) func(*a105.Engine) error {
		return func(e *a105.Engine) error { return e.LoadURLList(&tpt.URLList{Usage: server}) }
	}
	captions := func(e *a105.Engine) error {
		return e.Command(caption.Command{ID: caption.UsageServer, Data: []byte(station)})
	}
	for _, tc := range []struct {
		name  string
		steps steps
		want  string
	}{
		{"back to the captions' server", steps{"a?m=0", captions, "ad?m=0", list(advertiser), "b?m=0"}, station},
		{"back to the channel's list", steps{list(station), "ad?m=0", list(advertiser), "b?m=0"}, station},
		{"back to none", steps{"a?m=0", list(station), "ad?m=0", list(advertiser), "b?m=0"}, ""},
		{"the only server stays", steps{"a?m=0", list(station), "b?m=0"}, station},
	} {
		run(t, offline, func(r *rig) {
			r.play(tc.steps)
			if got, _ := take[a105.ServiceURLs](r); got[len(got)-1].Usage != tc.want {
				r.t.Errorf("%s: %v", tc.name, got)
			}
		})
	}
}

func TestActivationNeverTakesAnOldVersion(t *testing.T) {
	for _, tc := range []struct {
		name  string
		lag   time.Duration
		steps steps
	}{
		{"while the fetch runs", 0, steps{"a?m=0&v=2", "a?e=1.1"}},
		{"the server lags", time.Minute, steps{"a?m=0&v=2", "a?e=1.1&t=3e8"}},
		{"a stale repeat names the old version", time.Minute, steps{"a?m=0&v=2", "a?e=1.1&v=1"}},
		{"a pre-load has a long spread", 0, steps{"a?v=2&s=999", "a?e=1.1"}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			run(t, a105.Config{}, func(r *rig) {
				r.load(table("x.tv/a", 1, 1))
				if tc.lag > 0 {
					r.serve("x.tv/a", table("x.tv/a", 1, 1))
					time.AfterFunc(tc.lag, func() { r.serve("x.tv/a", table("x.tv/a", 2, 1)) })
				} else {
					r.serve("x.tv/a", table("x.tv/a", 2, 1))
				}
				r.play(tc.steps)
				time.Sleep(sec + 2*tc.lag)
				if got, _ := take[a105.Activation](r); len(got) != 1 || got[0].TPT.Version != 2 {
					r.t.Errorf("activations %+v", got)
				}
			})
		})
	}
}

func TestRepeatDropsWhatStillWaitsFromTheLastAiring(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(table("x.tv/a", 1, 1, 2))
		r.play(steps{"a?m=0&v=2", "a?e=1.1", 85 * sec, "a?e=1.2", "a?m=0&v=2", sec})
		r.load(table("x.tv/a", 2, 1, 2))
		r.wantFired("1m26s 1.2+1s")
	})
}

func TestTimeBaseTakesAVersionBack(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(table("x.tv/a", 1, 1, 2))
		r.play(steps{"a?m=0&v=1", "a?e=1.1&v=9", "a?e=1.2", sec, "a?m=3e8&v=1"})
		r.wantFired("1s 1.2+1s")
	})
}

func TestDueActivationIsNotRetimed(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.play(steps{"a?m=3e8", "a?e=1.1&t=3e8", 2 * sec, "a?e=1.1&t=2710"})
		r.load(table("x.tv/a", 1, 1))
		time.Sleep(time.Minute)
		r.wantFired("2s 1.1+2s", "9s 1.1+0s")
	})
}

func TestEventThatTheTPTLackedHasNotFired(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(table("x.tv/a", 1, 1))
		r.loadAMT(activation(3, 10_000))
		r.play(steps{"a?m=2710", "a?e=1.2&t=2710", "a?e=1.2&t=4e20", "a?e=1.2&t=2710", sec})
		if problems, _ := take[a105.Problem](r); len(problems) != 2 {
			r.t.Errorf("problems %v, want one for each event", problems)
		}
		r.load(table("x.tv/a", 2, 1, 2, 3))
		r.play(steps{"a?e=1.2&t=2710", "a?e=1.2&t=2710", time.Minute})
		r.wantFired("1s 1.3+1s", "1s 1.2+1s", "10s 1.2+0s")
	})
}

func consent(c lifecycle.Consent) func(*a105.Engine) error {
	return func(e *a105.Engine) error { return e.SetConsent(c) }
}

func block(blocked bool) func(*a105.Engine) error {
	return func(e *a105.Engine) error { return e.SetBlocked(blocked) }
}

func approve(e *a105.Engine) error { return e.Approve(quiz) }

func TestExecReachesItsApplicationOnceItMayRun(t *testing.T) {
	const exec = "a?e=1.2.7&t=0"
	ask, deny, allow := consent(lifecycle.Ask), consent(lifecycle.Deny), consent(lifecycle.Allow)
	for _, tc := range []struct {
		name  string
		amt   string
		steps steps
		want  []string // for each exec: who gets which data, and how late
	}{
		{"repeated after consent", "", steps{deny, exec, exec, sec, allow, exec, exec}, []string{"phone hi+0s", "tv hi+1s"}},
		{"repeated after a block", "", steps{block(true), exec, sec, block(false), exec, exec}, []string{"phone hi+1s", "tv hi+1s"}},
		{"approved", "", steps{ask, exec, exec, sec, approve, exec, approve}, []string{"phone hi+0s", "tv hi+1s"}},
		{"allowed instead", "", steps{ask, "a?e=1.2.7", sec, "a?e=1.2", allow}, []string{"phone hi+0s", "phone +0s", "tv hi+1s", "tv +0s"}},
		{"asked at a repeat", "", steps{deny, exec, ask, exec, approve}, []string{"phone hi+0s", "tv hi+0s"}},
		{"killed meanwhile", "", steps{ask, exec, "a?e=1.4", "a?e=1.2", approve}, []string{"phone hi+0s", "phone +0s", "tv +0s"}},
		{"past its end", activation(2, 0, 500), steps{ask, sec, approve}, []string{"phone +0s"}},
		{"paused before its end", activation(2, 0, 500), steps{ask, (*a105.Engine).Pause, sec, approve}, []string{"phone +0s", "tv +0s"}},
		{"not made up for after a break", activation(2, 100), steps{deny, sec, "b?m=0", allow, "a?m=3e8"}, []string{"phone +0s"}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			run(t, offline, func(r *rig) {
				r.load(quizTPT)
				r.loadAMT(tc.amt)
				r.play(slices.Insert(tc.steps, 1, "a?m=0"))
				var got []string
				activations, _ := take[a105.Activation](r)
				for _, a := range activations {
					var data []byte
					if a.Data != nil {
						data = a.Data.Value
					}
					if !a.Again && a.Event.Action == tpt.Exec {
						got = append(got, fmt.Sprintf("phone %s+%v", data, a.Late))
					}
					if a.Deliver {
						got = append(got, fmt.Sprintf("tv %s+%v", data, a.Late))
					}
				}
				if !slices.Equal(got, tc.want) {
					r.t.Errorf("got %q, want %q", got, tc.want)
				}
			})
		})
	}
}

func TestViewerIsAskedAgainIfApprovalWasRefused(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(quizTPT)
		r.play(steps{consent(lifecycle.Ask), "a?e=1.2", block(true)})
		if err := r.Approve(quiz); err == nil {
			r.t.Error("approved while blocked")
		}
		r.play(steps{block(false), "a?e=1.2"})
		if asked, _ := take[a105.ConsentRequest](r); len(asked) != 2 {
			r.t.Errorf("asked %v", asked)
		}
	})
}

func TestHeldExecsAreBounded(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(quizTPT)
		r.ok(r.SetConsent(lifecycle.Ask))
		r.send(slices.Repeat([]string{"x.tv/a?e=1.2"}, 257)...)
		problems, _ := take[a105.Problem](r)
		r.ok(r.Approve(quiz))
		if got := r.fired(); len(got) != 256 || len(problems) != 1 {
			r.t.Errorf("%d delivered, problems %v", len(got), problems)
		}
	})
}

func TestRelativeOriginGetsTheBaseURL(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(`<TPT id="x.tv/a" tptVersion="1" baseURL="http://cdn.x.tv/"><TDO appID="1"><URL>http://x.tv/app</URL>
			<ApplicationBoundary><OriginURL>pages/</OriginURL></ApplicationBoundary><Event eventID="1" action="exec"/></TDO></TPT>`)
		r.send("x.tv/a?e=1.1")
		if changes, _ := take[a105.StateChange](r); len(changes) != 1 || !changes[0].Boundary.Contains("http://cdn.x.tv/p") {
			r.t.Errorf("changes %v", changes)
		}
	})
}

func TestOfflineEngineSaysWhichTPTItLacks(t *testing.T) {
	run(t, a105.Config{Offline: true}, func(r *rig) {
		wantProblems := func(want ...string) {
			t.Helper()
			var got []string
			problems, _ := take[a105.Problem](r)
			for _, p := range problems {
				got = append(got, p.Err.Error())
			}
			if !slices.Equal(got, want) {
				t.Errorf("problems %q, want %q", got, want)
			}
		}
		r.play(steps{"a?m=0", time.Minute}) // Nothing needs a table yet.
		wantProblems()
		r.play(steps{"a?e=1.1", time.Minute})
		wantProblems(`a105: "x.tv/a": activations wait for a TPT, which the engine has not been given`)

		r.load(table("x.tv/a", 1, 1))
		r.play(steps{"a?e=1.1&v=2", 5 * time.Second})
		r.load(table("x.tv/a", 2, 1)) // The broadcast brings it in good time.
		r.play(steps{time.Minute})
		wantProblems()

		r.play(steps{"a?e=1.1&v=3", 10 * time.Second, "a?e=1.1&v=3", 10 * time.Second})
		wantProblems(`a105: "x.tv/a": activations wait for version 3 of the TPT, which the engine has not been given`)
		r.play(steps{"a?e=1.1&v=3", time.Minute})
		wantProblems()
		r.load(table("x.tv/a", 3, 1))
		if fired := r.fired(); len(fired) != 3 {
			t.Errorf("fired %q, want all three", fired)
		}
	})
}

func TestOfflineEngineReportsAnAMTWithoutItsTPT(t *testing.T) {
	run(t, a105.Config{Offline: true}, func(r *rig) {
		r.loadAMT(activation(1, 1000))
		r.play(steps{"a?m=0", time.Minute})
		if problems, _ := take[a105.Problem](r); len(problems) != 1 {
			t.Errorf("problems %v, want one", problems)
		}
	})
}
