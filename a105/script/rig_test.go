package script_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/script"
	"github.com/secondscreen/secondscreen/internal/ws"
	"github.com/secondscreen/secondscreen/tpt"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Two applications of one origin, which is never dialled.
const (
	appOrigin = "http://tv.example"
	rigTPT    = `<TPT id="tv.example/q" tptVersion="1" baseURL="http://tv.example/">
  <TDO appID="1"><URL>one.html</URL><ApplicationBoundary><OriginURL>https://cdn.example/</OriginURL></ApplicationBoundary>
    <Event eventID="1" action="exec"><Data dataID="1">aGk=</Data></Event><Event eventID="2" action="kill"/>
    <Event eventID="3" action="susp"/><Event eventID="10" action="exec"/><Event eventID="5" action="exec" destination="2"/>
  </TDO>
  <TDO appID="2"><URL>two.html</URL><Event eventID="1" action="exec"/><Event eventID="2" action="kill"/></TDO>
</TPT>`
)

// A rig is a binding on an engine that holds rigTPT.
type rig struct {
	*script.Binding
	t      *testing.T
	engine *a105.Engine
	client *http.Client
}

func newRig(t *testing.T, cfg script.Config) *rig {
	t.Helper()
	return newRigOn(t, a105.New(a105.Config{Offline: true}), cfg)
}

// newRigOn is newRig for parts that need the engine first. It closes the engine.
func newRigOn(t *testing.T, engine *a105.Engine, cfg script.Config) *rig {
	t.Helper()
	r := &rig{t: t, engine: engine, client: &http.Client{Transport: &http.Transport{}}}
	t.Cleanup(func() { r.ok(engine.Close()) })
	r.load(rigTPT)
	var err error
	r.Binding, err = script.New(engine, cfg)
	r.ok(err)
	t.Cleanup(func() {
		r.client.CloseIdleConnections()
		r.ok(r.Close())
	})
	return r
}

func (r *rig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) load(table string) {
	r.t.Helper()
	parsed, err := tpt.Parse([]byte(table))
	r.ok(err)
	r.ok(r.engine.LoadTPT(parsed))
}

// trigger gives the engine a trigger of the segment, such as "e=1.1".
func (r *rig) trigger(terms string) {
	r.t.Helper()
	r.ok(r.engine.TriggerTextsAt([]string{"tv.example/q?" + terms}, a105.TDOModel, time.Now()))
}

func (r *rig) runs() []script.Run {
	r.t.Helper()
	stream := r.Runs(r.t.Context())
	defer stream.Close()
	runs, err := stream.Next(r.t.Context())
	r.ok(err)
	return runs
}

// active returns a page of the active run, at appOrigin.
func (r *rig) active() page {
	r.t.Helper()
	for _, run := range r.runs() {
		if run.State == lifecycle.Active {
			return page{r, run, appOrigin}
		}
	}
	r.t.Fatal("no run is active")
	return page{}
}

// launch gives a trigger, and returns a page of the run that is then active.
func (r *rig) launch(terms string) page {
	r.t.Helper()
	r.trigger(terms)
	return r.active()
}

// A page makes the requests that the script makes in a browser.
type page struct {
	*rig
	run    script.Run
	origin string
}

func (p page) at(origin string) page {
	p.origin = origin
	return p
}

func (p page) url(path string) string { return strings.TrimSuffix(p.run.ScriptURL, "script.js") + path }

func (p page) request(ctx context.Context, method, args string) *http.Request {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, p.url("call/"+method), strings.NewReader(args))
	if err != nil {
		panic(err)
	}
	if p.origin != "" {
		req.Header.Set("Origin", p.origin)
	}
	return req
}

// send returns a call's result as JSON, or the name of its exception, or the HTTP
// status of its refusal. Any goroutine may use it.
func (r *rig) send(req *http.Request) string {
	resp, err := r.client.Do(req)
	if err != nil {
		return err.Error()
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	var answer struct {
		Result json.RawMessage
		Error  *struct{ Name string }
	}
	switch {
	case resp.StatusCode != http.StatusOK:
		return resp.Status
	case json.Unmarshal(body, &answer) != nil:
		return string(body)
	case answer.Error != nil:
		return answer.Error.Name
	}
	return string(answer.Result)
}

// forbidden is what a call gives to a page that is not admitted.
const forbidden = "403 Forbidden"

func (p page) call(method, args string) string { return p.send(p.request(p.t.Context(), method, args)) }

func (p page) want(method, args, want string) {
	p.t.Helper()
	if got := p.call(method, args); got != want {
		p.t.Errorf("%s(%.80s) from %q = %s, want %s", method, args, p.origin, got, want)
	}
}

func (p page) dial() (socket, error) {
	conn, err := ws.Dial(p.t.Context(), "ws"+strings.TrimPrefix(p.url("events"), "http"),
		&ws.Config{Header: http.Header{"Origin": {p.origin}}, HTTPClient: p.client, KeepAlive: -1})
	if err == nil {
		p.t.Cleanup(func() { conn.Close(ws.GoingAway, "") })
	}
	return socket{p.rig, conn}, err
}

// listen opens the page's socket for messages of these kinds.
func (p page) listen(kinds ...string) socket {
	p.t.Helper()
	s, err := p.dial()
	p.ok(err)
	s.write(`{"listen":["` + strings.Join(kinds, `","`) + `"]}`)
	s.read()
	return s
}

type socket struct {
	rig  *rig
	conn *ws.Conn
}

func (s socket) write(text string) {
	s.rig.t.Helper()
	s.rig.ok(s.conn.Write(ws.Text, []byte(text)))
}

func (s socket) read() string {
	s.rig.t.Helper()
	defer time.AfterFunc(20*time.Second, func() { s.conn.Close(ws.GoingAway, "nothing came") }).Stop()
	_, data, err := s.conn.Read()
	s.rig.ok(err)
	return string(data)
}

// next returns the body of the next message, and says that the page is done with it.
func (s socket) next() string {
	s.rig.t.Helper()
	var m struct{ Seq, Body json.RawMessage }
	text := s.read()
	s.rig.ok(json.Unmarshal([]byte(text), &m))
	if m.Seq == nil {
		s.rig.t.Fatalf("got %s, want a message", text)
	}
	s.write(`{"done":` + string(m.Seq) + `}`)
	return string(m.Body)
}

// gets checks that these are the bodies of all the messages sent so far.
func (s socket) gets(bodies ...string) {
	s.rig.t.Helper()
	for _, want := range bodies {
		if got := s.next(); got != want {
			s.rig.t.Errorf("got %s, want %s", got, want)
		}
	}
	s.write(`{"listen":["nothing"]}`) // its answer comes after whatever is queued
	if got := s.read(); !strings.HasPrefix(got, `{"waitedUpTo"`) {
		s.rig.t.Fatalf("also got %s", got)
	}
}
