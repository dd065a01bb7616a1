package cd_test

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const queryGuide = "org.atsc.query.serviceGuideUrls"

// fragments returns, by id, a guide whose programs p0 to p3 last an hour each.
func fragments(start time.Time) map[string]string {
	docs := map[string]string{"s": `<Service id="s" version="1" globalServiceID="tag:news"><Name text="News"/></Service>`}
	var slots strings.Builder
	for i := range int64(4) {
		ntp := start.Unix() + 2208988800 + i*3600
		fmt.Fprintf(&slots, `<ContentReference idRef="p%d"><PresentationWindow startTime="%d" endTime="%d"/></ContentReference>`, i, ntp, ntp+3600)
		docs[fmt.Sprint("p", i)] = fmt.Sprintf(`<Content id="p%d" version="1"><ServiceReference idRef="s"/><Name text="Show %[1]d"/></Content>`, i)
	}
	docs["day"] = `<Schedule id="day" version="1"><ServiceReference idRef="s"/>` + slots.String() + `</Schedule>`
	return docs
}

// list makes tv list a Service, a Schedule and the given Content, with or
// without their ids.
func (tv *scriptedTV) list(labelled bool, content ...string) {
	items := []string{`{"sgType":"Service","sgUrl":"/s"}`, `{"sgType":"Schedule","sgUrl":"` + tv.server.URL + `/day"}`}
	for _, id := range content {
		label := ""
		if labelled {
			label = `,"content":"` + id + `"`
		}
		items = append(items, `{"sgType":"Content","sgUrl":"/`+id+`"`+label+`}`)
	}
	tv.on(queryGuide, result(`{"urlList":[`+strings.Join(items, ",")+`]}`))
}

// serveGuide returns a function that tells, and forgets, what was fetched.
func (tv *scriptedTV) serveGuide(docs map[string]string) func() string {
	var fetched []string
	tv.serve(func(w http.ResponseWriter, r *http.Request) {
		id := r.URL.Path[1:]
		tv.change(func() { fetched = append(fetched, id) })
		if docs[id] == "" {
			w.WriteHeader(http.StatusNotFound)
		}
		_, _ = io.WriteString(w, docs[id])
	})
	return func() (ids string) {
		tv.change(func() { ids, fetched = strings.Join(slices.Sorted(slices.Values(fetched)), " "), nil })
		return ids
	}
}

func expectNowNext(t *testing.T, c *cd.Client, want string) {
	t.Helper()
	now, next, err := c.NowNext(testenv.Context(t))
	check(t, err)
	equal(t, now.Title()+", "+next.Title(), want)
}

func TestNowNextFetchesOnlyWhatItNeeds(t *testing.T) {
	t.Parallel()
	start := time.Now().Add(-90 * time.Minute)
	tv := newScriptedTV(t)
	fetched := tv.serveGuide(fragments(start))
	c := tv.dial(nil)
	expectNowNext(t, c, ", ") // no service
	tv.expect(queryService)

	tv.on(queryService, result(`{"service":"tag:news"}`))
	tv.on(a338.MethodQueryWallClock, refusal(-32601))
	tv.list(true, "p0", "p1", "p2", "p3")
	expectNowNext(t, c, "Show 1, Show 2")
	tv.expect(queryService, queryGuide+` {"service":"tag:news"}`)
	equal(t, fetched(), "day p1 p2 s")

	tv.on(a338.MethodQueryWallClock, result(`{"wallClock":"`+start.Add(200*time.Minute).Format(time.RFC3339)+`"}`))
	tv.list(false, "p0", "p1", "p2", "p3")
	expectNowNext(t, c, "Show 3, ")
	equal(t, fetched(), "day p0 p1 p2 p3 s")

	tv.on(queryGuide, refusal(-6))
	_, _, err := c.NowNext(t.Context())
	wantError(t, err, a338.ErrServiceNotFound)
}

func TestBadFragmentCostsOnlyItself(t *testing.T) {
	t.Parallel()
	docs := fragments(time.Now())
	docs["broken"], docs["huge"] = "no XML", strings.Repeat(" ", 8<<20+1)
	tv := newScriptedTV(t)
	fetched := tv.serveGuide(docs)
	tv.list(false, "absent", "broken", "huge", "/cdn.example/p1", "p0", "p0")
	rec := &recorder{host: tv.server.Listener.Addr().String()}
	guide, err := tv.dial(&cd.Config{HTTPClient: &http.Client{Transport: rec}}).Guide(testenv.Context(t), "")
	for _, fault := range []error{fs.ErrNotExist, fetch.ErrTooLarge, discovery.ErrURLRefused} {
		wantError(t, err, fault)
	}
	equal(t, strings.Contains(err.Error(), `"/broken"`), true)
	equal(t, len(guide.Fragments()), 3)
	equal(t, fetched(), "absent broken day huge p0 s")
}

func numbered(n int) (ids []string) {
	for i := range n {
		ids = append(ids, fmt.Sprint(i))
	}
	return ids
}

func TestGuideFetchesSixAtATime(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.list(true, numbered(58)...)
	var running atomic.Int32
	full := make(chan struct{})
	release := sync.OnceFunc(func() { close(full) })
	tv.serve(func(w http.ResponseWriter, r *http.Request) {
		if n := running.Add(1); n == 6 {
			release()
		} else if n > 6 {
			t.Errorf("%d fetches at once", n)
		}
		select {
		case <-full:
		case <-r.Context().Done():
		}
		running.Add(-1)
		http.NotFound(w, r)
	})
	_, err := tv.dial(nil).Guide(testenv.Context(t), "")
	if err == nil || strings.Count(err.Error(), "404 Not Found") != 32 || !strings.HasSuffix(err.Error(), "and 28 more") {
		t.Errorf("error %v, want 32 faults and a count of the rest", err)
	}
}

func TestGuideReusesItsConnections(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.list(true, numbered(200)...)
	ports := make(map[string]bool)
	tv.serve(func(w http.ResponseWriter, r *http.Request) {
		tv.change(func() { ports[r.RemoteAddr] = true })
		fmt.Fprintf(w, `<Content id="%s" version="1"/>`, r.URL.Path)
	})
	guide, err := tv.dial(nil).Guide(testenv.Context(t), "")
	check(t, err)
	equal(t, len(guide.Fragments()), 202)
	tv.change(func() {
		if len(ports) > 20 { // Six, unless net/http gives one up on a loaded machine.
			t.Errorf("%d connections for 202 fragments", len(ports))
		}
	})
}

func TestStalledTransfersTimeOut(t *testing.T) {
	t.Parallel()
	var wg sync.WaitGroup // so that the two share one wait, however few tests may run at once
	wg.Go(func() { t.Run("the guide is given up", stalledGuide) })
	wg.Go(func() { t.Run("media is resumed", stalledMedia) })
	wg.Wait()
}

func stalledGuide(t *testing.T) {
	tv := newScriptedTV(t)
	tv.list(true, numbered(1000)...)
	var asked atomic.Int32
	tv.serve(func(_ http.ResponseWriter, r *http.Request) {
		asked.Add(1)
		<-r.Context().Done()
	})
	_, err := tv.dial(&cd.Config{Timeout: 2 * time.Second}).Guide(t.Context(), "")
	wantError(t, err, context.DeadlineExceeded)
	if n := asked.Load(); n > 12 {
		t.Errorf("%d requests to a TV that answers none", n)
	}
}
