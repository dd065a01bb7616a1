//go:build soak

package soak

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"testing"
	"time"
)

// prompt is how soon a companion must be served in spite of a crowd. It is less
// than any timeout that would send the crowd away.
const prompt = 4 * time.Second

func promptly(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), prompt)
	t.Cleanup(cancel)
	return ctx
}

// unfinished returns the ways to start a request and never end it.
func unfinished(method, target, host string) map[string]string {
	head := method + " " + target + " HTTP/1.1\r\nHost: " + host + "\r\n"
	return map[string]string{
		"silent":      "",
		"slow header": head + "X-Slow: ",
		"slow body":   head + "Content-Length: 1000\r\n\r\n<",
	}
}

func upgrade(path, host string) string {
	return "GET " + path + " HTTP/1.1\r\nHost: " + host + "\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" +
		"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: c2Vjb25kc2NyZWVuc29haw==\r\n\r\n"
}

// crowd opens n connections to addr from another host, sends opening on each,
// and leaves them open until the test ends.
func crowd(t *testing.T, addr string, n int, opening string) []net.Conn {
	t.Helper()
	dialer := otherHost(t)
	conns := make([]net.Conn, n)
	for i := range conns {
		conn, err := dialer.DialContext(t.Context(), "tcp", addr)
		check(t, err)
		t.Cleanup(func() {
			_ = conn.(*net.TCPConn).SetLinger(0) // or the ports would run out
			conn.Close()
		})
		_, _ = io.WriteString(conn, opening) // it may have been turned away already
		conns[i] = conn
	}
	return conns
}

// fill has another host take all the places of an endpoint, and some more that
// must be refused, and then read no further, as if it had lost power.
func fill(t *testing.T, addr string, places int, request string) {
	t.Helper()
	const extra = 8
	refused := 0
	for range places + extra {
		conn := crowd(t, addr, 1, request)[0]
		check(t, conn.SetReadDeadline(time.Now().Add(patience)))
		resp, err := http.ReadResponse(bufio.NewReader(conn), nil) //nolint:bodyclose // closing would read it
		check(t, err)
		if resp.StatusCode == http.StatusServiceUnavailable {
			refused++
		}
	}
	if refused != extra {
		t.Fatalf("%d of %d were refused, want %d", refused, places+extra, extra)
	}
}
