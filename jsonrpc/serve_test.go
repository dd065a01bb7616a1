package jsonrpc_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

type explosive struct{}

func (explosive) MarshalJSON() ([]byte, error) { panic("secret") }

func TestAnswers(t *testing.T) {
	cfg := serving("echo", echo)
	cfg.Handler.Handle("double", jsonrpc.Func(func(_ context.Context, p struct{ N int }) (int, error) { return 2 * p.N, nil }))
	cfg.Handler.Handle("code", func(context.Context, json.RawMessage) (any, error) {
		return nil, fmt.Errorf("secret: %w", jsonrpc.Code(-7))
	})
	cfg.Handler.Handle("error", func(context.Context, json.RawMessage) (any, error) {
		return nil, &jsonrpc.Error{Code: 4, Message: "No", Data: []byte(`[1]`)}
	})
	unparsed, invalid := failure("null", -32700, "Parse error"), failure("null", -32600, "Invalid Request")
	for _, tc := range []struct{ name, in, want string }{
		{"by position", `{"jsonrpc":"2.0","id":1,"method":"echo","params":["<a>",2]}`, result("1", `["<a>",2]`)},
		{"by name", `{"jsonrpc":"2.0","id":1,"method":"double","params":{"N":4}}`, result("1", "8")},
		{"absent params", call("1", "double"), result("1", "0")},
		{"null params", `{"jsonrpc":"2.0","id":1,"method":"double","params":null}`, result("1", "0")},
		{"null result", call("1", "echo"), result("1", "null")},
		{"spaces, escapes, strange members", ` { "x" : {"id":"}\"\\"} , "\u0069d" : 1 , "method":"ech\u006f", "jsonrpc":"2.0" } `, result("1", "null")},
		{"wrong params", `{"jsonrpc":"2.0","id":1,"method":"double","params":{"N":"x"}}`, failure("1", -32602, "Invalid params: N")},
		{"unknown method", call("1", "Echo"), failure("1", -32601, "Method not found")},
		{"code", call("1", "code"), failure("1", -7, "Error")},
		{"error", call("1", "error"), `{"jsonrpc":"2.0","id":1,"error":{"code":4,"message":"No","data":[1]}}`},
		{"notification", note("echo"), ""},
		{"failing notification", note("error"), ""},
		{"unknown notification", note("absent"), ""},
		{"names have a case", `{"jsonrpc":"2.0","ID":1,"method":"echo"}`, ""},
		{"stray response", result("9", "1"), ""},
		{"stray error", unparsed, ""},
		{"empty", ``, unparsed},
		{"truncated", `{"jsonrpc":"2.0","id":1`, unparsed},
		{"not UTF-8", "{\"id\":\"\xff\"}", unparsed},
		{"too deep", strings.Repeat("[", 10001) + strings.Repeat("]", 10001), unparsed},
		{"scalar", `7`, invalid},
		{"empty object", `{}`, invalid},
		{"object id", call("{}", "echo"), invalid},
		{"boolean id", call("true", "echo"), invalid},
		{"numeric method", `{"jsonrpc":"2.0","method":1}`, invalid},
		{"no version", `{"id":1,"method":"echo"}`, failure("1", -32600, "Invalid Request")},
		{"scalar params", `{"jsonrpc":"2.0","id":1,"method":"echo","params":3}`, failure("1", -32600, "Invalid Request")},
		{"empty batch", `[ ]`, invalid},
		{"batch of scalars", `[1,[]]`, batch(invalid, invalid)},
		{"batch of notifications", batch(note("echo"), note("absent")), ""},
		{"mixed batch", batch(note("echo"), call("1", "echo"), result("5", "1")), batch(result("1", "null"))},
		{"largest batch", batch(slices.Repeat([]string{"0"}, 1024)...), batch(slices.Repeat([]string{invalid}, 1024)...)},
		{"oversized batch", batch(slices.Repeat([]string{"0"}, 1025)...), invalid},
	} {
		bubble(t, tc.name, func(t *testing.T) {
			_, peer := connect(t, cfg)
			peer.send(tc.in)
			if tc.want != "" {
				peer.expect(tc.want)
			}
			peer.expectNoMore()
		})
	}
}

func TestIDsAreEchoedByteForByte(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, peer := connect(t, serving("echo", echo))
		for _, id := range []string{`"a"`, `""`, `"\u0041<"`, `0`, `-1`, `1.50`, `1E3`, `null`, `9007199254740993`} {
			peer.send(call(id, "echo"))
			peer.expect(result(id, "null"))
		}
	})
}

