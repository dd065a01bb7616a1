//go:build soak

package soak

import (
	"context"
	"net"
	"net/netip"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience is how long anything may take that should happen by itself.
const patience = 20 * time.Second

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually polls until ok returns nil, and fails with its last error.
func eventually(t *testing.T, ok func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(5 * time.Millisecond) {
		err := ok()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

func loopback(t *testing.T) discovery.Network {
	return discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
}

// otherHost returns a dialer whose connections do not come from 127.0.0.1.
func otherHost(t *testing.T) *net.Dialer {
	t.Helper()
	from := &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}
	probe, err := net.ListenTCP("tcp", from)
	if err != nil {
		t.Skipf("loopback has no second address: %v", err)
	}
	probe.Close()
	return &net.Dialer{LocalAddr: from, Timeout: patience}
}

const anyPort = "127.0.0.1:0"

// listening returns n with a listener at addr, and the address that it got.
func listening(t *testing.T, n discovery.Network, addr string) (discovery.Network, string) {
	t.Helper()
	var err error
	n.Listener, err = net.Listen("tcp", addr)
	check(t, err)
	return n, n.Listener.Addr().String()
}

type role interface {
	Run(context.Context) error
	Close() error
}

// run runs r until the function that it returns is called.
func run(t *testing.T, r role) (stop func()) {
	ran := make(chan error, 1)
	go func() { ran <- r.Run(context.Background()) }()
	return func() {
		if err := r.Close(); err != nil {
			t.Errorf("closing %T: %v", r, err)
		}
		if err := <-ran; err != nil {
			t.Errorf("running %T: %v", r, err)
		}
	}
}

const quizTable = `<TPT majorProtocolVersion="1" id="example.com/quiz" tptVersion="1">
	<TDO appID="1"><URL entry="true">https://example.com/quiz.html</URL><Event eventID="1" action="exec"/></TDO></TPT>`

// newEngine returns an engine that knows one application, with event 1.
func newEngine(t *testing.T) *a105.Engine {
	t.Helper()
	table, err := tpt.Parse([]byte(quizTable))
	check(t, err)
	engine := a105.New(a105.Config{Offline: true})
	check(t, engine.LoadTPT(table))
	return engine
}

func signal(t *testing.T, engine *a105.Engine, text string) {
	t.Helper()
	parsed, err := trigger.Parse(text)
	check(t, err)
	check(t, engine.Trigger(parsed))
}
