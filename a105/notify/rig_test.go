package notify

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/systime"
)

const (
	news  = "http://tv.example/news"
	sport = "http://tv.example/sport"
)

// decodeWords reads a format made for these tests: words of the form ID=BODY.
func decodeWords(_ string, body []byte) (listed []Notification, err error) {
	for word := range strings.FieldsSeq(string(body)) {
		if word == "garbage" {
			err = errors.New("garbage in the response")
			continue
		}
		id, text, _ := strings.Cut(word, "=")
		listed = append(listed, Notification{ID: id, Body: text})
	}
	return listed, err
}

// A rig is a list with a broadcaster and a viewer, in a synctest bubble.
type rig struct {
	*List
	t       *testing.T
	config  Config
	network guard.Config
	store   *storetest.Watched
	answers chan Answer // for the open prompt

	guarded sync.Mutex
	pages   map[string]string // by URL; "down" fails, and "silent" never answers
	polls   int
	seen    []string      // by the viewer
	reply   Answer        // given at once, unless it is Unanswered
	offset  time.Duration // of the time of day
	logged  strings.Builder
}

func simulate(t *testing.T, test func(*rig), stored ...string) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, store: storetest.Watch(t, stored...), answers: make(chan Answer), pages: map[string]string{}}
		r.config = Config{
			Decode:     decodeWords,
			Confirm:    func(context.Context, Subscription) bool { return true },
			Ask:        r.ask,
			Show:       func(_ context.Context, s Subscription, n Notification) { r.see("show " + s.Name + " " + n.Body) },
			Store:      r.store,
			HTTPClient: testenv.ServePipes(t, r),
			Logger:     slog.New(slog.NewTextHandler(r, nil)),
		}
		r.restart()
		defer func() { r.ok(r.Close()) }()
		test(r)
	})
}

func (r *rig) locked(f func()) {
	r.guarded.Lock()
	defer r.guarded.Unlock()
	f()
}

func (r *rig) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	var page string
	r.locked(func() { page, r.polls = r.pages["http://"+req.Host+req.RequestURI], r.polls+1 })
	switch page {
	case "":
		w.WriteHeader(http.StatusNoContent)
	case "down":
		http.Error(w, "error=page", http.StatusServiceUnavailable)
	case "silent":
		<-req.Context().Done()
	default:
		_, _ = io.WriteString(w, page)
	}
}

func (r *rig) Write(p []byte) (n int, err error) {
	r.locked(func() { n, err = r.logged.Write(p) })
	return n, err
}

func (r *rig) now() (t time.Time) {
	r.locked(func() { t = time.Now().Add(r.offset) })
	return t
}

func (r *rig) see(line string) { r.locked(func() { r.seen = append(r.seen, line) }) }

func (r *rig) ask(ctx context.Context, s Subscription, n Notification) (answer Answer) {
	r.see("ask " + s.Name + " " + n.ID)
	r.locked(func() { answer = r.reply })
	if answer != Unanswered {
		return answer
	}
	select {
	case answer = <-r.answers:
		return answer
	case <-ctx.Done():
		return Accept // A careless prompt: this must not count.
	}
}

func (r *rig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) restart() {
	r.t.Helper()
	if r.List != nil {
		r.ok(r.Close())
	}
	list, err := newList(r.config, systime.FakeClock(r.now), r.network)
	r.ok(err)
	r.List = list
	synctest.Wait()
}

func (r *rig) publish(url, page string) { r.locked(func() { r.pages[url] = page }) }

func (r *rig) subscribe(url, name string, period time.Duration) {
	r.t.Helper()
	r.ok(r.Subscribe(r.t.Context(), url, name, period, "general"))
	synctest.Wait()
}

// expect requires what the viewer has seen since the last call.
func (r *rig) expect(want ...string) {
	r.t.Helper()
	synctest.Wait()
	var got []string
	r.locked(func() { got, r.seen = r.seen, nil })
	if !slices.Equal(got, want) {
		r.t.Fatalf("the viewer saw %.40q, want %.40q", got, want)
	}
}

// expectPolls requires the number of polls since the last call.
func (r *rig) expectPolls(want int) {
	r.t.Helper()
	synctest.Wait()
	var got int
	r.locked(func() { got, r.polls = r.polls, 0 })
	if got != want {
		r.t.Fatalf("%d polls, want %d", got, want)
	}
}

func (r *rig) expectLog(want string) {
	r.t.Helper()
	synctest.Wait()
	var got string
	r.locked(func() { got = r.logged.String(); r.logged.Reset() })
	if !strings.Contains(got, want) {
		r.t.Fatalf("the log lacks %q:\n%s", want, got)
	}
}

func (r *rig) expectList(want ...Subscription) {
	r.t.Helper()
	if got := r.All(); !slices.Equal(got, want) {
		r.t.Fatalf("the list is %v, want %v", got, want)
	}
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}
