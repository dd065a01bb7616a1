package cii

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	defaultTimeout  = 10 * time.Second
	maxUnreadErrors = 64
)

// A Stream delivers values in order until it is closed, the context that opened
// it ends, or the connection does.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream of [Client.Errors] whose reader is 64 behind.
var ErrOverflow = stream.ErrOverflow

// ClientConfig sets up [Dial]. The zero value is ready to use.
type ClientConfig struct {
	// HTTPClient makes the handshake. The default uses no proxy and follows no
	// redirect.
	HTTPClient *http.Client
	// Header is added to the handshake. Default: none.
	Header http.Header
	// Timeout bounds the wait for the first state. Default: 10 s.
	Timeout time.Duration
	// KeepAlive is the time between pings, and the time that the TV has to
	// answer one. Default: 15 s; a negative value sends none.
	KeepAlive time.Duration
	// Logger takes the trace of messages. Default: no logging.
	Logger *slog.Logger
}

// A Client is the companion's end of CSS-CII. Its methods are safe for
// concurrent use. The states that it gives share their slices and maps, so do
// not modify those. Their URLs come from the TV unchecked, and may name any host.
type Client struct {
	url     *url.URL
	conn    *ws.Conn
	reading sync.WaitGroup
	closed  atomic.Bool

	mu     sync.Mutex
	state  State
	fault  []error // the latest malformed message, if any
	states stream.Hub[State]
	faults stream.Hub[error]
}

// Dial connects to a TV's CSS-CII URL and waits for its state. The context
// bounds only that, and cfg may be nil. If the TV turns the companion away, the
// error matches access.ErrPending or access.ErrRefused.
func Dial(ctx context.Context, rawURL string, cfg *ClientConfig) (*Client, error) {
	cfg = cmp.Or(cfg, &ClientConfig{})
	u, err := url.Parse(rawURL)
	if err != nil {
		return nil, fmt.Errorf("cii: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(max(cfg.Timeout, 0), defaultTimeout))
	defer cancel()
	conn, err := ws.Dial(ctx, rawURL, &ws.Config{
		MaxMessage: maxMessage, KeepAlive: cfg.KeepAlive, HTTPClient: cfg.HTTPClient, Header: cfg.Header,
		Protocol: "cii", Logger: cfg.Logger,
	})
	if err != nil {
		return nil, fmt.Errorf("cii: dial %q: %w", redact.Text(rawURL), err)
	}
	c := &Client{url: u, conn: conn}
	first := make(chan error, 1)
	c.reading.Go(func() { c.read(first) })
	select {
	case err = <-first:
	case <-ctx.Done():
		err = fmt.Errorf("cii: no state from %q: %w", u.Redacted(), context.Cause(ctx))
	}
	if err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

// State returns the last good state, even after the connection has ended.
func (c *Client) State() State {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state
}

// States gives the present state and then each different one; a slow reader
// skips to the latest. The stream ends in order when the client is closed, and
// with the cause when the TV leaves or goes silent.
func (c *Client) States(ctx context.Context) *Stream[State] {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.states.Open(ctx, stream.Latest, c.state)
}

// Errors reports each malformed message, beginning with the latest so far. Such
// a message leaves the state as it was and the connection open.
func (c *Client) Errors(ctx context.Context) *Stream[error] {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.faults.Open(ctx, maxUnreadErrors, c.fault...)
}

// Close ends the connection and its streams. It may be repeated, and always
// returns nil.
func (c *Client) Close() error {
	c.closed.Store(true)
	c.conn.Close(ws.Normal, "")
	c.reading.Wait()
	return nil
}

// read follows the TV, and sends the outcome of its first message on first.
func (c *Client) read(first chan<- error) {
	defer c.conn.Close(ws.Normal, "")
	for {
		_, data, lost := c.conn.Read()
		var err error
		if lost == nil {
			err = c.take(data)
		} else if !c.closed.Load() {
			err = fmt.Errorf("cii: connection to %q ended: %w", c.url.Redacted(), lost)
		}
		if first != nil {
			first <- err
			first = nil
		}
		if lost != nil {
			c.states.End(err)
			c.faults.End(err)
			return
		}
	}
}

// take applies one message, or reports it.
func (c *Client) take(data []byte) error {
	var next State
	m, err := Parse(data)
	if err == nil {
		next, err = c.State().Apply(m)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil {
		c.fault = []error{err}
		c.faults.Send(err)
		return err
	}
	next = withZone(next, c.url)
	if !reflect.DeepEqual(next, c.state) {
		c.state = next
		c.states.Send(next)
	}
	return nil
}
