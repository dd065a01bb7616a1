package script_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/a105/script"
)

func widgetArchive(id string) []byte {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	_ = w.AddFS(fstest.MapFS{ // writes to memory
		"config.xml": {Data: fmt.Appendf(nil, `<widget id=%q version="2"><name>N</name><description>D</description><author>A</author></widget>`, id)},
		"index.html": {},
	})
	_ = w.Close()
	return archive.Bytes()
}

// serveWidget serves /ID.wgt, and three ways to fail.
func serveWidget(w http.ResponseWriter, req *http.Request) {
	switch id, ok := strings.CutSuffix(req.URL.Path[1:], ".wgt"); {
	case ok:
		_, _ = w.Write(widgetArchive(id))
	case id == "huge":
		_, _ = w.Write(make([]byte, 32<<20+1))
	case id == "gone":
		http.NotFound(w, req)
	}
}

func wantProgress(s socket, id string, state, reason int) {
	s.rig.t.Helper()
	var got struct {
		Widget        struct{ ID string }
		State, Reason int
	}
	s.rig.ok(json.Unmarshal([]byte(s.next()), &got))
	if got.Widget.ID != id || got.State != state || got.Reason != reason {
		s.rig.t.Errorf("got %+v, want widget %q, state %d and reason %d", got, id, state, reason)
	}
}

func TestInstallWidget(t *testing.T) {
	v := newViewerRig(t, links.AppsConfig{AllowAddr: netip.Addr.IsLoopback, MaxApps: 1})
	p := v.launch("e=1.1")
	s := p.listen("widget")
	p.want("installWidget", `"file:///quiz.wgt"`, "SyntaxError")
	p.want("installWidget", `"`+v.server+"/"+strings.Repeat("a", 8<<10)+`"`, "SyntaxError")

	uri := v.server + "/quiz.wgt"
	shown := v.answers(false, "installWidget", `"`+uri+`"`, "null")
	wantProgress(s, "", 2, 16)
	if shown != (script.Prompt{Kind: script.PromptWidget, App: p.run.App, URL: uri}) || v.requests.Load() != 0 {
		t.Errorf("the viewer declined %+v, and %d requests were made", shown, v.requests.Load())
	}
	p.want("getWidgets", "null", "[]")

	v.answers(true, "installWidget", `"`+uri+`"`, "null")
	wantProgress(s, "", 0, 0)
	wantProgress(s, "quiz", 1, 0)
	for path, reason := range map[string]int{"/second.wgt": 10, "/gone": 11, "/empty": 14, "/huge": 15} {
		v.answers(true, "installWidget", `"`+v.server+path+`"`, "null")
		wantProgress(s, "", 0, 0)
		wantProgress(s, "", 2, reason)
	}
	p.want("getWidgets", "null", `[{"id":"quiz","name":"N","version":"2","description":"D","author":"A","downloadURI":"`+uri+`"}]`)
}

func TestInstallWidgetIsUnderTheAddressGuard(t *testing.T) {
	v := newViewerRig(t, links.AppsConfig{})
	s := v.launch("e=1.1").listen("widget")
	v.answers(true, "installWidget", `"`+v.server+`/quiz.wgt"`, "null")
	wantProgress(s, "", 0, 0)
	wantProgress(s, "", 2, 11)
	if n := v.requests.Load(); n != 0 {
		t.Errorf("%d requests reached loopback", n)
	}
}

// A heldTransport lets a request go when it is closed.
type heldTransport chan struct{}

func (h heldTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	select {
	case <-h:
	case <-req.Context().Done():
	}
	return (&http.Transport{DisableKeepAlives: true}).RoundTrip(req)
}

func TestAgreedInstallationOutlastsASuspension(t *testing.T) {
	network := make(heldTransport)
	v := newViewerRig(t, links.AppsConfig{HTTPClient: &http.Client{Transport: network}})
	s := v.launch("e=1.1").listen("widget")
	v.answers(true, "installWidget", `"`+v.server+`/quiz.wgt"`, "null")
	wantProgress(s, "", 0, 0)
	v.launch("e=2.1")
	close(network)
	v.launch("e=1.1")
	wantProgress(s, "quiz", 1, 0)
}

func TestInstallationsAreBounded(t *testing.T) {
	v := newViewerRig(t, links.AppsConfig{HTTPClient: &http.Client{Transport: make(heldTransport)}})
	p := v.launch("e=1.1")
	s, uri := p.listen("widget"), `"`+v.server+`/quiz.wgt"`
	for range 7 {
		v.answers(true, "installWidget", uri, "null")
		wantProgress(s, "", 0, 0)
	}
	p.want("installWidget", uri, "null")
	p.want("installWidget", uri, "QuotaExceededError")
	v.prompt().answer <- false
	wantProgress(s, "", 2, 16)
	p.want("installWidget", uri, "null")
}

func TestStartWidget(t *testing.T) {
	v := newViewerRig(t, links.AppsConfig{})
	for _, id := range []string{"quiz", "help"} {
		_, err := v.cfg.Widgets.Install(appOrigin+"/"+id+".wgt", widgetArchive(id))
		v.ok(err)
	}
	shows := func(want string) {
		t.Helper()
		var got []string
		for _, run := range v.runs() {
			got = append(got, strings.TrimPrefix(run.URL, appOrigin+"/")+" "+run.State.String())
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("the runs are %q, want %s", got, want)
		}
	}
	tdo := v.launch("e=1.1")
	tdo.want("startWidget", `{"id":"http://ads.example/"}`, "false")
	tdo.want("startWidget", `{"id":"quiz"}`, "true")
	shows("one.html suspended, quiz active")
	tdo.want("startWidget", `{"id":"help"}`, forbidden)

	quiz := v.active()
	quiz.want("startWidget", `{"id":"quiz"}`, "false")
	quiz.want("startWidget", `{"id":"help","child":true}`, "true")
	shows("one.html suspended, quiz suspended, help active")
	v.active().want("destroyApplication", "null", "null")
	quiz.want("startWidget", `{"id":"help"}`, "true")
	shows("one.html suspended, help active")
}
