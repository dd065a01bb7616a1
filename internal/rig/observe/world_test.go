package observe

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/discoverytest"
)

// secret is in every credential of these tests.
const secret = "hunter2"

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func credentials() http.Header {
	return http.Header{
		"Authorization": {"Bearer " + secret}, "Cookie": {"id=" + secret}, "X-Vendor-Key": {secret},
		access.SecretHeader: {secret + "-0123456789abcdef"},
	}
}

// A journal is everything that one device logs.
type journal struct {
	mu    sync.Mutex
	lines []string
	probe func() // runs for each line, and so hangs if that is logged under a lock that it needs
}

func (j *journal) Write(line []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.lines = append(j.lines, string(line))
	return len(line), nil
}

type probing struct {
	slog.Handler
	journal *journal
}

func (p probing) Handle(ctx context.Context, r slog.Record) error {
	p.journal.mu.Lock()
	probe := p.journal.probe
	p.journal.mu.Unlock()
	if probe != nil {
		probe()
	}
	return p.Handler.Handle(ctx, r)
}

func (j *journal) logger() *slog.Logger {
	return slog.New(probing{slog.NewTextHandler(j, &slog.HandlerOptions{Level: secondscreen.LevelTrace}), j})
}

// with returns the lines that hold all the parts.
func (j *journal) with(parts ...string) []string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(j.lines), func(line string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(line, part) })
	})
}

// A role is the TV's side of a standard.
type role interface {
	Companions() []secondscreen.Companion
	Counters() secondscreen.Counters
}

// A world is a TV at 192.0.2.1 and a phone at 192.0.2.2.
type world struct {
	t               *testing.T
	host            *discovery.Host
	phone           *discoverytest.Machine
	tvLog, phoneLog journal
	secrets         []string
}

// run plays a story in a bubble, and then searches all that was logged.
func run(t *testing.T, story func(*world)) {
	synctest.Test(t, func(t *testing.T) {
		var lan discoverytest.LAN
		w := &world{t: t, secrets: []string{secret}}
		w.host = must(discovery.NewHost(discovery.HostConfig{
			Network: lan.NewMachine().Network(), Logger: w.tvLog.logger(),
			Access: access.Policy{Authorize: func(r *http.Request) error {
				if r.URL.Query().Has("banned") {
					return errors.New("banned")
				}
				return nil
			}},
		}))
		w.phone = lan.NewMachine()
		defer func() {
			must(0, w.host.Close())
			for _, s := range w.secrets {
				for _, line := range slices.Concat(w.tvLog.with(s), w.phoneLog.with(s)) {
					t.Errorf("%q was logged: %s", s, line)
				}
			}
		}()
		story(w)
	})
}

// start starts the host, whose logger then calls it and its roles.
func (w *world) start(roles ...role) {
	w.tvLog.mu.Lock()
	w.tvLog.probe = func() {
		w.host.URL()
		for _, r := range roles {
			r.Companions()
		}
	}
	w.tvLog.mu.Unlock()
	must(0, w.host.Start())
}

func settle() {
	time.Sleep(3 * time.Second)
	synctest.Wait()
}

func (w *world) toTV(protocol, text string) {
	w.t.Helper()
	w.traced(&w.phoneLog, &w.tvLog, protocol, text)
}

func (w *world) toPhone(protocol, text string) {
	w.t.Helper()
	w.traced(&w.tvLog, &w.phoneLog, protocol, text)
}

// traced checks that both ends have logged a message that holds text.
func (w *world) traced(from, to *journal, protocol, text string) {
	w.t.Helper()
	sent, received := from.with("msg=sent protocol="+protocol, text), to.with("msg=received protocol="+protocol, text)
	if len(sent) == 0 || len(received) == 0 {
		w.t.Errorf("%s with %q: sent %d times and received %d times", protocol, text, len(sent), len(received))
	}
}

// lists checks the companions of r, each as its protocol and subscriptions.
func (w *world) lists(r role, want ...string) {
	w.t.Helper()
	settle()
	var got []string
	for _, c := range r.Companions() {
		got = append(got, fmt.Sprint(c.Protocol, " ", c.Subscriptions))
		if c.Addr.Addr() != w.phone.Addr() || time.Since(c.Since) > time.Minute {
			w.t.Errorf("%+v is not the phone", c)
		}
	}
	if !slices.Equal(got, want) {
		w.t.Errorf("the companions are %q, want %q", got, want)
	}
}

func (w *world) counts(r role, want secondscreen.Counters) {
	w.t.Helper()
	settle()
	if got := r.Counters(); got != want {
		w.t.Errorf("the counters are %+v, want %+v", got, want)
	}
}

// refused makes a request, with a token in its query, that the TV turns away.
func (w *world) refused(path string) {
	w.t.Helper()
	req := must(http.NewRequestWithContext(w.t.Context(), http.MethodGet, w.host.URL()+path+"?banned&token="+secret, nil))
	resp, err := w.phone.HTTPClient().Do(req)
	must(0, err)
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusForbidden {
		w.t.Errorf("GET %s: %s", path, resp.Status)
	}
}
