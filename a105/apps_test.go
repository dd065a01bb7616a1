package a105_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

const quizTPT = `<TPT id="x.tv/a" tptVersion="1" baseURL="http://x.tv/">
<TDO appID="1" globalID="quiz" appName="Quiz"><URL>quiz.js</URL><URL entry="true">quiz.html</URL>
 <ApplicationBoundary><OriginURL>http://cdn.x.tv</OriginURL></ApplicationBoundary>
 <ContentItem><URL>yes</URL></ContentItem><ContentItem><URL>no</URL></ContentItem>
 <Event eventID="1" action="prep"/>
 <Event eventID="2" action="exec" diffusion="2"><Data dataID="7">aGk=</Data></Event>
 <Event eventID="3" action="susp"/><Event eventID="4" action="kill"/>
 <Event eventID="5" action="exec" destination="2"/></TDO>
<TDO appID="2" testTDO="true"><URL>test</URL><Event eventID="1" action="exec"/></TDO>
<TDO appID="3"><URL>3d</URL><Capabilities>3d</Capabilities><Event eventID="1" action="exec"/></TDO>
</TPT>`

var quiz = lifecycle.App{ID: "quiz"}

func TestActionsDriveStates(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(quizTPT)
		r.send("x.tv/a?e=1.1")
		changes, _ := take[a105.StateChange](r)
		if len(changes) != 1 || changes[0].URL != "http://x.tv/quiz.html" || !changes[0].Boundary.Contains("http://cdn.x.tv/p") || r.State(quiz) != lifecycle.Ready {
			r.t.Errorf("changes %v", changes)
		}
		r.send("x.tv/a?e=1.2", "x.tv/a?e=1.3", "x.tv/a?e=1.4", "x.tv/a?e=1.5", "x.tv/a?e=2.1")
		r.wantStates("quiz active", "quiz suspended", "quiz released")
	})
}

func TestActivationContents(t *testing.T) {
	var engine *a105.Engine
	cfg := a105.Config{
		Offline: true, TestApps: true,
		Supports: func(tpt.Capabilities) bool { return false },
		Filter: func(item *tpt.ContentItem) bool {
			engine.MediaTime() // no lock is held
			return item.URLs[0].Value == "yes"
		},
	}
	run(t, cfg, func(r *rig) {
		engine = r.Engine
		r.load(quizTPT)
		r.send("x.tv/a?e=1.2.7", "x.tv/a?e=1.5", "x.tv/a?e=3.1", "x.tv/a?e=2.1")
		got, _ := take[a105.Activation](r)
		if len(got) != 4 || !got[0].Deliver || got[1].Deliver || got[2].Deliver || !got[3].Deliver {
			r.t.Fatalf("activations %+v", got)
		}
		a := got[0]
		if a.Application != quiz || a.AppURL != "http://x.tv/quiz.html" || string(a.Data.Value) != "hi" ||
			len(a.ContentItems) != 1 || a.FetchDelay > 2*time.Second || a.FetchDelay%(10*ms) != 0 {
			r.t.Errorf("activation %+v", a)
		}
	})
}

func TestListenersHearAMTAsTriggers(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(quizTPT)
		r.loadAMT(activation(2, 255))
		r.send("x.tv/a?m=0")
		time.Sleep(time.Second)
		got, at := take[a105.TriggerReceived](r)
		if len(got) != 2 || got[1].Text != "x.tv/a?e=1.2&t=ff" || got[1].Source != a105.FromAMT || at[1] != 255*ms {
			r.t.Errorf("got %v at %v", got, at)
		}
	})
}

func TestListenersHearTheTextAsDelivered(t *testing.T) {
	run(t, offline, func(r *rig) {
		const text = "x.tv/a?B=OK&S=10&m=00FF"
		r.ok(r.Command(caption.Command{Data: []byte(text)}))
		r.send(text)
		if got, _ := take[a105.TriggerReceived](r); len(got) != 2 || got[0].Text != text || got[1].Text != got[1].Trigger.String() {
			r.t.Errorf("got %v", got)
		}
	})
}

func TestViewerControl(t *testing.T) {
	run(t, offline, func(r *rig) {
		const exec = "x.tv/a?e=1.2"
		r.load(quizTPT)
		r.ok(r.SetConsent(lifecycle.Ask))
		r.send(exec, exec)
		if asked, _ := take[a105.ConsentRequest](r); len(asked) != 1 || asked[0] != (a105.ConsentRequest{App: quiz, Name: "Quiz"}) {
			r.t.Errorf("asked %v", asked)
		}
		r.ok(r.Approve(quiz))
		r.ok(r.SetBlocked(true))
		r.send(exec)
		r.wantStates("quiz active", "quiz released")

		r.ok(r.SetBlocked(false))
		r.ok(r.SetChannelConsent(a105.Channel{}, lifecycle.Allow))
		r.send(exec)
		r.ok(r.Terminate(quiz))
		r.send(exec)
		r.wantStates("quiz active", "quiz released")
	})
}

