package jsonrpc_test

import (
	"bufio"
	"context"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// A slowUpgrade takes a second over the last step of a handshake.
type slowUpgrade struct{ http.ResponseWriter }

func (w slowUpgrade) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	time.Sleep(time.Second)
	return http.NewResponseController(w.ResponseWriter).Hijack()
}

func TestConnectionAcceptedDuringCloseIsEnded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := jsonrpc.NewServer(jsonrpc.ServerConfig{Config: serving("echo", echo)})
		client := testenv.ServePipes(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			s.ServeHTTP(slowUpgrade{w}, r)
		}))
		closed := async(func() error {
			time.Sleep(time.Second / 2)
			return s.Close()
		})
		c := dial(t, "ws://localhost", &jsonrpc.Config{HTTPClient: client})
		wantError(t, c.Call(t.Context(), "echo", nil, nil), net.ErrClosed)
		must(t, <-closed)
	})
}

func TestHandlersHaveTheValuesOfTheRequest(t *testing.T) {
	var server any
	s, url := listen(t, jsonrpc.ServerConfig{Config: serving("m", action(func(ctx context.Context) {
		server = ctx.Value(http.ServerContextKey)
	}))})
	must(t, dial(t, url, nil).Call(testenv.Context(t), "m", nil, nil))
	must(t, s.Close())
	if server == nil {
		t.Error("the request's value is missing")
	}
}
