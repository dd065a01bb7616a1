package script_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/a105/notify"
	"github.com/secondscreen/secondscreen/a105/script"
)

// A viewerRig is a rig with every part that asks the viewer, and a broadcaster's
// server.
type viewerRig struct {
	*rig
	cfg      script.Config
	prompts  chan shownPrompt
	server   string
	requests atomic.Int32
}

// A shownPrompt waits for the test's answer, even after its context has ended.
type shownPrompt struct {
	script.Prompt
	down   <-chan struct{}
	answer chan bool
}

func newViewerRig(t *testing.T, apps links.AppsConfig) *viewerRig {
	t.Helper()
	v := &viewerRig{rig: &rig{t: t}, prompts: make(chan shownPrompt, 16)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		v.requests.Add(1)
		serveWidget(w, req)
	}))
	t.Cleanup(server.Close)
	v.server = server.URL
	v.cfg.EntryURL = func(app lifecycle.App) string { return appOrigin + "/" + app.ID }
	v.cfg.Confirm = func(ctx context.Context, p script.Prompt) bool {
		shown := shownPrompt{p, ctx.Done(), make(chan bool)}
		v.prompts <- shown
		select {
		case yes := <-shown.answer:
			return yes
		case <-t.Context().Done():
			return false
		}
	}
	var err error
	v.cfg.Links, err = links.NewList(links.ListConfig{MaxLinks: 1})
	v.ok(err)
	apps.Dir = t.TempDir()
	v.cfg.Widgets, err = links.NewApps(apps)
	v.ok(err)
	v.cfg.Notifications, err = notify.NewList(notify.Config{
		AllowAddr: netip.Addr.IsLoopback,
		Decode:    func(string, []byte) ([]notify.Notification, error) { return nil, nil },
		Confirm: func(ctx context.Context, s notify.Subscription) bool {
			return v.cfg.Confirm(ctx, script.Prompt{URL: s.URL, Name: s.Name})
		},
		Ask:  func(context.Context, notify.Subscription, notify.Notification) notify.Answer { return notify.Decline },
		Show: func(context.Context, notify.Subscription, notify.Notification) {},
	})
	v.ok(err)
	t.Cleanup(func() { v.ok(v.cfg.Notifications.Close()) })
	v.rig = newRig(t, v.cfg)
	return v
}

func awaited[T any](t *testing.T, what string, c <-chan T) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(20 * time.Second):
		t.Fatalf("waited in vain for %s", what)
		panic("unreachable")
	}
}

func (v *viewerRig) prompt() shownPrompt {
	v.t.Helper()
	return awaited(v.t, "a prompt", v.prompts)
}

// begin makes a call without waiting for its result.
func (p page) begin(method, args string) <-chan string {
	result := make(chan string, 1)
	go func() { result <- p.call(method, args) }()
	return result
}

// answers makes a call from the active page, answers its prompt and returns that.
func (v *viewerRig) answers(yes bool, method, args, want string) script.Prompt {
	v.t.Helper()
	result := v.active().begin(method, args)
	shown := v.prompt()
	shown.answer <- yes
	if got := awaited(v.t, "a result", result); got != want {
		v.t.Errorf("%s(%s) = %s after the answer %v, want %s", method, args, got, yes, want)
	}
	return shown.Prompt
}

func linkArgs(uri string) string {
	return `{"uri":"` + uri + `","metadata":"<LinkMetadata url='http://decoy.example/' title='Recipes'/>"}`
}

func (v *viewerRig) subscription(kind string) string {
	return `{"url":"` + v.server + `/news","name":"News","seconds":60,"type":"` + kind + `"}`
}

func TestAddLinkAsksTheViewer(t *testing.T) {
	v := newViewerRig(t, links.AppsConfig{})
	p := v.launch("e=1.1")
	p.want("addLink", linkArgs("javascript:alert(1)"), "1")
	p.want("addLink", `{"uri":"http://food.example/","metadata":"<Link/>"}`, "2")

	shown := v.answers(false, "addLink", linkArgs("http://food.example/"), "3")
	if want := (script.Prompt{Kind: script.PromptLink, App: p.run.App, URL: "http://food.example/", Name: "Recipes"}); shown != want {
		t.Errorf("the viewer was shown %+v, want %+v", shown, want)
	}
	if all := v.cfg.Links.All(); len(all) != 0 {
		t.Errorf("declined, yet saved: %+v", all)
	}
	v.answers(true, "addLink", linkArgs("http://food.example/"), "0")
	v.answers(true, "addLink", linkArgs("http://food.example/one-too-many"), "3")
	if all := v.cfg.Links.All(); len(all) != 1 || all[0].URL != shown.URL || all[0].Title != shown.Name {
		t.Errorf("saved %+v", all)
	}
}

