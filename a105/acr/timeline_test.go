package acr

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	show = "x.tv/a"
	sec  = time.Second
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func at(start, end time.Duration) tpt.Activation {
	return tpt.Activation{Event: trigger.Event{AppID: 1, EventID: 2}, Start: start, End: end, HasEnd: end != 0}
}

// newIngest holds show, with L1 = 6 s and M = 8 s.
func newIngest(t *testing.T, static ...tpt.Activation) *Ingest {
	in := NewIngest(IngestConfig{})
	must(t, in.SetSegment(Segment{Locator: show, AMT: &tpt.AMT{Activations: static}}))
	return in
}

func activate(t *testing.T, in *Ingest, terms string, now time.Duration) {
	t.Helper()
	tr, err := trigger.Parse(show + "?" + terms)
	must(t, err)
	must(t, in.Activate(tr, now))
}

// spelt recognises signatures such as "x.tv/a 5s".
type spelt struct{}

func (spelt) Recognize(_ context.Context, signature []byte) (Frame, error) {
	locator, text, _ := strings.Cut(string(signature), " ")
	m, err := time.ParseDuration(text)
	return Frame{locator, m}, err
}

// A rig is a server and a receiver joined by pipes, in simulated time.
type rig struct {
	start  time.Time
	engine *a105.Engine
	events *a105.Stream[a105.Event]
	conns  chan net.Conn
	done   chan error

	mu      sync.Mutex
	locator string
	offset  time.Duration // of Media Time from the time since start
	handler http.Handler
	errs    []string
}

func (r *rig) Accept() (net.Conn, error) {
	if c, ok := <-r.conns; ok {
		return c, nil
	}
	return nil, net.ErrClosed
}
func (r *rig) Close() error   { close(r.conns); return nil }
func (r *rig) Addr() net.Addr { return &net.TCPAddr{} }

func (r *rig) locked(f func()) { r.mu.Lock(); defer r.mu.Unlock(); f() }

// Sample takes 300 ms, which must not make events late.
func (r *rig) Sample(context.Context) (signature []byte, shown time.Time, _ error) {
	shown = time.Now()
	r.locked(func() { signature = fmt.Append(nil, r.locator, " ", shown.Sub(r.start)+r.offset) })
	time.Sleep(300 * time.Millisecond)
	return signature, shown, nil
}

func (r *rig) until(m time.Duration) { time.Sleep(m - time.Since(r.start)); synctest.Wait() }

func newServer(t *testing.T, in *Ingest) *Server {
	s, err := NewServer(ServerConfig{Ingest: in, Recognizer: spelt{}})
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func newRig(t *testing.T, h http.Handler, eventDriven bool, join time.Duration) *rig {
	r := &rig{start: time.Now().Add(-join), locator: show, handler: h, conns: make(chan net.Conn), done: make(chan error, 1)}
	r.engine = a105.New(a105.Config{Offline: true})
	r.events = r.engine.Events(t.Context())
	table, err := tpt.Parse([]byte(`<TPT id="x.tv/a" tptVersion="1"><TDO appID="1"><URL>http://x.tv/</URL><Event eventID="2" action="exec"/></TDO></TPT>`))
	must(t, err)
	must(t, r.engine.LoadTPT(table))
	web := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		var h http.Handler
		r.locked(func() { h = r.handler })
		h.ServeHTTP(w, req)
	})}
	go func() { _ = web.Serve(r) }()
	transport := &http.Transport{DisableKeepAlives: true, DialContext: func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		r.conns <- far
		return near, nil
	}}
	c, err := NewClient(ClientConfig{
		URL: "http://acr.example/", Sampler: r, Engine: r.engine, EventDriven: eventDriven,
		HTTPClient: &http.Client{Transport: transport},
		OnError:    func(err error) { r.locked(func() { r.errs = append(r.errs, err.Error()) }) },
	})
	must(t, err)
	go func() { r.done <- c.Run(t.Context()) }()
	t.Cleanup(func() { time.Sleep(sec); web.Close(); r.engine.Close() })
	return r
}

// result lists each firing as its time and lateness, and counts the Activation Triggers heard.
func (r *rig) result() (fired []string, heard int) {
	r.engine.Close()
	for e := range r.events.All() {
		switch e := e.(type) {
		case a105.Activation:
			fired = append(fired, fmt.Sprint(e.Trigger.EventTime, "+", e.Late))
		case a105.TriggerReceived:
			if e.Trigger.HasEvent {
				heard++
			}
		}
	}
	return fired, heard
}

