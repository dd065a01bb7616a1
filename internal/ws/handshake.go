package ws

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/refusal"
	"github.com/secondscreen/secondscreen/internal/trace"
)

const (
	handshakeTimeout   = 10 * time.Second
	maxHandshakeHeader = 64 << 10
	// frameBuffer holds a whole control frame, which is all that the library writes.
	frameBuffer = 256
)

// Config sets up a connection. The zero value is ready to use.
type Config struct {
	// MaxMessage is the largest message read, in bytes. The default is 4 MiB.
	MaxMessage int
	// KeepAlive is the time between pings, and the time that the peer has to
	// answer one, not counting while bytes ahead of it are on their way. The
	// default is 15 s; a negative value sends none.
	KeepAlive time.Duration
	// HTTPClient makes Dial's handshake. The default uses no proxy, follows no
	// redirect and gives up after 10 s.
	HTTPClient *http.Client
	// Header is added to Dial's handshake.
	Header http.Header
	// Protocol names what the connection carries, in the log.
	Protocol string
	// Logger takes the trace. A [Server] also tells it of refusals and failed
	// handshakes. It may be nil.
	Logger *slog.Logger
}

// Accept upgrades a request, or answers it with an HTTP error. The connection
// outlives the handler. Accept allows any Origin: the caller checks that first.
func Accept(w http.ResponseWriter, r *http.Request, cfg *Config) (*Conn, error) {
	tap, pulse := &hijackTap{ResponseWriter: w}, new(pulse)
	conn, err := websocket.Accept(tap, r, &websocket.AcceptOptions{
		InsecureSkipVerify: true, OnPingReceived: pulse.hearPing, OnPongReceived: pulse.hearPong,
	})
	if err != nil {
		return nil, err
	}
	return newConn(conn, tap.socket, tap.out, pulse, cmp.Or(cfg, &Config{}), r.RemoteAddr, meter.From(r.Context())), nil
}

// SameOrigin reports whether r names no Origin, or the host and port that it
// was sent to.
func SameOrigin(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	u, err := url.Parse(origin)
	return origin == "" || err == nil && u.Host != "" && strings.EqualFold(u.Host, r.Host)
}

// Dial connects to a ws or wss URL. The context bounds only the handshake. If
// the server denies access, the error matches [refusal.ErrPending] or
// [refusal.ErrRefused].
func Dial(ctx context.Context, rawURL string, cfg *Config) (*Conn, error) {
	cfg = cmp.Or(cfg, &Config{})
	client := *cmp.Or(cfg.HTTPClient, defaultClient())
	tap := &upgradeTap{next: cmp.Or(client.Transport, http.DefaultTransport)}
	client.Transport = trace.Transport(cfg.Logger, tap)
	pulse := new(pulse)
	pulse.arrivals, _ = ctx.Value(arrivalsKey{}).(*atomic.Int64)
	conn, resp, err := websocket.Dial(ctx, rawURL, &websocket.DialOptions{
		HTTPClient: &client, HTTPHeader: cfg.Header, OnPingReceived: pulse.hearPing, OnPongReceived: pulse.hearPong,
	})
	if err == nil {
		c := newConn(conn, tap.socket, tap.out, pulse, cfg, tap.host, nil)
		if signal := recheck.From(ctx); signal != nil && cfg.KeepAlive >= 0 {
			c.checkOn(signal)
		}
		return c, nil
	}
	if refused := refusal.Of(resp); refused != nil {
		return nil, fmt.Errorf("websocket refused with HTTP %d: %w", resp.StatusCode, refused)
	}
	if resp != nil && resp.StatusCode != http.StatusSwitchingProtocols {
		return nil, fmt.Errorf("websocket refused with HTTP %d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
	}
	if cause, ok := errors.AsType[*url.Error](err); ok {
		return nil, cause.Err
	}
	return nil, err
}

func defaultClient() *http.Client {
	return &http.Client{
		Transport:     fetch.EndDials(&http.Transport{DisableKeepAlives: true, MaxResponseHeaderBytes: maxHandshakeHeader}),
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       handshakeTimeout,
	}
}

// A hijackTap keeps hold of an accepted socket. The library has no way to cut
// a closing handshake short, so Close does that underneath it.
type hijackTap struct {
	http.ResponseWriter
	socket net.Conn
	out    *frameWriter
}

func (t *hijackTap) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	socket, rw, err := http.NewResponseController(t.ResponseWriter).Hijack()
	if err != nil {
		return nil, nil, err
	}
	_ = rw.Flush() // if the socket is broken, Read says so
	t.socket, t.out = socket, newFrameWriter(socket, socket, false)
	return acceptedSocket{socket}, bufio.NewReadWriter(rw.Reader, bufio.NewWriterSize(t.out, frameBuffer)), nil
}

// An upgradeTap does the same for a dialled socket.
type upgradeTap struct {
	next   http.RoundTripper
	host   string
	socket io.Closer
	out    *frameWriter
}

func (t *upgradeTap) RoundTrip(r *http.Request) (*http.Response, error) {
	var conn, raw net.Conn
	t.host = r.URL.Host
	hooks := &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) { conn = got.Conn }}
	resp, err := t.next.RoundTrip(r.WithContext(httptrace.WithClientTrace(r.Context(), hooks)))
	if err != nil {
		return nil, err
	}
	switch t.next.(type) {
	case *http.Transport, fetch.DialEnder: // any other may do more to the bytes than pass them on
		raw = conn
	}
	if socket, ok := resp.Body.(io.ReadWriteCloser); ok {
		t.socket, t.out = socket, newFrameWriter(socket, raw, true)
		t.out.meter.conn = conn
		resp.Body = dialledSocket{socket, t.out}
	}
	return resp, nil
}

type acceptedSocket struct{ net.Conn }

func (s acceptedSocket) Read(p []byte) (int, error) { return readNoEOF(s.Conn, p) }

type dialledSocket struct {
	io.ReadCloser
	io.Writer
}

func (s dialledSocket) Read(p []byte) (int, error) { return readNoEOF(s.ReadCloser, p) }

// readNoEOF hides the socket's io.EOF, which the library would take for the end
// of a message that has in fact been cut short.
func readNoEOF(r io.Reader, p []byte) (int, error) {
	n, err := r.Read(p)
	if errors.Is(err, io.EOF) {
		err = errDropped
	}
	return n, err
}