func TestSubscribeToNotifications(t *testing.T) {
	const method = "subscribeToNotifications"
	v := newViewerRig(t, links.AppsConfig{})
	v.launch("e=1.1").want(method, v.subscription("urgent"), "false")
	v.answers(false, method, v.subscription("general"), "false")
	if all := v.cfg.Notifications.All(); len(all) != 0 {
		t.Errorf("declined, yet subscribed: %+v", all)
	}
	v.answers(true, method, v.subscription("general"), "true")
	v.trigger("e=1.2")
	want := notify.Subscription{URL: v.server + "/news", Name: "News", Period: time.Minute}
	if all := v.cfg.Notifications.All(); len(all) != 1 || all[0] != want {
		t.Errorf("subscribed to %+v", all)
	}
}

func TestLateAnswerGrantsNothing(t *testing.T) {
	for name, stop := range map[string]func(*viewerRig){
		"killed":  func(v *viewerRig) { v.trigger("e=1.2") },
		"retuned": func(v *viewerRig) { v.ok(v.engine.Tune(a105.Channel{Major: 9, Minor: 1})) },
		"resumed": func(v *viewerRig) { v.trigger("e=1.3"); v.trigger("e=1.1") },
	} {
		t.Run(name, func(t *testing.T) {
			v := newViewerRig(t, links.AppsConfig{AllowAddr: netip.Addr.IsLoopback})
			p := v.launch("e=1.1")
			p.want("installWidget", `"`+v.server+`/quiz.wgt"`, "null")
			results := []<-chan string{
				p.begin("addLink", linkArgs("http://food.example/")),
				p.begin("subscribeToNotifications", v.subscription("general")),
			}
			shown := []shownPrompt{v.prompt(), v.prompt(), v.prompt()}
			stop(v)
			for _, s := range shown {
				awaited(t, "the prompt to be taken down", s.down)
				s.answer <- true
			}
			for _, result := range results {
				if got := awaited(t, "a result", result); got != forbidden {
					t.Errorf("the page got %s", got)
				}
			}
			if name == "resumed" {
				wantProgress(p.listen("widget"), "", 2, 16)
			}
			v.ok(v.Close())
			kept := len(v.cfg.Links.All()) + len(v.cfg.Widgets.All()) + len(v.cfg.Notifications.All())
			if kept != 0 || v.requests.Load() != 0 {
				t.Errorf("%d things were kept, and %d requests made", kept, v.requests.Load())
			}
		})
	}
}

// The binding hears of a kill a moment after the engine has done it.
func TestYesRightAfterAKillGrantsNothing(t *testing.T) {
	v := newViewerRig(t, links.AppsConfig{})
	for range 50 {
		for method, args := range map[string]string{
			"addLink": linkArgs("http://food.example/"), "subscribeToNotifications": v.subscription("general"),
		} {
			result := v.launch("e=1.1").begin(method, args)
			shown := v.prompt()
			v.trigger("e=1.2")
			shown.answer <- true
			awaited(t, "a result", result)
		}
		if saved, subscribed := v.cfg.Links.All(), v.cfg.Notifications.All(); len(saved)+len(subscribed) > 0 {
			t.Fatalf("saved %v, and subscribed to %v", saved, subscribed)
		}
	}
}

func TestPartsAreOptionalButNeedTheirFunctions(t *testing.T) {
	v := newViewerRig(t, links.AppsConfig{})
	for _, cfg := range []script.Config{
		{Links: v.cfg.Links},
		{Widgets: v.cfg.Widgets, EntryURL: v.cfg.EntryURL},
		{Widgets: v.cfg.Widgets, Confirm: v.cfg.Confirm},
	} {
		if b, err := script.New(v.engine, cfg); err == nil {
			t.Errorf("New accepted %+v", cfg)
			v.ok(b.Close())
		}
	}
	p := newRig(t, script.Config{}).launch("e=1.1")
	for _, method := range []string{"getPDI", "setPDI", "addLink", "installWidget", "startWidget", "getWidgets", "subscribeToNotifications"} {
		p.want(method, "null", "NotSupportedError")
	}
}
