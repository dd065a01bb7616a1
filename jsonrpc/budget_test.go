package jsonrpc_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// serveWithin serves cfg under b, and gives the server's end of each connection.
func serveWithin(t *testing.T, b *budget.Budget, cfg jsonrpc.Config) (url string, accepted <-chan *jsonrpc.Conn) {
	conns := make(chan *jsonrpc.Conn, 16)
	server := jsonrpc.NewServer(jsonrpc.ServerConfig{Config: cfg, OnConnect: func(c *jsonrpc.Conn, _ *http.Request) { conns <- c }})
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		server.ServeHTTP(w, r.WithContext(budget.With(r.Context(), b)))
	}))
	t.Cleanup(func() { server.Close(); web.Close() })
	return web.URL, conns
}

// askAndNeverRead sends n calls on a new socket.
func askAndNeverRead(t *testing.T, url string, n int, request string) {
	ctx := testenv.Context(t)
	peer, _, err := websocket.Dial(ctx, url, nil)
	must(t, err)
	t.Cleanup(func() { _ = peer.CloseNow() })
	for range n {
		_ = peer.Write(ctx, websocket.MessageText, []byte(request)) // it may have been cut off
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for ctx := testenv.Context(t); !done(); time.Sleep(time.Millisecond) {
		if ctx.Err() != nil {
			t.Fatal("never saw that " + what)
		}
	}
}

func TestBudgetCutsOffAPeerWithinItsOwnLimits(t *testing.T) {
	long := strings.Repeat("x", 1<<20)
	for name, request := range map[string]string{
		"unread replies":     call("1", "long"),
		"unfinished batches": batch(call("1", "long"), call("2", "stuck")),
		"unhandled calls":    `{"jsonrpc":"2.0","id":1,"method":"stuck","params":["` + long[:1<<18] + `"]}`,
	} {
		t.Run(name, func(t *testing.T) {
			cfg := serving("long", func(context.Context, json.RawMessage) (any, error) { return long, nil })
			cfg.Handler.Handle("stuck", action(func(ctx context.Context) { <-ctx.Done() }))
			b := budget.New(3 << 20)
			url, accepted := serveWithin(t, b, cfg)
			askAndNeverRead(t, url, 20, request)
			c := <-accepted
			eventually(t, "the peer was cut off", func() bool { return c.Err() != nil })
			wantError(t, c.Err(), jsonrpc.ErrOverflow)
		})
	}
}

func TestSharedResultIsChargedOnce(t *testing.T) {
	const sockets, calls = 4, 16
	r, err := jsonrpc.NewResult(strings.Repeat("x", 1<<20))
	must(t, err)
	asked := make(chan struct{}, sockets)
	cfg := serving("done", action(func(context.Context) { asked <- struct{}{} }))
	cfg.MaxQueue = 64 << 20
	cfg.Handler.HandleInOrder("get", func(context.Context, json.RawMessage) (any, error) { return r, nil })
	b := budget.New(2 << 20)
	url, _ := serveWithin(t, b, cfg)
	ctx := testenv.Context(t)
	for range sockets {
		peer, _, err := websocket.Dial(ctx, url, nil)
		must(t, err)
		t.Cleanup(func() { _ = peer.CloseNow() })
		for range calls {
			must(t, peer.Write(ctx, websocket.MessageText, []byte(call("1", "get"))))
		}
		must(t, peer.Write(ctx, websocket.MessageText, []byte(note("done"))))
		select {
		case <-asked:
		case <-ctx.Done():
			t.Fatal("the calls were not all answered")
		}
	}
	if used := b.Used(); used < 1<<20 || used > 1<<20+64<<10 {
		t.Errorf("%d bytes are charged for replies that share 1 MiB", used)
	}
}

func TestBudgetIsRepaid(t *testing.T) {
	b, ctx := budget.New(0), testenv.Context(t)
	url, accepted := serveWithin(t, b, serving("echo", echo))
	client := dial(t, url, nil)
	c := <-accepted
	params := []string{strings.Repeat("x", 20_000)}
	for range 20 {
		must(t, c.SendLatest("state", notification(t, "n", params)))
		must(t, c.Notify(ctx, "n", params))
		must(t, client.Call(ctx, "echo", params, nil))
		must(t, client.Batch(ctx, []jsonrpc.BatchItem{{Method: "echo", Params: params}, {Method: "absent"}}))
	}
	must(t, c.Ping(ctx))
	eventually(t, "nothing is charged", func() bool { return b.Used() == 0 })
	must(t, c.Err())
}

// Lone calls are written by the caller, until the socket is full.
func TestCallGivesUpOnAPeerThatDoesNotRead(t *testing.T) {
	peers := make(chan *websocket.Conn, 1)
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if peer, err := websocket.Accept(w, r, nil); err == nil {
			peers <- peer
		}
	}))
	defer web.Close()
	c := dial(t, web.URL, nil)
	peer := <-peers
	defer func() { _ = peer.CloseNow() }()
	params := []string{strings.Repeat("x", 15_000)}
	for range 600 { // more than the sockets' buffers hold
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		wantError(t, c.Call(ctx, "m", params, nil), context.DeadlineExceeded)
		cancel()
	}
	must(t, c.Send(notification(t, "n", nil)))
}
