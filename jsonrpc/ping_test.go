package jsonrpc_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

func TestPingFollowsWhatWasQueued(t *testing.T) {
	const count = 200
	ctx := testenv.Context(t)
	accepted := make(chan *jsonrpc.Conn, 1)
	server := jsonrpc.NewServer(jsonrpc.ServerConfig{OnConnect: func(c *jsonrpc.Conn, _ *http.Request) { accepted <- c }})
	defer server.Close()
	web := httptest.NewServer(server)
	defer web.Close()

	read, readAtPing := 0, make(chan int, 8)
	peer, _, err := websocket.Dial(ctx, web.URL, &websocket.DialOptions{OnPingReceived: func(context.Context, []byte) bool {
		readAtPing <- read
		return true
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = peer.CloseNow() }()
	conn := <-accepted
	n, err := jsonrpc.NewNotification("news", []string{strings.Repeat("a", 1000)})
	for i := 0; i < count && err == nil; i++ {
		err = conn.Send(n)
	}
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		for ; ; read++ {
			if _, _, err := peer.Read(ctx); err != nil {
				return
			}
		}
	}()
	if err := conn.Ping(ctx); err != nil {
		t.Fatal(err)
	}
	if got := <-readAtPing; got != count {
		t.Errorf("the ping came after %d of %d messages", got, count)
	}

	_ = peer.CloseNow()
	if err := conn.Ping(ctx); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after the peer left: %v", err)
	}
}

func TestPingNeedsWebSocket(t *testing.T) {
	end, _ := jsonrpc.Pipe()
	conn := jsonrpc.NewConn(end, jsonrpc.Config{})
	defer conn.Close()
	if err := conn.Ping(t.Context()); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}
