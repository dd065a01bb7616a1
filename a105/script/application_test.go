package script_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/script"
)

func describe(runs []script.Run) string {
	var lines []string
	for _, r := range runs {
		lines = append(lines, fmt.Sprintf("%d %s %v hidden=%t keys=%#x", r.ID, strings.TrimPrefix(r.URL, appOrigin), r.State, r.Hidden, r.Keys))
	}
	return strings.Join(lines, "; ")
}

func TestRunsTellTheBrowserWhatToShow(t *testing.T) {
	r := newRig(t, script.Config{})
	runs := r.Runs(t.Context())
	want := func(want string) {
		t.Helper()
		r.runs() // so that the binding has heard the engine
		got, err := runs.Next(t.Context())
		r.ok(err)
		if describe(got) != want {
			t.Errorf("got %q, want %q", describe(got), want)
		}
	}
	want("")
	p := r.launch("e=1.1")
	want("1 /one.html active hidden=false keys=0x0")
	p.want("setKeys", "4294967295", "1023")
	p.want("setKeys", "17", "17")
	p.want("getKeys", "null", "17")
	p.want("setHidden", "true", "true")
	want("1 /one.html active hidden=true keys=0x11")

	p.want("createApplication", `{"url":"http://other.example/next.html"}`, "true")
	want("1 /one.html suspended hidden=true keys=0x11; 2 http://other.example/next.html active hidden=false keys=0x0")
	next := r.active()
	next.refused() // it has a boundary of its own
	next.at("http://other.example").want("destroyApplication", "null", "null")
	want("1 /one.html suspended hidden=true keys=0x11")

	r.trigger("e=1.2")
	r.trigger("e=1.1")
	want("3 /one.html active hidden=false keys=0x0")

	r.ok(r.engine.Close())
	want("")
	if _, err := runs.Next(t.Context()); !errors.Is(err, io.EOF) {
		t.Errorf("after the engine closed: %v", err)
	}
}

func TestCreatedApplicationNeedsAWebURLAndConsent(t *testing.T) {
	r := newRig(t, script.Config{})
	r.ok(r.engine.SetConsent(lifecycle.Ask))
	r.trigger("e=1.1")
	r.ok(r.engine.Approve(lifecycle.App{ID: "tv.example/q#1"}))
	p := r.active()
	for _, url := range []string{"file:///index.html", "javascript:0", "next.html", "tv.example/q#2"} {
		p.want("createApplication", `{"url":"`+url+`"}`, "SyntaxError")
	}
	p.want("createApplication", `{"url":"http://tv.example/next.html"}`, "false")
	p.admitted()
}

func TestEntryURLGivesASelectedApplicationItsPage(t *testing.T) {
	r := newRig(t, script.Config{EntryURL: func(app lifecycle.App) string { return appOrigin + "/" + app.ID }})
	r.ok(r.engine.Select(lifecycle.App{Kind: lifecycle.NDO, ID: "weather"}))
	r.active().admitted()
	if got, want := describe(r.runs()), "1 /weather active hidden=false keys=0x0"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSettingsAndChannel(t *testing.T) {
	r := newRig(t, script.Config{
		Settings: func() script.Settings {
			return script.Settings{AudioLanguages: []string{"spa", "eng"}, UILanguages: []string{"fra"}, Country: "CAN"}
		},
		Channel: func() script.Channel { return script.Channel{Name: "KQED", SourceID: 3} },
	})
	r.ok(r.engine.Tune(a105.Channel{Major: 9, Minor: 1}))
	r.load(rigTPT)
	p := r.launch("e=1.1")
	p.want("getSettings", "null", `{"countryID":"CAN","preferredAudioLanguage":"spa,eng","preferredSubtitleLanguage":"","preferredUILanguage":"fra"}`)
	p.want("getChannel", "null", `{"ccid":"ccid:9.1","name":"KQED","sourceID":3}`)
	p.want("setAppURL", "{}", "NotSupportedError")
	p.want("setKeys", `"all"`, "SyntaxError")
}

func TestLateCommandDoesNotUndoTheNextPages(t *testing.T) {
	p := newRig(t, script.Config{}).launch("e=1.1")
	p.want("setHidden?at=200", "false", "false")
	p.want("setHidden?at=100&late", "true", "AbortError")
	if p.active().run.Hidden {
		t.Error("the page before hid this one")
	}
	p.want("setHidden?at=300&late", "true", "true")
	p.want("setKeys?at=200", "1", "1")
	p.want("setKeys?at=100&late", "2", "2")    // other methods lose no call
	p.want("setHidden?at=5", "false", "false") // the clock was set back
}
