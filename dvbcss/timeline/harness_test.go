package timeline

import (
	"context"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const tsURL = "ws://localhost/ts"

var (
	_   Clock = (*wallclock.Client)(nil)
	pts       = Setup{Selector: PTS, Rate: Rate{90000, 1}}
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// pipes is a listener in memory, so that tests can run on synctest's clock.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (p pipes) Close() error { close(p); return nil }
func (pipes) Addr() net.Addr { return &net.TCPAddr{} }

// host serves h, and returns a client that reaches nothing else.
func host(t *testing.T, h http.Handler) *http.Client {
	listener, server := make(pipes), &http.Server{Handler: h, ReadHeaderTimeout: time.Minute}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) })
	t.Cleanup(func() { _ = server.Close(); serving.Wait() })
	return &http.Client{Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		listener <- far
		return near, nil
	}}}
}

// A peer is an end of the protocol that speaks literal text.
type peer struct {
	t    *testing.T
	conn *ws.Conn
	got  chan string // messages, then the error that ended them
}

func newPeer(t *testing.T) *peer { return &peer{t: t, got: make(chan string, 64)} }

func (p *peer) read() {
	defer p.conn.Close(ws.Normal, "")
	for {
		_, data, err := p.conn.Read()
		if err != nil {
			p.got <- err.Error()
			return
		}
		p.got <- string(data)
	}
}

func (p *peer) send(text string) {
	p.t.Helper()
	check(p.t, p.conn.Write(ws.Text, []byte(text)))
	synctest.Wait()
}

// next returns the next message, or "" if none is on its way.
func (p *peer) next() string {
	synctest.Wait()
	select {
	case text := <-p.got:
		return text
	default:
		return ""
	}
}

func (p *peer) want(text string) {
	p.t.Helper()
	if got := p.next(); got != text {
		p.t.Fatalf("got %q, want %q", got, text)
	}
}

// A testClock reads 0 when it is made, and claims to be within 2 ms.
type testClock struct {
	start time.Time
	step  atomic.Int64
	lost  atomic.Bool
}

func (c *testClock) Now() (wallclock.Time, time.Duration, bool) {
	return wallclock.Time(int64(time.Since(c.start)) + c.step.Load()), 2 * time.Millisecond, !c.lost.Load()
}

// scriptedTV returns a TV that answers setup data with the given messages.
func scriptedTV(t *testing.T, answers ...string) (*peer, *ClientConfig) {
	tv := newPeer(t)
	return tv, &ClientConfig{HTTPClient: host(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, err := ws.Accept(w, r, &ws.Config{KeepAlive: -1})
		if err != nil {
			t.Error(err)
			return
		}
		tv.conn = conn
		_, setup, _ := conn.Read()
		tv.got <- string(setup)
		for _, text := range answers {
			_ = conn.Write(ws.Text, []byte(text))
		}
		tv.read()
	}))}
}

func follow(t *testing.T, setup Setup, answers ...string) (*Client, *peer, *testClock) {
	t.Helper()
	tv, cfg := scriptedTV(t, answers...)
	clock := &testClock{start: time.Now().Add(firstPause)} // 0 when Dial returns
	c, err := Dial(t.Context(), tsURL, clock, setup, cfg)
	check(t, err)
	t.Cleanup(func() { _ = c.Close() })
	synctest.Wait()
	return c, tv, clock
}
