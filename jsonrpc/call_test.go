package jsonrpc_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

func TestCallReadsResponses(t *testing.T) {
	for _, tc := range []struct {
		name, response string
		want           int
		err            error
	}{
		{"result", result("1", "5"), 5, nil},
		{"null result", result("1", "null"), 0, nil},
		{"absent result", `{"jsonrpc":"2.0","id":1}`, 0, nil},
		{"null error", `{"id":1,"result":5,"error":null}`, 5, nil},
		{"quoted id", result(`"1"`, "5"), 5, nil},
		{"error", failure("1", -6, "No"), 0, jsonrpc.Code(-6)},
		{"malformed error", `{"id":1,"error":"no"}`, 0, jsonrpc.InternalError},
		{"null id", failure("null", -32700, "No"), 0, jsonrpc.ParseError},
		{"null id meant for a notification", failure("null", -32601, "No"), 0, context.DeadlineExceeded},
	} {
		bubble(t, tc.name, func(t *testing.T) {
			c, peer := connect(t, jsonrpc.Config{})
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			var got int
			done := async(func() error { return c.Call(ctx, "m", (*int)(nil), &got) })
			peer.expect(`{"jsonrpc":"2.0","id":1,"method":"m"}`)
			peer.send(tc.response)
			if err := <-done; !errors.Is(err, tc.err) || got != tc.want {
				t.Errorf("got %d, %v; want %d, %v", got, err, tc.want, tc.err)
			}
			peer.expectNoMore()
		})
	}
}

func TestBatchNeverHangs(t *testing.T) {
	const unanswered = "jsonrpc: no response in the reply to the batch"
	refused := failure("null", -32600, "No")
	for _, tc := range []struct {
		name    string
		replies []string
		want    string
	}{
		{"out of order", []string{batch(result("2", "20"), result("1", "10"))}, "10 <nil>, 20 <nil>"},
		{"one by one", []string{result("2", "20"), result("1", "10")}, "10 <nil>, 20 <nil>"},
		{"too many", []string{batch(result("1", "10"), result("1", "11"), result("7", "0"), result("2", "20"))}, "10 <nil>, 20 <nil>"},
		{"too few", []string{batch(result("2", "20"))}, "0 " + unanswered + ", 20 <nil>"},
		{"one unreadable", []string{batch(refused, result("2", "20"))}, `0 jsonrpc: error -32600 "No", 20 <nil>`},
		{"all unreadable", []string{batch(refused, refused)}, `jsonrpc: error -32600 "No"`},
		{"refused whole", []string{refused}, `jsonrpc: error -32600 "No"`},
	} {
		bubble(t, tc.name, func(t *testing.T) {
			c, peer := connect(t, jsonrpc.Config{})
			var a, b int
			items := []jsonrpc.BatchItem{{Method: "a", Result: &a}, {Method: "n", Notify: true}, {Method: "b", Result: &b}}
			done := async(func() error { return c.Batch(t.Context(), items) })
			peer.expect(batch(call("1", "a"), note("n"), call("2", "b")))
			for _, reply := range tc.replies {
				peer.send(reply)
			}
			err := <-done
			got := fmt.Sprintf("%d %v, %d %v", a, items[0].Err, b, items[2].Err)
			if err != nil {
				got = err.Error()
			}
			if got != tc.want {
				t.Errorf("got  %s\nwant %s", got, tc.want)
			}
		})
	}
}

func TestUnsendableMessagesAreRefusedLocally(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := connect(t, jsonrpc.Config{MaxMessage: 100})
		ctx, fits := t.Context(), strings.Repeat("m", 100-len(note("")))
		for want, err := range map[string]error{
			"batch of 0":            c.Batch(ctx, nil),
			"batch of 1025":         c.Batch(ctx, make([]jsonrpc.BatchItem, 1025)),
			"params of a: neither":  c.Call(ctx, "a", 1, nil),
			"params of b: neither":  c.Notify(ctx, "b", "text"),
			"params of c: json":     c.Batch(ctx, []jsonrpc.BatchItem{{Method: "c", Params: t.Name}}),
			"zero Notification":     c.Send(jsonrpc.Notification{}),
			"too large: 101 bytes,": c.Notify(ctx, fits+"m", nil),
		} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
		must(t, c.Notify(ctx, fits, nil))
		must(t, c.Batch(ctx, []jsonrpc.BatchItem{{Method: "n", Notify: true}}))
		peer.expect(note(fits), batch(note("n")))
		peer.send(note(fits))
		peer.expectNoMore()
		peer.send(note(fits + "m"))
		<-c.Done()
		wantError(t, c.Err(), jsonrpc.ErrTooLarge, net.ErrClosed)
	})
}

func TestContextEndsOnlyItsCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := connect(t, jsonrpc.Config{})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		wantError(t, c.Call(ctx, "m", nil, nil), context.DeadlineExceeded) // while the write is blocked
		peer.expect(call("1", "m"))
		peer.send(result("1", "1"))
		peer.expectNoMore()
	})
}

func TestLostLinkStrandsNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var errs []error
		c, peer := connect(t, serving("m", action(func(ctx context.Context) {
			errs = append(errs, jsonrpc.ConnFromContext(ctx).Call(context.Background(), "back", nil, nil))
			<-ctx.Done()
		})))
		peer.send(note("m"))
		peer.send(note("m"))
		peer.expect(call("1", "back"))
		peer.Close()
		<-c.Done()
		c.Close()
		if len(errs) != 2 {
			t.Fatalf("%d of 2 notifications were handled", len(errs))
		}
		for _, err := range append(errs, c.Err(), c.Send(notification(t, "n", nil))) {
			wantError(t, err, net.ErrClosed, io.EOF)
		}
	})
}

func TestCloseSendsWhatIsQueuedButNotForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := connect(t, jsonrpc.Config{})
		for _, method := range []string{"a", "b", "unread"} {
			must(t, c.Notify(t.Context(), method, nil))
		}
		start := time.Now()
		closed := async(c.Close)
		<-c.Done()
		peer.expect(note("a"), note("b"))
		must(t, <-closed)
		if d := time.Since(start); d != time.Second {
			t.Errorf("Close took %v", d)
		}
		wantError(t, c.Call(t.Context(), "m", nil, nil), net.ErrClosed)
	})
}

func TestErrorWithoutIDFailsNeitherOfTwoCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := connect(t, jsonrpc.Config{})
		first := async(func() error { return c.Call(t.Context(), "a", nil, nil) })
		peer.expect(call("1", "a"))
		second := async(func() error { return c.Call(t.Context(), "b", nil, nil) })
		peer.expect(call("2", "b"))
		peer.send(failure("null", -32700, "No"))
		peer.send(result("1", "null"))
		peer.send(result("2", "null"))
		must(t, errors.Join(<-first, <-second))
	})
}