func TestTimelines(t *testing.T) {
	type dynamic struct {
		terms string
		now   time.Duration
	}
	type outcome struct {
		fired string
		heard int
	}
	for _, c := range []struct {
		name           string
		static         []tpt.Activation
		dynamic        []dynamic
		join           time.Duration
		polled, driven outcome
	}{
		{"C.2 case a", []tpt.Activation{at(21*sec, 0)}, nil, 0, outcome{"21s+0s", 2}, outcome{"21s+0s", 1}},
		{"C.2 case b", nil, []dynamic{{"e=1.2&t=5208", sec}}, 0, outcome{"21s+0s", 2}, outcome{"21s+0s", 1}},
		{"C.3", []tpt.Activation{at(19*sec, 26*sec)}, nil, 0, outcome{"19s+0s", 3}, outcome{"19s+0s", 1}},
		{"C.3 joined midway", []tpt.Activation{at(19*sec, 26*sec)}, nil, 25 * sec, outcome{"19s+6.3s", 1}, outcome{"19s+6.3s", 1}},
		{"C.3 joined after", []tpt.Activation{at(19*sec, 26*sec)}, nil, 27 * sec, outcome{}, outcome{}},
		{"C.4 and C.5", nil, []dynamic{{"e=1.2&t=55f0", 21 * sec}}, 0, outcome{"22s+3.3s", 1}, outcome{"22s+0s", 1}},
		{"no time", nil, []dynamic{{"e=1.2", 19500 * time.Millisecond}}, 0, outcome{"19.5s+800ms", 2}, outcome{"19.5s+0s", 1}},
		{"one event twice", []tpt.Activation{at(22*sec, 0), at(24*sec, 0)}, nil, 0, outcome{"22s+0s 24s+0s", 3}, outcome{"22s+0s 24s+0s", 3}},
		{"re-timed", nil, []dynamic{{"e=1.2&t=55f0", sec}, {"e=1.2&t=88b8", 16 * sec}}, 0, outcome{"35s+0s", 5}, outcome{"35s+0s", 2}},
	} {
		for driven, want := range map[bool]outcome{false: c.polled, true: c.driven} {
			t.Run(fmt.Sprint(c.name, "/event-driven=", driven), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					in := newIngest(t, c.static...)
					r := newRig(t, newServer(t, in), driven, c.join)
					for _, d := range c.dynamic {
						r.until(d.now)
						activate(t, in, d.terms, d.now)
					}
					r.until(99 * sec)
					fired, heard := r.result()
					if got := (outcome{strings.Join(fired, " "), heard}); got != want || r.errs != nil {
						t.Errorf("got %v and errors %q, want %v", got, r.errs, want)
					}
				})
			})
		}
	}
}

func bothModels(t *testing.T, f func(t *testing.T, driven bool)) {
	for _, driven := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) { f(t, driven) })
	}
}

func TestNullEndsApplicationsAfterGrace(t *testing.T) {
	bothModels(t, func(t *testing.T, driven bool) {
		r := newRig(t, newServer(t, newIngest(t, at(sec, 99*sec))), driven, 0)
		for _, step := range []struct {
			until  time.Duration
			next   string
			active bool
		}{{4 * sec, "unknown", true}, {9 * sec, show, true}, {29 * sec, "unknown", true}, {42 * sec, "unknown", true}, {43 * sec, "unknown", false}} {
			r.until(step.until)
			if _, active := r.engine.Active(); active != step.active {
				t.Errorf("at %v: active = %v", step.until, active)
			}
			r.locked(func() { r.locator = step.next })
		}
		if fired, _ := r.result(); len(fired) != 1 {
			t.Errorf("fired %v, want one", fired)
		}
	})
}

func TestLongNullIsNoChannelChange(t *testing.T) {
	bothModels(t, func(t *testing.T, driven bool) {
		r := newRig(t, newServer(t, newIngest(t, at(sec, 99*sec), at(40*sec, 0))), driven, 0)
		events := r.engine.Events(t.Context())
		r.until(19 * sec)
		r.locked(func() { r.locator = "unknown" })
		r.until(139 * sec)
		r.locked(func() { r.locator, r.offset = show, -120*sec })
		r.until(145 * sec)
		if _, active := r.engine.Active(); !active {
			t.Error("the show is back without its application")
		}
		r.until(199 * sec)
		if fired, _ := r.result(); !slices.Equal(fired, []string{"1s+0s", "40s+0s"}) {
			t.Errorf("fired %v", fired)
		}
		for e := range events.All() {
			if _, ok := e.(a105.ChannelChange); ok {
				t.Error("a channel change was reported")
			}
		}
	})
}

func TestTriggerTextIsNotRewritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const text = "x.tv/a?B=OK&S=10&m=3E8"
		r := newRig(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "tdo", text) }), false, 0)
		r.until(sec)
		r.engine.Close()
		var got []string
		for e := range r.events.All() {
			if e, ok := e.(a105.TriggerReceived); ok {
				got = append(got, e.Text)
			}
		}
		if !slices.Equal(got, []string{text}) {
			t.Errorf("got %q", got)
		}
	})
}

