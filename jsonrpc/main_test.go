package jsonrpc_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// bubble runs a table's case on a fake clock.
func bubble(t *testing.T, name string, f func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, f) })
}

// A wire is the far end of a connection, played by hand inside a bubble.
type wire struct {
	jsonrpc.Transport
	t *testing.T
}

func connect(t *testing.T, cfg jsonrpc.Config) (*jsonrpc.Conn, wire) {
	near, far := jsonrpc.Pipe()
	c := jsonrpc.NewConn(near, cfg)
	t.Cleanup(func() { c.Close() })
	return c, wire{far, t}
}

func (w wire) send(message string) {
	w.t.Helper()
	must(w.t, w.Write([]byte(message)))
}

func (w wire) read() string {
	w.t.Helper()
	data, err := w.Read()
	must(w.t, err)
	return string(data)
}

func (w wire) expect(messages ...string) {
	w.t.Helper()
	for _, want := range messages {
		if got := w.read(); got != want {
			w.t.Fatalf("got  %s\nwant %s", got, want)
		}
	}
}

// expectNoMore shows that the connection is alive and has nothing else to say.
func (w wire) expectNoMore() {
	w.t.Helper()
	synctest.Wait()
	w.send(call(`"end"`, "absent"))
	w.expect(failure(`"end"`, -32601, "Method not found"))
}

func call(id, method string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"method":%q}`, id, method)
}

func note(method string) string { return fmt.Sprintf(`{"jsonrpc":"2.0","method":%q}`, method) }

func result(id, value string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"result":%s}`, id, value)
}

func failure(id string, code int, message string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"error":{"code":%d,"message":%q}}`, id, code, message)
}

func batch(messages ...string) string { return "[" + strings.Join(messages, ",") + "]" }

func notification(t testing.TB, method string, params any) jsonrpc.Notification {
	t.Helper()
	n, err := jsonrpc.NewNotification(method, params)
	must(t, err)
	return n
}

func echo(_ context.Context, params json.RawMessage) (any, error) { return params, nil }

// action makes a handler with a null result.
func action(f func(context.Context)) jsonrpc.Handler {
	return jsonrpc.NotifyFunc(func(ctx context.Context, _ any) { f(ctx) })
}

func serving(method string, h jsonrpc.Handler) jsonrpc.Config {
	mux := new(jsonrpc.Mux)
	mux.Handle(method, h)
	return jsonrpc.Config{Handler: mux}
}

func async(f func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- f() }()
	return done
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, targets ...error) {
	t.Helper()
	for _, target := range targets {
		if !errors.Is(err, target) {
			t.Fatalf("got error %v, want %v", err, target)
		}
	}
}
