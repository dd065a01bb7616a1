package cs2015

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"net"
	"net/http"

	"github.com/secondscreen/secondscreen/a338/internal/admitted"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// isJSONRPC reports whether a message that is not this edition's is meant as JSON-RPC.
func isJSONRPC(data []byte) bool {
	return bytes.Contains(data, []byte(`"jsonrpc"`)) || bytes.Contains(data, []byte(`"method"`))
}

// A bridge carries a companion's JSON-RPC to the device and back. Both editions
// name X_ATSC_App2AppURL, and only the messages tell them apart, by which time the
// socket is this package's. So the bridge connects to the device in memory, with
// the companion's own handshake, and the device's limits apply as to any other.
type bridge struct {
	device *ws.Conn
	stop   context.CancelFunc
	done   chan struct{}
}

// openBridge connects companion, which sent handshake, to tv.
func openBridge(tv http.Handler, handshake *http.Request, companion *ws.Conn) (*bridge, error) {
	ctx, stop := context.WithCancel(context.Background())
	client := &http.Client{Transport: pipeTransport{tv, handshake}}
	device, err := ws.Dial(ctx, "ws://localhost/", &ws.Config{HTTPClient: client, KeepAlive: -1})
	if err != nil {
		stop()
		return nil, err
	}
	b := &bridge{device: device, stop: stop, done: make(chan struct{})}
	go func() {
		defer close(b.done)
		end, ok := errors.AsType[*ws.CloseError](b.forward(ctx, companion))
		if !ok {
			end = &ws.CloseError{Code: ws.GoingAway}
		}
		companion.Close(end.Code, end.Reason)
		device.Close(ws.GoingAway, "") // which frees a session that is writing to it
	}()
	return b, nil
}

// forward passes on the device's messages, and returns what ended them.
//
// The device takes a pong as proof that an alert has arrived, and reading is what
// answers its pings. So forward reads on only when the companion has answered one.
func (b *bridge) forward(ctx context.Context, companion *ws.Conn) error {
	for {
		typ, data, err := b.device.Read()
		if err != nil {
			return err
		}
		if !companion.Account().Hold(data, 0) {
			return net.ErrClosed
		}
		err = companion.Write(typ, data)
		companion.Account().Release(data, 0)
		if err == nil {
			err = companion.Ping(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// close ends the device's session and waits for forward.
func (b *bridge) close() {
	b.stop()
	b.device.Close(ws.Normal, "")
	<-b.done
}

// A pipeTransport makes a WebSocket handshake with a handler in this process.
type pipeTransport struct {
	handler   http.Handler
	handshake *http.Request // what the handler sees, but for the key
}

func (t pipeTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	const key = "Sec-WebSocket-Key"
	req := t.handshake.Clone(admitted.Mark(context.WithoutCancel(t.handshake.Context())))
	req.Header.Set(key, r.Header.Get(key))
	w := &pipeWriter{Response: http.Response{Header: make(http.Header), Body: http.NoBody}}
	t.handler.ServeHTTP(w, req)
	return &w.Response, nil
}

// A pipeWriter records a response. If it is hijacked, the body is the other end
// of the connection.
type pipeWriter struct{ Response http.Response }

func (w *pipeWriter) Header() http.Header         { return w.Response.Header }
func (w *pipeWriter) WriteHeader(status int)      { w.Response.StatusCode = status }
func (w *pipeWriter) Write(p []byte) (int, error) { return len(p), nil }

func (w *pipeWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	near, far := net.Pipe()
	w.Response.Body = near
	return far, bufio.NewReadWriter(bufio.NewReader(far), bufio.NewWriter(far)), nil
}
