package jsonrpc_test

import (
	"context"
	"encoding/json"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

func listen(t testing.TB, cfg jsonrpc.ServerConfig) (*jsonrpc.Server, string) {
	s := jsonrpc.NewServer(cfg)
	web := httptest.NewServer(s)
	t.Cleanup(func() { s.Close(); web.Close() })
	return s, "ws" + strings.TrimPrefix(web.URL, "http")
}

func dial(t testing.TB, url string, cfg *jsonrpc.Config) *jsonrpc.Conn {
	t.Helper()
	c, err := jsonrpc.Dial(testenv.Context(t), url, cfg)
	must(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

// join also waits until the server counts the connection as one of its own.
func join(t *testing.T, url string, cfg *jsonrpc.Config) *jsonrpc.Conn {
	t.Helper()
	c := dial(t, url, cfg)
	wantError(t, c.Call(testenv.Context(t), "absent", nil, nil), jsonrpc.MethodNotFound)
	return c
}

func dialBare(t testing.TB, url string) *websocket.Conn {
	t.Helper()
	c, _, err := websocket.Dial(testenv.Context(t), url, nil)
	must(t, err)
	c.SetReadLimit(-1)
	t.Cleanup(func() { _ = c.CloseNow() })
	return c
}

func wantCloseCode(t *testing.T, c *websocket.Conn, want websocket.StatusCode) {
	t.Helper()
	for ctx := testenv.Context(t); ; {
		if _, _, err := c.Read(ctx); err != nil {
			if websocket.CloseStatus(err) != want {
				t.Errorf("got %v, want %v", err, want)
			}
			return
		}
	}
}

func wantRefusal(t *testing.T, url string, cfg *jsonrpc.Config, status string) {
	t.Helper()
	if _, err := jsonrpc.Dial(testenv.Context(t), url, cfg); err == nil || !strings.Contains(err.Error(), "HTTP "+status) {
		t.Errorf("got %v, want status %s", err, status)
	}
}

func TestFourMiBPassesBothWays(t *testing.T) {
	_, url := listen(t, jsonrpc.ServerConfig{Config: serving("e", echo)})
	text := strings.Repeat("<", 4<<20-len(`{"jsonrpc":"2.0","id":1,"method":"e","params":[""]}`))
	var got [1]string
	must(t, dial(t, url, nil).Call(testenv.Context(t), "e", []string{text}, &got))
	if got[0] != text {
		t.Error("the text came back changed")
	}
}

func TestOversizedMessageEndsTheConnection(t *testing.T) {
	_, url := listen(t, jsonrpc.ServerConfig{Config: jsonrpc.Config{MaxMessage: 100}})
	ctx := testenv.Context(t)
	bare := dialBare(t, url)
	must(t, bare.Write(ctx, websocket.MessageText, make([]byte, 101)))
	wantCloseCode(t, bare, 1009)
	wantError(t, dial(t, url, nil).Call(ctx, "m", make([]int, 100), nil), jsonrpc.ErrTooLarge, net.ErrClosed)
}

func TestBinaryRequestIsAnsweredInText(t *testing.T) {
	_, url := listen(t, jsonrpc.ServerConfig{Config: serving("echo", echo)})
	ctx, bare := testenv.Context(t), dialBare(t, url)
	must(t, bare.Write(ctx, websocket.MessageBinary, []byte(call("1", "echo"))))
	if typ, data, err := bare.Read(ctx); typ != websocket.MessageText || string(data) != result("1", "null") {
		t.Errorf("got %v %s, %v", typ, data, err)
	}
}

func TestTLS(t *testing.T) {
	s := jsonrpc.NewServer(jsonrpc.ServerConfig{})
	defer s.Close()
	web := httptest.NewTLSServer(s)
	defer web.Close()
	join(t, "wss"+strings.TrimPrefix(web.URL, "https"), &jsonrpc.Config{HTTPClient: web.Client()})
}

func TestOrigins(t *testing.T) {
	from := func(origin string) *jsonrpc.Config { return &jsonrpc.Config{Header: http.Header{"Origin": {origin}}} }
	_, url := listen(t, jsonrpc.ServerConfig{})
	join(t, url, from("http"+strings.TrimPrefix(url, "ws")))
	wantRefusal(t, url, from("http://app.example"), "403")
	wantRefusal(t, url, from("null"), "403")
	_, url = listen(t, jsonrpc.ServerConfig{AllowOrigin: func(*http.Request) bool { return true }})
	join(t, url, from("null"))
}

func TestConnectionLimit(t *testing.T) {
	s, url := listen(t, jsonrpc.ServerConfig{MaxConns: 2})
	plain := httptest.NewRecorder()
	s.ServeHTTP(plain, httptest.NewRequest(http.MethodGet, "/", nil))
	if plain.Code != http.StatusUpgradeRequired {
		t.Errorf("a plain request got status %d", plain.Code)
	}
	first := join(t, url, nil)
	join(t, url, nil)
	wantRefusal(t, url, nil, "503")
	first.Close()
	for ctx := testenv.Context(t); ; { // until the server has noticed
		if c, err := jsonrpc.Dial(ctx, url, nil); err == nil {
			c.Close()
			break
		}
		must(t, ctx.Err())
	}
}

func TestHooksSurroundTheHandlers(t *testing.T) {
	var events []string
	running := make(chan struct{})
	s, url := listen(t, jsonrpc.ServerConfig{
		Config: serving("m", action(func(ctx context.Context) {
			events = append(events, "handle")
			close(running)
			<-ctx.Done()
			events = append(events, "return")
		})),
		OnConnect: func(c *jsonrpc.Conn, r *http.Request) {
			if err := c.Call(r.Context(), "hello", nil, nil); err == nil {
				events = append(events, "connect")
			}
		},
		OnClose: func(*jsonrpc.Conn) { events = append(events, "close") },
	})
	ctx, bare := testenv.Context(t), dialBare(t, url)
	must(t, bare.Write(ctx, websocket.MessageText, []byte(note("m"))))
	_, _, err := bare.Read(ctx)
	must(t, err)
	must(t, bare.Write(ctx, websocket.MessageText, []byte(result("1", "0"))))
	<-running
	closed := async(s.Close)
	wantCloseCode(t, bare, 1001)
	must(t, <-closed)
	if got := strings.Join(events, " "); got != "connect handle return close" {
		t.Error(got)
	}
	wantRefusal(t, url, nil, "503")
	wantError(t, s.Broadcast(notification(t, "n", nil)), net.ErrClosed)
}

func TestOnConnectMayClose(t *testing.T) {
	_, url := listen(t, jsonrpc.ServerConfig{
		Config:    serving("echo", echo),
		OnConnect: func(c *jsonrpc.Conn, _ *http.Request) { c.Close() },
	})
	wantError(t, dial(t, url, nil).Call(testenv.Context(t), "echo", nil, nil), net.ErrClosed)
}

func TestBurstReachesAHealthyPeerInOrder(t *testing.T) {
	const burst = 10_000
	got := make(chan int, burst)
	s, url := listen(t, jsonrpc.ServerConfig{})
	cfg := serving("n", jsonrpc.NotifyFunc(func(_ context.Context, n [1]int) { got <- n[0] }))
	join(t, url, &cfg)
	for i := range burst {
		must(t, s.Broadcast(notification(t, "n", []int{i})))
	}
	ctx := testenv.Context(t)
	for want := range burst {
		select {
		case n := <-got:
			if n != want {
				t.Fatalf("got %d, want %d", n, want)
			}
		case <-ctx.Done():
			t.Fatalf("only %d arrived", want)
		}
	}
}

func TestStalledPeerIsCutOffAndDelaysNobody(t *testing.T) {
	conns, got := make(chan *jsonrpc.Conn, 2), make(chan struct{}, 1)
	s, url := listen(t, jsonrpc.ServerConfig{
		Config:    jsonrpc.Config{MaxQueue: 256 << 10},
		OnConnect: func(c *jsonrpc.Conn, _ *http.Request) { conns <- c },
	})
	dialBare(t, url)
	stalled := <-conns
	cfg := serving("n", func(context.Context, json.RawMessage) (any, error) { got <- struct{}{}; return nil, nil })
	healthy := join(t, url, &cfg)
	n := notification(t, "n", []string{strings.Repeat("x", 64<<10)})
	for ctx := testenv.Context(t); stalled.Err() == nil; {
		must(t, s.Broadcast(n))
		select {
		case <-got:
		case <-ctx.Done():
			t.Fatal("the healthy peer was held up")
		}
	}
	wantError(t, stalled.Err(), jsonrpc.ErrOverflow)
	must(t, healthy.Err())
}

func TestPeerIsToldOfOverflow(t *testing.T) {
	n := notification(t, "n", nil)
	cfg := serving("flood", action(func(ctx context.Context) {
		jsonrpc.ReplyFirst(ctx)
		for ctx.Err() == nil {
			_ = jsonrpc.ConnFromContext(ctx).Send(n)
		}
	}))
	cfg.MaxQueue = roomFor(10)
	_, url := listen(t, jsonrpc.ServerConfig{Config: cfg})
	ctx, bare := testenv.Context(t), dialBare(t, url)
	must(t, bare.Write(ctx, websocket.MessageText, []byte(call("1", "flood"))))
	wantCloseCode(t, bare, 1013)
	wantError(t, dial(t, url, nil).Call(ctx, "flood", nil, nil), jsonrpc.ErrOverflow)
}
