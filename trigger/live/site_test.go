package live

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/trigger"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const siteURL = "http://tv.example/live"

// A site is an HTTP server on a network in memory, where time can be faked.
type site struct {
	client   *http.Client
	accepted chan net.Conn

	mu    sync.Mutex
	conns []net.Conn
}

func newSite(t *testing.T, h http.Handler) *site {
	s := &site{accepted: make(chan net.Conn)}
	s.client = &http.Client{Transport: &http.Transport{DialContext: s.dial}}
	server := &http.Server{Handler: h}
	go func() { _ = server.Serve(s) }()
	t.Cleanup(func() {
		synctest.Wait()
		s.cut()
		server.Close()
	})
	return s
}

func (s *site) dial(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	s.mu.Lock()
	s.conns = append(s.conns, far)
	s.mu.Unlock()
	s.accepted <- far
	return near, nil
}

// cut breaks every connection.
func (s *site) cut() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.conns {
		c.Close()
	}
	s.conns = nil
}

func (s *site) Accept() (net.Conn, error) {
	if c, ok := <-s.accepted; ok {
		return c, nil
	}
	return nil, net.ErrClosed
}
func (s *site) Close() error   { close(s.accepted); return nil }
func (s *site) Addr() net.Addr { return &net.TCPAddr{} }

func newServer(t *testing.T, cfg Config) *Server {
	t.Helper()
	s, err := NewServer(cfg)
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal(t *testing.T, got any, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Errorf("got %q, want %q", fmt.Sprint(got), want)
	}
}

// event returns the trigger "x.tv/a?e=1.n".
func event(n int) trigger.Trigger {
	return trigger.Trigger{Locator: "x.tv/a", HasEvent: true, Event: trigger.Event{AppID: 1, EventID: uint16(n)}}
}

// playing returns a Media Time that runs on from start.
func playing(start time.Duration) func() (time.Duration, bool) {
	began := time.Now()
	return func() (time.Duration, bool) { return start + time.Since(began), true }
}
