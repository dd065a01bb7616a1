package a105_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const ms = time.Millisecond

// A rig is an engine in a synctest bubble, with a log of its events and a web
// that has no sockets.
type rig struct {
	*a105.Engine
	t     *testing.T
	start time.Time
	web   http.RoundTripper // if set, it answers in place of pages

	mu       sync.Mutex
	log      []logged
	pages    map[string]string // by host and path; any other is an error
	requests []string
}

type logged struct {
	at    time.Duration
	event a105.Event
}

func run(t *testing.T, cfg a105.Config, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, start: time.Now(), pages: map[string]string{}}
		cfg.HTTPClient = &http.Client{Transport: r}
		r.Engine = a105.New(cfg)
		defer r.Close()
		events := r.Events(context.Background())
		go func() {
			for ev := range events.All() {
				r.mu.Lock()
				r.log = append(r.log, logged{time.Since(r.start), ev})
				r.mu.Unlock()
			}
		}()
		test(r)
	})
}

// RoundTrip answers after 100 ms.
func (r *rig) RoundTrip(req *http.Request) (*http.Response, error) {
	if r.web != nil {
		return r.web.RoundTrip(req)
	}
	r.mu.Lock()
	r.requests = append(r.requests, req.URL.String())
	body, ok := r.pages[req.URL.Host+req.URL.Path]
	r.mu.Unlock()
	select {
	case <-time.After(100 * ms):
	case <-req.Context().Done():
		return nil, req.Context().Err()
	}
	if !ok {
		return nil, io.ErrUnexpectedEOF
	}
	header := http.Header{"Content-Type": {"text/xml"}, "Atsc-Delivery-Mode": {"ShortPolling 5"}}
	return &http.Response{StatusCode: http.StatusOK, Header: header, Body: io.NopCloser(strings.NewReader(body)), Request: req}, nil
}

func (r *rig) serve(address, body string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pages[address] = body
}

func (r *rig) wantRequests(want ...string) {
	r.t.Helper()
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Equal(r.requests, want) {
		r.t.Errorf("requests %q, want %q", r.requests, want)
	}
}

func (r *rig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) send(texts ...string) {
	r.t.Helper()
	for _, text := range texts {
		t, err := trigger.Parse(text)
		r.ok(err)
		r.ok(r.Trigger(t))
	}
}

// A step is a trigger of the host x.tv, a time to wait, or a call.
type steps = []any

func (r *rig) play(script steps) {
	r.t.Helper()
	for _, step := range script {
		switch step := step.(type) {
		case string:
			r.send("x.tv/" + step)
		case time.Duration:
			time.Sleep(step)
			synctest.Wait()
		case func(*a105.Engine) error:
			r.ok(step(r.Engine))
		default:
			r.t.Fatalf("unknown step %v", step)
		}
	}
}

func (r *rig) load(xml string) {
	r.t.Helper()
	table, err := tpt.Parse([]byte(xml))
	r.ok(err)
	r.ok(r.LoadTPT(table))
}

func (r *rig) loadAMT(activations string) {
	r.t.Helper()
	table, err := tpt.ParseAMT(fmt.Appendf(nil, `<AMT segmentId="x.tv/a">%s</AMT>`, activations))
	r.ok(err)
	r.ok(r.LoadAMT(table))
}

// take empties the log, and returns its events of type T and their times.
func take[T a105.Event](r *rig) (events []T, times []time.Duration) {
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, l := range r.log {
		if ev, ok := l.event.(T); ok {
			events, times = append(events, ev), append(times, l.at)
		}
	}
	r.log = nil
	return events, times
}

// fired empties the log, and describes its activations as "TIME EVENT+LATE".
func (r *rig) fired() (got []string) {
	events, times := take[a105.Activation](r)
	for i, a := range events {
		got = append(got, fmt.Sprintf("%v %v+%v", times[i], a.Trigger.Event, a.Late))
	}
	return got
}

func (r *rig) wantFired(want ...string) {
	r.t.Helper()
	if got := r.fired(); !slices.Equal(got, want) {
		r.t.Errorf("fired %q, want %q", got, want)
	}
}

func (r *rig) wantStates(want ...string) {
	r.t.Helper()
	var got []string
	changes, _ := take[a105.StateChange](r)
	for _, c := range changes {
		got = append(got, fmt.Sprintf("%s %v", c.App.ID, c.To))
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("states %q, want %q", got, want)
	}
}

// table returns a TPT whose application 1 has the given events, all exec.
func table(locator string, version int, events ...int) string {
	xml := fmt.Sprintf(`<TPT id=%q tptVersion="%d"><TDO appID="1"><URL>http://x.tv/app</URL>`, locator, version)
	for _, id := range events {
		xml += fmt.Sprintf(`<Event eventID="%d" action="exec"/>`, id)
	}
	return xml + "</TDO></TPT>"
}

// activation returns an AMT's element for application 1.
func activation(event int, start int64, end ...int64) string {
	xml := fmt.Sprintf(`<Activation targetTDO="1" targetEvent="%d" startTime="%d"`, event, start)
	for _, e := range end {
		xml += fmt.Sprintf(` endTime="%d"`, e)
	}
	return xml + "/>"
}