func TestApplicationCalls(t *testing.T) {
	run(t, offline, func(r *rig) {
		menu, game := lifecycle.App{Kind: lifecycle.UDO, ID: "menu"}, lifecycle.App{Kind: lifecycle.UDO, ID: "game"}
		r.ok(r.Select(menu))
		r.ok(r.CreateApplication(menu, game, true))
		r.ok(r.DestroyApplication(game))
		r.wantStates("menu active", "menu suspended", "game active", "game released", "menu active")
		if err := r.DestroyApplication(game); !errors.Is(err, lifecycle.ErrNotApplicable) {
			r.t.Errorf("second destroy: %v", err)
		}
	})
}

func TestDirectExecution(t *testing.T) {
	run(t, a105.Config{}, func(r *rig) {
		c := caption.Command{ID: 1, Data: []byte("xbc.tv/e12?m=44b1&c=xbc55")}
		r.ok(r.Command(c))
		r.ok(r.DestroyApplication(lifecycle.App{ID: "http://xbc.tv/e12"}))
		r.ok(r.Command(c))
		r.wantStates("http://xbc.tv/e12 active", "http://xbc.tv/e12 released")
		r.ok(r.Command(c))
		if got, _ := take[a105.TriggerReceived](r); len(got) != 1 || got[0].Model != a105.DirectExecution || got[0].Trigger.ContentID != "xbc55" {
			r.t.Errorf("got %v", got)
		}
		r.wantRequests()

		// An application's details outlive any number of others.
		for i := range 2000 {
			r.ok(r.Command(caption.Command{ID: 1, Data: fmt.Append(nil, "x.tv/", i)}))
		}
		changes, _ := take[a105.StateChange](r)
		for _, c := range changes {
			if c.URL != c.App.ID {
				r.t.Fatalf("%v has URL %q", c.Change, c.URL)
			}
		}
	})
}

func TestParentalControlBlocksSecondScreens(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.load(`<TPT id="x.tv/a" tptVersion="1"><TDO appID="1"><URL>http://x.tv/app</URL>
			<Event eventID="1" action="exec" destination="2"/><Event eventID="2" action="kill"/></TDO></TPT>`)
		r.ok(r.LoadAMT(&tpt.AMT{SegmentID: "x.tv/a", Activations: []tpt.Activation{
			{Event: trigger.Event{AppID: 1, EventID: 1}, Start: time.Second},
			{Event: trigger.Event{AppID: 1, EventID: 2}, Start: 2 * time.Second},
			{Event: trigger.Event{AppID: 1, EventID: 1}, Start: 4 * time.Second},
		}}))
		r.ok(r.SetBlocked(true))
		r.send("x.tv/a?m=0", "x.tv/a?e=1.1")
		time.Sleep(3 * time.Second)
		r.ok(r.SetBlocked(false))
		time.Sleep(2 * time.Second)
		events, _ := take[a105.Event](r)
		var got []string
		for _, event := range events {
			switch e := event.(type) {
			case a105.TriggerReceived:
				got = append(got, e.Trigger.String())
			case a105.Activation:
				got = append(got, string(e.Event.Action))
			}
		}
		if want := []string{"kill", "x.tv/a?e=1.1&t=fa0", "exec"}; !slices.Equal(got, want) {
			r.t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestServerURLMayHoldAnother(t *testing.T) {
	run(t, offline, func(r *rig) {
		r.ok(r.LoadURLList(&tpt.URLList{Usage: "x.tv/u?from=http://y.tv"}))
		if got := r.ServiceURLs().Usage; got != "http://x.tv/u?from=http://y.tv" {
			r.t.Errorf("the server is %q", got)
		}
	})
}

func TestApprovalDoesNotPassToAnotherOrigin(t *testing.T) {
	run(t, offline, func(r *rig) {
		for segment, url := range map[string]string{"a": "x.tv/quiz", "b": "x.tv/quiz2", "ad": "ad.example/app"} {
			r.load(fmt.Sprintf(`<TPT id="x.tv/%s" tptVersion="1"><TDO appID="1" globalID="urn:quiz"><URL>http://%s</URL>
				<Event eventID="1" action="exec"/><Event eventID="2" action="kill"/></TDO></TPT>`, segment, url))
		}
		app := lifecycle.App{Kind: lifecycle.TDO, ID: "urn:quiz"}
		want := func(state lifecycle.State, prompts int) {
			t.Helper()
			if asked, _ := take[a105.ConsentRequest](r); r.State(app) != state || len(asked) != prompts {
				r.t.Errorf("%v after %d prompts, want %v after %d", r.State(app), len(asked), state, prompts)
			}
		}
		r.play(steps{consent(lifecycle.Ask), "a?m=0", "a?e=1.1"})
		want(lifecycle.Released, 1)
		r.ok(r.Approve(app))
		r.play(steps{"a?e=1.2", "b?m=0", "b?e=1.1"})
		want(lifecycle.Active, 0)
		r.play(steps{"ad?m=0", "ad?e=1.2", "ad?e=1.1"})
		want(lifecycle.Released, 1)
		r.ok(r.Approve(app))
		want(lifecycle.Active, 0)
	})
}
