package testenv

import (
	"context"
	"io"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

// pipes is a listener with no sockets, so that synctest can see it wait.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, open := <-p; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (p pipes) Close() error   { close(p); return nil }
func (p pipes) Addr() net.Addr { return &net.TCPAddr{} }

// ServePipes returns an HTTP client whose every request reaches h with no
// socket. Call it inside a synctest bubble.
func ServePipes(t *testing.T, h http.Handler) *http.Client {
	listener := make(pipes)
	server := &http.Server{Handler: h}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		synctest.Wait()
		server.Close()
		time.Sleep(time.Minute) // for the closing handshakes
	})
	dial := func(context.Context, string, string) (net.Conn, error) {
		// The copies are buffers: both ends may write at once, as they can with TCP.
		near, a := net.Pipe()
		b, far := net.Pipe()
		go func() { _, _ = io.Copy(a, b); a.Close() }()
		go func() { _, _ = io.Copy(b, a); b.Close() }()
		listener <- far
		return near, nil
	}
	return &http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
}
