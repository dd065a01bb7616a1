package app2app

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// The relay's limits as its documentation states them. Every load and size in
// these tests follows from them.
const (
	statedConns     = 256
	statedWaiting   = 64
	statedMessage   = 1 << 20
	statedEndpoint  = 4096
	statedKeepAlive = 15 * time.Second
)

// A rig is a relay behind a server on loopback.
type rig struct {
	*Relay
	t             *testing.T
	ctx           context.Context
	server        *httptest.Server
	local, remote string
}

func newRig(t *testing.T, cfg Config) *rig { return startRig(t, cfg, httptest.NewServer) }

func startRig(t *testing.T, cfg Config, start func(http.Handler) *httptest.Server) *rig {
	relay := NewRelay(cfg)
	mux := http.NewServeMux()
	// One prefix keeps its slash and one does not: both must work.
	mux.Handle("/tv/secret/", http.StripPrefix("/tv/secret/", relay.Local()))
	mux.Handle("/phone/", http.StripPrefix("/phone", relay.Remote()))
	server := start(mux)
	t.Cleanup(func() {
		relay.Close()
		server.Close()
	})
	base := strings.Replace(server.URL, "http", "ws", 1)
	return &rig{relay, t, testenv.Context(t), server, base + "/tv/secret/", base + "/phone/"}
}

// await waits until cond, which runs under the relay's lock, is true.
func (r *rig) await(cond func() bool) {
	r.t.Helper()
	for ; r.ctx.Err() == nil; time.Sleep(time.Millisecond) {
		r.mu.Lock()
		ok := cond()
		r.mu.Unlock()
		if ok {
			return
		}
	}
	r.t.Fatal("the relay never reached the expected state")
}

func (r *rig) awaitConns(n int) {
	r.t.Helper()
	r.await(func() bool { return r.sockets.Len() == n })
}

// A bare is a WebSocket that owes nothing to this package's client.
type bare struct {
	*websocket.Conn
	*rig
}

func (r *rig) open(url string) bare {
	r.t.Helper()
	conn, _, err := websocket.Dial(r.ctx, url, nil)
	if err != nil {
		r.t.Fatal(err)
	}
	conn.SetReadLimit(-1)
	r.t.Cleanup(func() { _ = conn.CloseNow() })
	return bare{conn, r}
}

func (r *rig) openPair(endpoint string) (tv, phone bare) {
	r.t.Helper()
	tv, phone = r.open(r.local+endpoint), r.open(r.remote+endpoint)
	wantPaired(tv, phone)
	return tv, phone
}

func (r *rig) wantStatus(url string, header http.Header, want int) {
	r.t.Helper()
	conn, resp, err := websocket.Dial(r.ctx, url, &websocket.DialOptions{HTTPHeader: header})
	if err == nil {
		defer func() { _ = conn.CloseNow() }()
	}
	if resp == nil || resp.StatusCode != want {
		r.t.Errorf("%.60s: got %v, want status %d", url, err, want)
	}
}

// wantPaired checks that both are greeted, and that they are each other's partner.
func wantPaired(a, b bare) {
	a.t.Helper()
	a.hear("pairingcompleted")
	b.hear("pairingcompleted")
	a.say("there")
	b.hear("there")
	b.say("and back")
	a.hear("and back")
}

func (b bare) say(text string) {
	b.t.Helper()
	check(b.t, b.Write(b.ctx, websocket.MessageText, []byte(text)))
}

func (b bare) hear(want string) {
	b.t.Helper()
	b.hearType(websocket.MessageText, want)
}

func (b bare) hearType(wantType websocket.MessageType, want string) {
	b.t.Helper()
	typ, got, err := b.Read(b.ctx)
	if err != nil || typ != wantType || string(got) != want {
		b.t.Fatalf("read %v %.40q, %v; want %v %.40q", typ, got, err, wantType, want)
	}
}

func (b bare) hearClose(want websocket.StatusCode) {
	b.t.Helper()
	if _, got, err := b.Read(b.ctx); websocket.CloseStatus(err) != want {
		b.t.Fatalf("read %.40q, %v; want close code %d", got, err, want)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
