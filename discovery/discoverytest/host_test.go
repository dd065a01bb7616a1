package discoverytest_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/discoverytest"
	"github.com/secondscreen/secondscreen/internal/subtrace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startHost returns a host that answers /peer with the caller's address, and
// grants a subscription at /subscribe/TOPIC.
func startHost(t *testing.T, lan *discoverytest.LAN) *discoverytest.Host {
	t.Helper()
	host, err := lan.NewHost(discovery.HostConfig{}, func(h *discovery.Host) error {
		return errors.Join(
			h.Handle("/peer", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				_, _ = io.WriteString(w, netip.MustParseAddrPort(r.RemoteAddr).Addr().String())
			})),
			h.Handle("/subscribe/{topic}", http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				subtrace.Granted(r.Context(), r.PathValue("topic"))
			})),
		)
	})
	check(t, err)
	t.Cleanup(func() { check(t, host.Close()) })
	return host
}

// get returns the body at url, or "unreachable".
func get(t *testing.T, from *discoverytest.Machine, url string) string {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	check(t, err)
	resp, err := from.HTTPClient().Do(req)
	if err != nil {
		return "unreachable"
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	check(t, err)
	return string(body)
}

func TestEachDisturbanceShowsOnTheWire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan discoverytest.LAN
		host, phone := startHost(t, &lan), lan.NewMachine()
		for _, step := range []struct {
			name            string
			do              func()
			atOldURL, atNew string
		}{
			{"nothing", func() {}, "192.0.2.2", "192.0.2.2"},
			{"the phone moves", phone.Move, "192.0.2.3", "192.0.2.3"},
			{"the host moves", host.Move, "unreachable", "192.0.2.3"},
			{"the host restarts", func() { check(t, host.Restart()) }, "unreachable", "192.0.2.3"},
			{"the link drops", func() { host.SetLink(false) }, "unreachable", "unreachable"},
			{"the link returns", func() { host.SetLink(true) }, "192.0.2.3", "192.0.2.3"},
			{"the host closes", func() { check(t, host.Close()) }, "unreachable", "unreachable"},
			{"it is switched on", func() { check(t, host.Restart()) }, "unreachable", "192.0.2.3"},
		} {
			old := host.URL()
			step.do()
			atOld, atNew := get(t, phone, old+"/peer"), get(t, phone, host.URL()+"/peer")
			if atOld != step.atOldURL || atNew != step.atNew {
				t.Errorf("%s: got %q and %q, want %q and %q", step.name, atOld, atNew, step.atOldURL, step.atNew)
			}
		}
	})
}

func TestMovesNeverShareAnAddress(t *testing.T) {
	var lan discoverytest.LAN
	still, moving := lan.NewMachine(), lan.NewMachine()
	for range 600 {
		old := moving.Addr()
		moving.Move()
		if now := moving.Addr(); now == old || now == still.Addr() || now.As4()[3]%255 == 0 {
			t.Fatalf("moved from %v to %v, beside %v", old, now, still.Addr())
		}
	}
}

func TestFailedJoinClosesTheHost(t *testing.T) {
	failure := errors.New("no tuner")
	var joined *discovery.Host
	_, err := new(discoverytest.LAN).NewHost(discovery.HostConfig{}, func(h *discovery.Host) error {
		joined = h
		return failure
	})
	if !errors.Is(err, failure) || joined.Start() == nil {
		t.Errorf("got %v; want the failure, and a closed host", err)
	}
}

func TestWaitSubscribed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan discoverytest.LAN
		host, phone := startHost(t, &lan), lan.NewMachine()
		subscribe := func(topic string) { get(t, phone, host.URL()+"/subscribe/"+topic) }
		wait := func(topic string) error {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			return host.WaitSubscribed(ctx, topic)
		}

		subscribe("news")
		subscribe("sport")
		check(t, wait("news"))
		if err := wait("news"); !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), `only to ["sport"]`) {
			t.Errorf("a second wait for one subscription: %v", err)
		}

		start := time.Now()
		time.AfterFunc(time.Second, func() { subscribe("weather") })
		time.AfterFunc(2*time.Second, func() { subscribe("news") })
		check(t, wait("news"))
		if waited := time.Since(start); waited != 2*time.Second {
			t.Errorf("waited %v for a subscription that came after 2s", waited)
		}

		check(t, host.Restart())
		if wait("sport") == nil {
			t.Error("a subscription from before the restart counted")
		}
	})
}