func TestLateRepeatReachesAReceiverThatMissedItsTime(t *testing.T) {
	for _, repeat := range []time.Duration{14 * sec, 31 * sec} { // within the first window, and after it
		bothModels(t, func(t *testing.T, driven bool) {
			in := newIngest(t)
			r := newRig(t, newServer(t, in), driven, 0)
			must(t, r.engine.SetBlocked(true))
			r.until(8 * sec)
			activate(t, in, "e=1.2&t=2710", 8*sec)
			r.until(repeat)
			must(t, r.engine.SetBlocked(false))
			activate(t, in, "e=1.2&t=2710", repeat)
			r.until(60 * sec)
			if fired, _ := r.result(); len(fired) != 1 {
				t.Errorf("repeated at %v, event-driven %v: fired %v", repeat, driven, fired)
			}
			if got := in.Record(Frame{show, 25 * sec}); len(got.Triggers) != 1 {
				t.Errorf("a frame outside the windows has %v", got)
			}
		})
	}
}

func TestRepeatFiresAsTheFirstAiringDid(t *testing.T) {
	bothModels(t, func(t *testing.T, driven bool) {
		in := newIngest(t, at(0, 10*sec))
		must(t, in.SetSegment(Segment{Locator: "x.tv/b"}))
		r := newRig(t, newServer(t, in), driven, sec)
		r.until(19 * sec)
		r.locked(func() { r.locator = "x.tv/b" })
		r.until(39 * sec)
		r.locked(func() { r.locator, r.offset = show, -40*sec })
		r.until(59 * sec)
		if fired, _ := r.result(); !slices.Equal(fired, []string{"0s+1.3s", "0s+1.3s"}) {
			t.Errorf("event-driven %v: fired %v", driven, fired)
		}
	})
}

func TestClientOutlivesItsServer(t *testing.T) {
	bothModels(t, func(t *testing.T, driven bool) {
		in := newIngest(t, at(60*sec, 0))
		s := newServer(t, in)
		r := newRig(t, s, driven, 0)
		r.until(2 * sec)
		s.Close()
		r.until(9 * sec)
		next := newServer(t, in)
		r.locked(func() { r.handler = next })
		r.until(70 * sec)
		if fired, _ := r.result(); !slices.Equal(fired, []string{"1m0s+0s"}) || !strings.Contains(fmt.Sprint(r.errs), "503") {
			t.Errorf("fired %v with errors %q", fired, r.errs)
		}
		if !driven {
			if err := <-r.done; !errors.Is(err, net.ErrClosed) {
				t.Errorf("Run with a closed engine: %v", err)
			}
		}
	})
}

func TestClientReportsBadStreams(t *testing.T) {
	for body, want := range map[string]string{
		"soon null\n":                  "not a clock",
		"- tdo ?\n":                    "trigger 1",
		"- tdo x.tv/a?e=1.2&t=5":       "silent",
		strings.Repeat("x", maxLine+1): "too long",
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
				if req.Method == http.MethodGet {
					w.Header().Set("ACR-Session", "1")
					fmt.Fprint(w, body)
					w.(http.Flusher).Flush()
					<-req.Context().Done()
				}
			}), true, 0)
			r.until(47 * sec)
			_, heard := r.result()
			r.locked(func() {
				if heard != 0 || len(r.errs) == 0 || !strings.Contains(r.errs[0], want) {
					t.Errorf("heard %d, errors %q, want %q", heard, r.errs, want)
				}
			})
		})
	}
}

// A stalled writer takes nothing until it is released.
type stalled struct {
	*httptest.ResponseRecorder
	release chan struct{}
}

func (s stalled) WriteString(p string) (int, error) { <-s.release; return len(p), nil }

func TestSlowReceiverIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(t, newIngest(t))
		w := stalled{httptest.NewRecorder(), make(chan struct{})}
		go s.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
		synctest.Wait()
		header := http.Header{sessionHeader: w.Header()[sessionHeader], clockHeader: {"0"}}
		for i := range maxQueued + 1 {
			post(s, fmt.Sprint(show, " ", i, "s"), header)
		}
		close(w.release)
		synctest.Wait()
		if code := post(s, show+" 1s", header).Code; code != http.StatusNotFound {
			t.Errorf("status %d, want the session gone", code)
		}
	})
}

func TestRepeatIsToldOfItsActivationsAgain(t *testing.T) {
	in := newIngest(t, at(3*sec, 0))
	lines, sink := stream.New[string](t.Context(), maxQueued, nil)
	defer lines.Close()
	s := &session{out: sink}
	for i, m := range []time.Duration{0, 5 * sec, 0} {
		in.submit(s, Frame{show, m}, time.Duration(i)*5*sec)
	}
	for _, want := range []string{"0 tdo x.tv/a?m=0 x.tv/a?e=1.2&t=bb8", "10000 tdo x.tv/a?m=0 x.tv/a?e=1.2&t=bb8"} {
		if got, err := lines.Next(t.Context()); got != want {
			t.Errorf("got %q, %v, want %q", got, err, want)
		}
	}
}
