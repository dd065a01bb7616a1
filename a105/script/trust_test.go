package script_test

import (
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/script"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func (p page) admitted() {
	p.t.Helper()
	p.want("getOwnerApplication", "null", "true")
}

func (p page) refused() {
	p.t.Helper()
	p.want("getSettings", "null", forbidden)
	p.want("destroyApplication", "null", forbidden)
	if _, err := p.dial(); err == nil {
		p.t.Errorf("a page of %q got a socket", p.origin)
	}
}

func TestOnlyPagesInTheBoundaryAreAnswered(t *testing.T) {
	p := newRig(t, script.Config{}).launch("e=1.1")
	for _, origin := range []string{
		"", "null", "https://tv.example", "http://tv.example:81", "http://a.tv.example", "http://tv.example.other.example",
		"http://cdn.example", "http://localhost", "file://",
	} {
		p.at(origin).refused()
	}
	p.admitted()
	p.at("https://cdn.example").admitted()
	p.launch("e=2.1").at("https://cdn.example").refused() // in the other application's boundary
}

func TestOnlyTheActiveRunIsAnswered(t *testing.T) {
	r := newRig(t, script.Config{})
	first := r.launch("e=1.1")
	first.admitted()

	other := r.launch("e=2.1") // of the same origin
	first.refused()
	other.admitted()

	r.trigger("e=1.1")
	first.admitted()
	other.refused()

	r.trigger("e=1.2")
	second := r.launch("e=1.1")
	first.refused()
	second.admitted()

	guess := second
	guess.run.ScriptURL = strings.Replace(second.run.ScriptURL, "/script.js", "A/script.js", 1)
	guess.refused()

	r.ok(r.engine.SetBlocked(true))
	second.refused()
}

func TestSuspendedPageHearsNothing(t *testing.T) {
	r := newRig(t, script.Config{})
	s := r.launch("e=1.1").listen("event", "trigger")
	s.next()
	s.next()
	r.trigger("e=2.1")
	s.gets(tdoTrigger("e=2.1")) // it was still active then
	r.trigger("m=10")
	r.trigger("e=2.1")
	s.gets()

	r.trigger("e=1.10")
	s.gets(tdoTrigger("e=1.10"), event("10", ""))

	r.ok(r.engine.Tune(a105.Channel{Major: 9}))
	_, data, err := s.conn.Read()
	if e, ok := errors.AsType[*ws.CloseError](err); !ok || e.Code != ws.Normal {
		t.Errorf("a released page read %q, %v", data, err)
	}
}

func TestCallThatOutlastsItsRunGetsNothing(t *testing.T) {
	var r *rig
	r = newRig(t, script.Config{Settings: func() script.Settings {
		if err := r.engine.Terminate(lifecycle.App{ID: "tv.example/q#1"}); err != nil {
			t.Error(err)
		}
		return script.Settings{Country: "USA"}
	}})
	r.launch("e=1.1").want("getSettings", "null", forbidden)
}

func TestArgumentsThatArriveAfterTheRunDoNothing(t *testing.T) {
	r := newRig(t, script.Config{})
	p := r.launch("e=1.1")
	body, args := io.Pipe()
	req := p.request(t.Context(), "destroyApplication", "")
	req.Body, req.GetBody, req.ContentLength = body, nil, 4
	req.Header.Set("Expect", "100-continue")
	r.client.Transport = &http.Transport{ExpectContinueTimeout: 1 << 40}
	answered := make(chan string)
	go func() { answered <- r.send(req) }()
	_, err := io.WriteString(args, "nu") // is read once the page has been admitted
	r.ok(err)

	r.trigger("e=1.2")
	again := r.launch("e=1.1")
	_, err = io.WriteString(args, "ll")
	r.ok(errors.Join(err, args.Close()))
	<-answered
	again.admitted()
}

func TestOnlyALoopbackHostIsAnswered(t *testing.T) {
	p := newRig(t, script.Config{}).launch("e=1.1")
	for host, want := range map[string]string{
		"tv.example": forbidden, "192.0.2.1:80": forbidden, "localhost.tv.example": forbidden, "127.0.0.1.tv.example": forbidden,
		"localhost:80": "true", "[::1]:80": "true",
	} {
		req := p.request(t.Context(), "getOwnerApplication", "null")
		req.Host = host
		if got := p.send(req); got != want {
			t.Errorf("Host %s: got %s, want %s", host, got, want)
		}
	}
}

// A lanListener says that its peers, which are on loopback, are on the home network.
type lanListener struct{ net.Listener }

type lanConn struct{ net.Conn }

func (l lanListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return lanConn{conn}, err
}

func (lanConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 1024} }

func TestOnlyALoopbackPeerIsAnswered(t *testing.T) {
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := newRig(t, script.Config{Listener: lanListener{l}}).launch("e=1.1")
	p.refused()
	if got := p.fetchScript(); got != forbidden {
		t.Errorf("the script: got %.40s", got)
	}
}

func (p page) fetchScript() string {
	req, err := http.NewRequestWithContext(p.t.Context(), http.MethodGet, p.run.ScriptURL, nil)
	p.ok(err)
	return p.send(req)
}

func TestScriptIsServedWhileItsRunLasts(t *testing.T) {
	r := newRig(t, script.Config{})
	p := r.launch("e=1.1")
	r.trigger("e=1.3")
	if got := p.fetchScript(); got != p.run.Script() || !strings.Contains(got, "oipfObjectFactory") {
		t.Errorf("got %.80s", got)
	}
	r.trigger("e=1.2")
	if got := p.fetchScript(); got != forbidden {
		t.Errorf("after the run: got %.40s", got)
	}
}

func TestStandInOrigins(t *testing.T) {
	stands := map[string]string{
		"http://a.localhost:1": appOrigin, "http://b.localhost:1": "http://other.example", "http://c.localhost:1": "tag:tv.example,2026:",
	}
	r := newRig(t, script.Config{RealOrigin: func(origin string) string { return stands[origin] }})
	p := r.launch("e=1.1")
	p.refused()
	p.at("http://b.localhost:1").refused()

	p.at("http://a.localhost:1").want("createApplication", `{"url":"http://c.localhost:1/next.html"}`, "true")
	next := r.active()
	next.at("http://c.localhost:1").admitted()
	if want := (lifecycle.App{ID: "tag:tv.example,2026:next.html"}); next.run.App != want {
		t.Errorf("created %v, want %v", next.run.App, want)
	}
}

func TestPreflightLetsAPublicPageCall(t *testing.T) {
	p := newRig(t, script.Config{}).launch("e=1.1")
	req := p.request(t.Context(), "destroyApplication", "")
	req.Method = http.MethodOptions
	resp, err := p.client.Do(req)
	p.ok(err)
	defer resp.Body.Close()
	if h := resp.Header; h.Get("Access-Control-Allow-Origin") != "*" || h.Get("Access-Control-Allow-Private-Network") != "true" {
		t.Errorf("got %s with %v", resp.Status, h)
	}
	p.admitted()
}
