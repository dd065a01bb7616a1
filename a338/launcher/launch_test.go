package launcher

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

// memory is a network without sockets: a handler for each host.
type memory map[string]http.HandlerFunc

func (n memory) RoundTrip(r *http.Request) (*http.Response, error) {
	serve, ok := n[r.URL.Hostname()]
	if !ok {
		return nil, errors.New("no route to host")
	}
	w := httptest.NewRecorder()
	serve(w, r)
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	return w.Result(), nil
}

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

func found(udn, addr string) discovery.Event {
	return discovery.Event{Kind: discovery.Found, Device: discovery.Device{
		UDN: udn, Name: udn, Addr: netip.MustParseAddr(addr), ApplicationURL: "http://" + addr + "/apps",
	}}
}

// managerOf returns a manager on n that has been told the news.
func managerOf(t *testing.T, n memory, news ...discovery.Event) *Manager {
	m := NewManager(ManagerConfig{HTTPClient: &http.Client{Transport: n}})
	t.Cleanup(func() { m.Close() })
	for _, e := range news {
		m.table.apply(e)
	}
	return m
}

func TestAnswersBecomeCodes(t *testing.T) {
	for _, c := range []struct {
		status int
		body   string
		want   error
	}{
		{200, "", nil},
		{201, strings.Repeat("x", 1<<20), nil},
		{403, "", a338.ErrLaunchRejected},
		{403, `{"code":-201}`, a338.ErrLaunchRejected},
		{403, `{"code":-202}`, a338.ErrLaunchBlocked},
		{403, `{"message":"` + strings.Repeat("x", maxRefusal) + `","code":-202}`, a338.ErrLaunchRejected},
		{410, "", a338.ErrLauncherGone},
		{307, "", a338.ErrLaunchFailed},
		{500, `{"code":-202,"message":"\u001b"}`, a338.ErrLaunchFailed},
	} {
		m := managerOf(t, memory{"192.0.2.1": func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			if got := fmt.Sprint(r.Method, " ", r.URL.Path, " ", string(body)); got != "POST /apps "+quizJSON {
				t.Errorf("sent %s", got)
			}
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		}}, found("a", "192.0.2.1"))
		if err := m.Launch(t.Context(), 1, quiz); !errors.Is(err, c.want) || strings.Contains(fmt.Sprint(err), "\x1b") {
			t.Errorf("%d %.40s: got %q, want %v", c.status, c.body, err, c.want)
		}
	}
}

func TestLaunchThatGetsNoAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := managerOf(t, memory{"192.0.2.1": hang}, found("slow", "192.0.2.1"), found("asleep", "192.0.2.2"))
		check := func(err, want error) {
			t.Helper()
			if !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
		begin := time.Now()
		check(m.Launch(t.Context(), 2, quiz), a338.ErrLauncherGone)
		check(m.Launch(t.Context(), 1, a338.Launch{}), a338.ErrLaunchFailed)
		check(m.Launch(t.Context(), 1, quiz), a338.ErrLaunchFailed)
		if waited := time.Since(begin); waited != 5*time.Minute {
			t.Errorf("waited %v", waited)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		check(m.Launch(ctx, 1, quiz), context.DeadlineExceeded)
		time.AfterFunc(time.Second, func() { m.Close() })
		check(m.Launch(t.Context(), 1, quiz), net.ErrClosed)
	})
}

func TestLaunchAtAsksOnlyThatAddress(t *testing.T) {
	var asked []string
	phone := func(w http.ResponseWriter, r *http.Request) {
		asked = append(asked, r.Method+" "+r.URL.String())
		w.Header().Set("Application-URL", "http://"+r.URL.Host+"/apps")
		if r.URL.Path == "/stale" {
			w.WriteHeader(http.StatusGone)
		}
	}
	stale := found("uuid:b", "192.0.2.1")
	stale.Device.ApplicationURL = "http://192.0.2.1/stale"
	m := managerOf(t, memory{"192.0.2.1": phone, "2001:db8::1": phone}, found("uuid:a", "192.0.2.1"), stale)
	advertise := func(kind ssdp.EventKind, from, location string) {
		m.table.locate(ssdp.Event{Kind: kind, Service: ssdp.Service{
			USN: "uuid:a:" + a338.CompanionDeviceType, From: netip.MustParseAddrPort(from), Location: location,
		}})
	}
	check := func(addr string, wantErr error, want string) {
		t.Helper()
		asked = nil
		err := m.LaunchAt(t.Context(), netip.MustParseAddr(addr), quiz)
		if got := strings.Join(asked, ", "); !errors.Is(err, wantErr) || got != want {
			t.Errorf("%s: asked %q with %v, want %q with %v", addr, got, err, want, wantErr)
		}
	}
	check("192.0.2.1", nil, "POST http://192.0.2.1/stale, POST http://192.0.2.1/apps")
	advertise(ssdp.Found, "192.0.2.9:1900", "http://192.0.2.1/d")
	check("192.0.2.9", a338.ErrLauncherGone, "")
	advertise(ssdp.Found, "[2001:db8::1]:1900", "http://[2001:db8::1]/d")
	check("2001:db8::1", nil, "GET http://[2001:db8::1]/d, POST http://[2001:db8::1]/apps")
	advertise(ssdp.Lost, "[2001:db8::1]:1900", "http://[2001:db8::1]/d")
	check("2001:db8::1", a338.ErrLauncherGone, "")
}
