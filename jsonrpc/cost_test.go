//go:build !race

package jsonrpc_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// smallCall returns a function that makes one call over a WebSocket.
func smallCall(t testing.TB) func() {
	type service struct {
		Service string `json:"service"`
	}
	_, url := listen(t, jsonrpc.ServerConfig{Config: serving("query.service", jsonrpc.Func(func(context.Context, struct{}) (service, error) {
		return service{"tag:example.com,2026:news"}, nil
	}))})
	c, ctx := dial(t, url, nil), t.Context()
	return func() {
		var s service
		if err := c.Call(ctx, "query.service", nil, &s); err != nil {
			t.Error(err)
		}
	}
}

func TestCallAllocations(t *testing.T) {
	n := testing.AllocsPerRun(500, smallCall(t))
	if t.Logf("%v allocations for both ends", n); n > 15 {
		t.Error("want at most 15")
	}
}

// Calls that overlap go through the queues, where a lone one does not.
func TestConcurrentCallAllocations(t *testing.T) {
	const callers, each = 16, 100
	call := smallCall(t)
	n := testing.AllocsPerRun(3, func() {
		var wg sync.WaitGroup
		for range callers {
			wg.Go(func() {
				for range each {
					call()
				}
			})
		}
		wg.Wait()
	}) / (callers * each)
	if t.Logf("%v allocations for both ends", n); n > 15 {
		t.Error("want at most 15")
	}
}

func TestIdleConnectionCost(t *testing.T) {
	const conns = 100
	connected := make(chan struct{})
	_, url := listen(t, jsonrpc.ServerConfig{OnConnect: func(*jsonrpc.Conn, *http.Request) { connected <- struct{}{} }})
	heap, goroutines := liveHeap(), runtime.NumGoroutine()
	for range conns {
		// A bare socket adds next to nothing to what the server holds.
		socket, err := new(net.Dialer).DialContext(testenv.Context(t), "tcp", strings.TrimPrefix(url, "ws://"))
		must(t, err)
		defer socket.Close()
		_, err = io.WriteString(socket, "GET / HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"+
			"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n")
		must(t, err)
		<-connected
	}
	heap, goroutines = (liveHeap()-heap)/conns, (runtime.NumGoroutine()-goroutines)/conns
	if t.Logf("%d bytes and %d goroutines each", heap, goroutines); heap > 16_000 || goroutines > 3 {
		t.Error("want at most 16 kB and 3")
	}
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // the first leaves what pools hold
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func BenchmarkCall(b *testing.B) {
	call := smallCall(b)
	b.ReportAllocs()
	for b.Loop() {
		call()
	}
}

func BenchmarkConcurrentCalls(b *testing.B) {
	call := smallCall(b)
	b.SetParallelism(8)
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			call()
		}
	})
}
