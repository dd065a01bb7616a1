package role

import (
	"errors"
	"net"
	"net/http"
	"net/netip"
	"testing"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func loopback(t *testing.T) discovery.Network {
	return discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
}

func want(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestCloseBeforeListen(t *testing.T) {
	var r Runner
	want(t, r.Close(), nil)
	want(t, r.Listen(loopback(t)), net.ErrClosed)
}

func TestCloseBeforeServe(t *testing.T) {
	var r Runner
	want(t, r.Listen(loopback(t)), nil)
	want(t, r.Close(), nil)
	want(t, r.Serve(t.Context(), http.NotFoundHandler()), nil)
	want(t, r.Close(), nil)
}

func TestListenSucceedsOnce(t *testing.T) {
	var r Runner
	defer r.Close()
	bad := loopback(t)
	bad.Groups = []netip.AddrPort{netip.MustParseAddrPort("127.0.0.1:1")}
	if err := r.Listen(bad); err == nil || r.Addr().IsValid() {
		t.Fatalf("with a group that is none: %v, at %v", err, r.Addr())
	}
	want(t, r.Listen(loopback(t)), nil)
	if !r.Addr().Addr().IsLoopback() {
		t.Errorf("listening at %v", r.Addr())
	}
	want(t, r.Listen(loopback(t)), errRunning)
}

func TestServeReportsItsOwnFailure(t *testing.T) {
	var r Runner
	want(t, r.Listen(loopback(t)), nil)
	if err := r.Serve(testenv.Context(t), http.NotFoundHandler(), ssdp.Advertisement{}); err == nil {
		t.Error("an empty advertisement was served")
	}
}