func TestPrivateErrorsAreLoggedNotSent(t *testing.T) {
	for logged, h := range map[string]func() (any, error){
		"secret":        func() (any, error) { return nil, errors.New("secret") },
		"panic: boom":   func() (any, error) { panic("boom") },
		"panic: secret": func() (any, error) { return explosive{}, nil },
		"unsupported":   func() (any, error) { return make(chan int), nil },
		"UTF-8":         func() (any, error) { return json.RawMessage("\"\xff\""), nil },
		"invalid char":  func() (any, error) { return nil, &jsonrpc.Error{Data: []byte("?")} },
		"too large":     func() (any, error) { return strings.Repeat("x", 200), nil },
	} {
		bubble(t, logged, func(t *testing.T) {
			var log strings.Builder
			cfg := serving("m", func(context.Context, json.RawMessage) (any, error) { return h() })
			cfg.Logger, cfg.MaxMessage = slog.New(slog.NewTextHandler(&log, nil)), 200
			_, peer := connect(t, cfg)
			peer.send(call("1", "m"))
			peer.expect(failure("1", -32603, "Internal error"))
			peer.expectNoMore()
			if !strings.Contains(log.String(), logged) {
				t.Errorf("log: %s", &log)
			}
		})
	}
}

func TestBatchReplyStaysWithinTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		big := strings.Repeat("x", 300)
		cfg := serving("big", func(context.Context, json.RawMessage) (any, error) { return big, nil })
		cfg.MaxMessage, cfg.MaxCalls = 500, 1
		_, peer := connect(t, cfg)
		peer.send(batch(call("1", "big"), call("2", "big")))
		peer.expect(batch(result("1", strconv.Quote(big)), failure("2", -32603, "Internal error")))
	})
}

func TestHandlersCallBackAndKeepOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got, want []int
		var inner jsonrpc.Mux
		inner.HandleInOrder("step", jsonrpc.NotifyFunc(func(ctx context.Context, n [1]int) {
			time.Sleep(time.Duration(50-n[0]) * time.Millisecond)
			var back [1]int
			if err := jsonrpc.ConnFromContext(ctx).Call(ctx, "echo", n, &back); err != nil {
				t.Error(err)
			}
			got = append(got, back[0])
		}))
		server, peer := connect(t, jsonrpc.Config{Handler: &jsonrpc.Mux{Fallback: &inner}})
		client := jsonrpc.NewConn(peer, serving("echo", echo))
		defer client.Close()
		var items []jsonrpc.BatchItem
		for i := range 50 {
			items = append(items, jsonrpc.BatchItem{Method: "step", Params: []int{i}, Notify: i%3 != 1})
			want = append(want, i)
		}
		must(t, client.Batch(t.Context(), items))
		if !slices.Equal(got, want) || server.Err() != nil {
			t.Errorf("got %v, %v", got, server.Err())
		}
	})
}

func TestCallsBeyondTheLimitWaitTheirTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var started atomic.Int32
		release := make(chan struct{})
		_, peer := connect(t, serving("wait", action(func(context.Context) { started.Add(1); <-release })))
		for range 65 {
			peer.send(call("1", "wait"))
		}
		synctest.Wait()
		if n := started.Load(); n != 64 {
			t.Errorf("%d calls are running, want 64", n)
		}
		close(release)
		for range 65 {
			peer.expect(result("1", "null"))
		}
	})
}

func TestReplyFirst(t *testing.T) {
	for name, wrap := range map[string]func(...string) string{"call": func(m ...string) string { return m[0] }, "batch": batch} {
		bubble(t, name, func(t *testing.T) {
			var late atomic.Value
			c, peer := connect(t, serving("subscribe", action(func(ctx context.Context) {
				late.Store(ctx)
				jsonrpc.ReplyFirst(ctx)
				jsonrpc.ReplyFirst(ctx)
				time.Sleep(time.Second)
			})))
			for _, id := range []string{"1", "2"} {
				peer.send(wrap(call(id, "subscribe")))
				time.Sleep(time.Millisecond)
				must(t, c.Send(notification(t, "after "+id, nil)))
			}
			peer.expectNoMore() // other replies are not held up
			peer.expect(wrap(result("1", "null")), note("after 1"), wrap(result("2", "null")), note("after 2"))

			synctest.Wait()
			jsonrpc.ReplyFirst(late.Load().(context.Context))
			jsonrpc.ReplyFirst(t.Context())
			must(t, c.Notify(t.Context(), "free", nil))
			peer.expect(note("free"))
		})
	}
}

func TestMuxLookup(t *testing.T) {
	inner := serving("a", echo).Handler
	outer := jsonrpc.Mux{Fallback: inner}
	if _, ok := outer.Lookup("a"); !ok {
		t.Error("the fallback's method is not found")
	}
	inner.Handle("a", nil)
	if _, ok := outer.Lookup("a"); ok {
		t.Error("a removed method is found")
	}
}
