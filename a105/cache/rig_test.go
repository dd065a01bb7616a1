package cache_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/cache"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

const site = "http://xbc.example/"

// The events of every application in these tests.
const (
	prep = iota + 1
	exec
	susp
	kill
)

// A rig is a receiver and the broadcaster's server, which has no socket. The
// server answers each path with its name and the present edition.
type rig struct {
	*testing.T
	engine *a105.Engine
	cache  *cache.Cache

	mu       sync.Mutex
	edition  string
	down     bool
	delay    time.Duration
	special  map[string]http.HandlerFunc
	requests []string
	log      strings.Builder
}

func withRig(t *testing.T, cfg cache.Config, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, engine: a105.New(a105.Config{Offline: true}), edition: "1", special: map[string]http.HandlerFunc{}}
		defer r.engine.Close()
		cfg.Engine, cfg.Logger = r.engine, slog.New(slog.NewTextHandler(r, nil))
		cfg.HTTPClient = cmp.Or(cfg.HTTPClient, &http.Client{Transport: r})
		r.cache = cache.New(cfg)
		defer r.cache.Close()
		test(r)
	})
}

func (r *rig) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(p)
}

func (r *rig) RoundTrip(req *http.Request) (*http.Response, error) {
	name := req.URL.Path[1:]
	r.mu.Lock()
	edition, down, delay, special := r.edition, r.down, r.delay, r.special[name]
	r.requests = append(r.requests, name)
	r.mu.Unlock()
	if delay > 0 {
		select {
		case <-time.After(delay):
		case <-req.Context().Done():
			return nil, context.Cause(req.Context())
		}
	}
	if down {
		return nil, errors.New("the server is down")
	}
	w := httptest.NewRecorder()
	if special != nil {
		special(w, req)
	} else {
		w.Header().Set("Cache-Control", "no-cache")
		fmt.Fprint(w, name, " ", edition)
	}
	return w.Result(), nil
}

// server changes the server.
func (r *rig) server(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

func (r *rig) goDown() { r.server(func() { r.down = true }) }

func (r *rig) serve(name, body string) {
	r.server(func() { r.special[name] = func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) } })
}

// tdo returns a TDO element whose first file is its entry point.
func tdo(id int, attributes, files, children string) string {
	s := fmt.Sprintf(`<TDO appID="%d" %s>`, id, attributes)
	for name := range strings.FieldsSeq(files) {
		s += "<URL>" + name + "</URL>"
	}
	return s + children + `<Event eventID="1" action="prep"/><Event eventID="2" action="exec"/>
		<Event eventID="3" action="susp"/><Event eventID="4" action="kill"/></TDO>`
}

func quiz(version int) string {
	return tdo(1, fmt.Sprintf(`globalID="urn:quiz" appVersion="%d"`, version), "index.html app.js", "")
}

// put gives the engine a TPT, and does not wait for the cache.
func (r *rig) put(segment string, version int, tdos ...string) {
	r.Helper()
	table, err := tpt.Parse(fmt.Appendf(nil, `<TPT majorProtocolVersion="1" id="xbc.example/%s" tptVersion="%d" baseURL="%s">%s</TPT>`,
		segment, version, site, strings.Join(tdos, "")))
	r.check(err)
	r.check(r.engine.LoadTPT(table))
}

func (r *rig) load(segment string, version int, tdos ...string) {
	r.Helper()
	r.put(segment, version, tdos...)
	synctest.Wait()
}

// fire activates an event, and does not wait for the cache.
func (r *rig) fire(segment string, app, event int) {
	r.Helper()
	for _, terms := range []string{"m=1", fmt.Sprintf("e=%d.%d", app, event)} {
		t, err := trigger.Parse("xbc.example/" + segment + "?" + terms)
		r.check(err)
		r.check(r.engine.Trigger(t))
	}
}

// launch executes an application as a receiver does, and returns its start URL.
func (r *rig) launch(segment string, app int, entry string) string {
	r.Helper()
	r.fire(segment, app, exec)
	start, err := r.cache.StartURL(r.Context(), site+entry)
	r.check(err)
	return start
}

func (r *rig) tune(major uint16) {
	r.check(r.engine.Tune(a105.Channel{Major: major}))
	synctest.Wait()
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) get(name string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.cache.Handler(nil).ServeHTTP(w, httptest.NewRequest(http.MethodGet, site+name, nil))
	return w
}

// wantEdition checks what the browser gets for each file.
func (r *rig) wantEdition(edition, files string) {
	r.Helper()
	for name := range strings.FieldsSeq(files) {
		r.wantBody(name, name+" "+edition)
	}
}

func (r *rig) wantBody(name, body string) {
	r.Helper()
	if w := r.get(name); w.Code != http.StatusOK || w.Body.String() != body {
		r.Errorf("%s: got %d %.40q, want %.40q", name, w.Code, w.Body, body)
	}
}

// wantHeld checks which of the files can be had with the server down.
func (r *rig) wantHeld(files, want string) {
	r.Helper()
	synctest.Wait()
	r.goDown()
	held := slices.DeleteFunc(strings.Fields(files), func(name string) bool { return r.get(name).Code != http.StatusOK })
	if got := strings.Join(held, " "); got != want {
		r.Errorf("the cache holds %q, want %q", got, want)
	}
	r.server(func() { r.down, r.requests = false, nil })
}

func (r *rig) takeRequests() (requests []string) {
	synctest.Wait()
	r.server(func() { requests, r.requests = r.requests, nil })
	slices.Sort(requests)
	return requests
}

// wantRequests checks what the server was asked for since the last check.
func (r *rig) wantRequests(want string) {
	r.Helper()
	if got := strings.Join(r.takeRequests(), " "); got != want {
		r.Errorf("the server was asked for %q, want %q", got, want)
	}
}

func (r *rig) wantLogged(text string) {
	r.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !strings.Contains(r.log.String(), text) {
		r.Errorf("the log lacks %q:\n%.2000s", text, &r.log)
	}
}
