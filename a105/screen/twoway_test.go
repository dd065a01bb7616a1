package screen_test

import (
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func (b *bench) connect(address string) (net.Conn, netip.AddrPort) {
	b.t.Helper()
	conn, err := net.Dial("tcp", address)
	b.ok(err)
	b.t.Cleanup(func() { _ = conn.Close() })
	b.ok(conn.SetDeadline(time.Now().Add(time.Minute)))
	return conn, netip.MustParseAddrPort(conn.LocalAddr().String())
}

func (b *bench) join(address string) (net.Conn, netip.AddrPort) {
	b.t.Helper()
	conn, addr := b.connect(address)
	b.await(func() bool { return slices.Contains(b.Peers(), addr) })
	return conn, addr
}

func (b *bench) wantEnd(conn net.Conn, want string) {
	b.t.Helper()
	if got, err := io.ReadAll(conn); err != nil || string(got) != want {
		b.t.Errorf("read %q, %v; want %q", got, err, want)
	}
}

func TestTwoWayLastsAsLongAsTheApplication(t *testing.T) {
	b := newBench(t, screen.Config{}).listen()
	next := b.subscribe(screen.TwoWayService)
	first := next()
	address := first["ConnectionAddress"]
	if first["Status"] != "0" {
		t.Errorf("first event: %v", first)
	}
	early, _ := b.connect(address)
	b.wantEnd(early, "")

	b.trigger("e=1.1")
	b.await(func() bool { _, running := b.engine.Active(); return running })
	b.ok(b.SetStatus(true))
	if e := next(); e["Status"] != "1" {
		t.Errorf("event: %v", e)
	}
	one, oneAddr := b.join(address)
	two, twoAddr := b.join(address)
	_, err := two.Write([]byte{0xff})
	b.ok(err)
	if p, err := b.Receive(testenv.Context(t)); err != nil || p.From != twoAddr || string(p.Data) != "\xff" {
		t.Errorf("Receive = %v, %v", p, err)
	}
	b.ok(errors.Join(b.Send(oneAddr, []byte("good")), b.Send(twoAddr, []byte{0}), b.Send(oneAddr, []byte("bye"))))

	b.trigger("e=1.2")
	if e := next(); e["Status"] != "0" {
		t.Errorf("event: %v", e)
	}
	b.wantEnd(one, "goodbye")
	b.wantEnd(two, "\x00")
	if err := b.Send(oneAddr, nil); !errors.Is(err, screen.ErrNoPeer) {
		t.Errorf("Send after the end = %v", err)
	}
}

func TestTwoWayDropsOnlyThePeerThatStalls(t *testing.T) {
	b := newBench(t, screen.Config{}).listen()
	address := b.subscribe(screen.TwoWayService)()["ConnectionAddress"]
	b.ok(b.SetStatus(true))
	_, stalled := b.join(address)
	well, wellAddr := b.join(address)
	var err error
	for i := 0; i < 256 && err == nil; i++ {
		err = b.Send(stalled, make([]byte, 1<<20))
	}
	if !errors.Is(err, a105.ErrOverflow) || !slices.Equal(b.Peers(), []netip.AddrPort{wellAddr}) {
		t.Errorf("Send = %v, peers %v", err, b.Peers())
	}
	b.ok(well.Close())
	b.await(func() bool { return len(b.Peers()) == 0 })
}

func TestTwoWayPeersOfOneHostAreCapped(t *testing.T) {
	b := newBench(t, screen.Config{}).listen()
	address := b.subscribe(screen.TwoWayService)()["ConnectionAddress"]
	b.ok(b.SetStatus(true))
	for range 32 {
		b.join(address)
	}
	extra, _ := b.connect(address)
	b.wantEnd(extra, "")
}

func TestRefusedHostsCannotSubscribeAndAdmittedOnesConnect(t *testing.T) {
	b := newBench(t, screen.Config{Access: access.Policy{Authorize: func(r *http.Request) error {
		if r.Header.Get("From") == "stranger" {
			return errors.New("not paired")
		}
		return nil
	}}}).listen()
	req, w := httptest.NewRequest("SUBSCRIBE", b.url+b.service(screen.TwoWayService).EventURL, nil), httptest.NewRecorder()
	req.Header.Set("From", "stranger")
	if b.ServeHTTP(w, req); w.Code != http.StatusForbidden {
		t.Errorf("a stranger got %d", w.Code)
	}
	b.ok(b.SetStatus(true))
	b.join(b.subscribe(screen.TwoWayService)()["ConnectionAddress"])
}
