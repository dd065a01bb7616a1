package discovery_test

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestLoopbackServerBindsOnlyLoopback(t *testing.T) {
	s := must(discovery.Listen(loopback(t)))
	defer s.Close()
	if want := fmt.Sprint("127.0.0.1:", s.Addr().Port()); s.Addr().String() != want || s.URL() != "http://"+want {
		t.Errorf("Addr = %v, URL = %s", s.Addr(), s.URL())
	}
}

func TestCloseWaitsForHandlersAndMayBeRepeated(t *testing.T) {
	s := must(discovery.Listen(loopback(t)))
	entered, served := make(chan struct{}), make(chan error)
	var left atomic.Bool
	go func() {
		served <- s.Serve(t.Context(), http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			close(entered)
			<-r.Context().Done()
			left.Store(true)
		}))
	}()
	c := must(net.Dial("tcp", s.Addr().String()))
	defer c.Close()
	must(fmt.Fprint(c, "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"))
	<-entered

	if err := s.Serve(t.Context(), tv); err == nil {
		t.Error("a second Serve was accepted")
	}
	if err := s.Close(); err != nil || !left.Load() {
		t.Errorf("Close = %v, handler returned: %v", err, left.Load())
	}
	if err := errors.Join(<-served, s.Close()); err != nil {
		t.Error(err)
	}
	if err := s.Serve(t.Context(), tv); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Serve after Close = %v", err)
	}
}

func TestServeReportsFailure(t *testing.T) {
	n := loopback(t)
	if err := must(discovery.Listen(n)).Serve(testenv.Context(t), tv, ssdp.Advertisement{}); err == nil {
		t.Error("an empty advertisement was accepted")
	}
	n.Listener = must(net.Listen("tcp", "127.0.0.1:0"))
	s := must(discovery.Listen(n))
	_ = n.Listener.Close()
	if err := s.Serve(testenv.Context(t), tv, ad); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Serve on a broken listener = %v", err)
	}
}

func TestFailedListenClosesListener(t *testing.T) {
	n := loopback(t)
	n.Groups = []netip.AddrPort{{}}
	n.Listener = must(net.Listen("tcp", "127.0.0.1:0"))
	if _, err := discovery.Listen(n); err == nil {
		t.Fatal("an invalid group was accepted")
	}
	if err := n.Listener.Close(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("the listener was left open: %v", err)
	}
}

func TestHeaderIsBounded(t *testing.T) {
	t.Parallel()
	s, _ := serve(t, loopback(t), tv)
	for size, want := range map[int]string{63 << 10: "HTTP/1.1 200", 69 << 10: "HTTP/1.1 431"} {
		c := must(net.Dial("tcp", s.Addr().String()))
		_, _ = fmt.Fprintf(c, "GET / HTTP/1.1\r\nHost: localhost\r\nX: %s\r\n\r\n", strings.Repeat("x", size))
		if got, err := bufio.NewReader(c).ReadString('\n'); !strings.HasPrefix(got, want) {
			t.Errorf("%d bytes: got %q, %v", size, got, err)
		}
		_ = c.Close()
	}
}

func TestTLSServerIsFoundOverHTTPS(t *testing.T) {
	t.Parallel()
	certified := httptest.NewTLSServer(nil) // lends its certificate and a client that trusts it
	defer certified.Close()
	ctx, n := testenv.Context(t), loopback(t)
	n.TLS = certified.TLS
	s, _ := serve(t, n, tv)
	events := must(discovery.Watch(ctx, targets, &discovery.Config{Network: n, HTTPClient: certified.Client()}))
	defer events.Close()
	e, err := events.Next(ctx)
	if d := e.Device; err != nil || d.Name != "TV" || d.Location != s.URL()+"/d" || !strings.HasPrefix(d.Location, "https:") {
		t.Errorf("got %+v, %v", e, err)
	}
}
