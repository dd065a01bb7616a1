package app2app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"unicode/utf8"

	"github.com/secondscreen/secondscreen/internal/ws"
)

// readAhead is how many messages a Conn holds for Receive. Until they are
// there it keeps reading, and so answers pings while the application is busy.
const readAhead = 16

// noStatus stands for a close frame without a code (RFC 6455 7.1.5), which is
// what a browser sends by default.
const noStatus ws.Code = 1005

// A Message is one WebSocket message.
type Message struct {
	Binary bool // otherwise Data is UTF-8 text
	Data   []byte
}

// A Conn is one end of a pair. Its methods are safe for concurrent use.
type Conn struct {
	ws      *ws.Conn
	inbox   chan Message
	err     error // why inbox was closed
	reading sync.WaitGroup
	closed  <-chan struct{}
	stop    context.CancelFunc
}

// Dial connects to an app-endpoint under either of a relay's base URLs, and
// returns once it is paired. The endpoint is the tail of a URL: it may hold
// slashes, a query and percent-encoding. The context bounds the wait for a
// partner, not the life of the Conn.
func Dial(ctx context.Context, baseURL, endpoint string, cfg *ClientConfig) (*Conn, error) {
	c, err := dial(ctx, baseURL, endpoint, cmp.Or(cfg, &ClientConfig{}))
	if err != nil {
		// The base URL is left out: the local one is a secret.
		return nil, fmt.Errorf("app2app: dial %q: %w", endpoint, err)
	}
	return c, nil
}

func dial(ctx context.Context, baseURL, endpoint string, cfg *ClientConfig) (*Conn, error) {
	target, err := endpointURL(baseURL, endpoint)
	if err != nil {
		return nil, err
	}
	socket, err := ws.Dial(ctx, target, &ws.Config{
		HTTPClient: cfg.HTTPClient,
		Header:     cfg.Header,
		MaxMessage: positiveOr(cfg.MaxMessage, defaultMaxMessage),
		KeepAlive:  positiveOr(cfg.KeepAlive, defaultKeepAlive),
		Protocol:   "app2app",
		Logger:     cfg.Logger,
	})
	if err != nil {
		return nil, err
	}
	life, stop := context.WithCancel(context.Background())
	c := &Conn{ws: socket, inbox: make(chan Message, readAhead), closed: life.Done(), stop: stop}
	c.reading.Go(c.read)

	first, err := c.next(ctx)
	if err == nil && (first.Binary || string(first.Data) != greeting) {
		err = fmt.Errorf("got %.40q in place of %q", first.Data, greeting)
	}
	if err != nil {
		_ = c.Close()
		return nil, fmt.Errorf("waiting for a partner: %w", err)
	}
	return c, nil
}

// Send sends one message, and blocks while the other end is behind. Half a
// message cannot be taken back, so if ctx ends meanwhile the pair ends too.
func (c *Conn) Send(ctx context.Context, m Message) error {
	if err := c.send(ctx, m); err != nil {
		return fmt.Errorf("app2app: send: %w", err)
	}
	return nil
}

func (c *Conn) send(ctx context.Context, m Message) error {
	typ := ws.Text
	switch {
	case c.isClosed():
		return net.ErrClosed
	case ctx.Err() != nil:
		return ctx.Err()
	case m.Binary:
		typ = ws.Binary
	case !utf8.Valid(m.Data):
		return errors.New("a text message must be UTF-8")
	}
	stop := context.AfterFunc(ctx, func() { c.ws.Close(ws.GoingAway, "the sender gave up") })
	err := c.ws.Write(typ, m.Data)
	if !stop() {
		return ctx.Err()
	}
	return err
}

// Receive waits for the next message. After the last one it returns [io.EOF] if
// the other end closed in good order, and otherwise the cause. If ctx ends
// first, the Conn lives on.
//
// Keep calling it: once 16 messages are unread, the Conn stops reading, which
// holds up the sender and in the end makes the relay give up on the pair.
func (c *Conn) Receive(ctx context.Context) (Message, error) {
	m, err := c.next(ctx)
	if err == nil {
		return m, nil
	}
	if frame, ok := errors.AsType[*ws.CloseError](err); ok && (frame.Code == ws.Normal || frame.Code == noStatus) {
		return Message{}, io.EOF
	}
	return Message{}, fmt.Errorf("app2app: receive: %w", err)
}

// Close ends the pair and discards unread messages. It waits up to a second for
// the relay to take what was sent; if that is cut short, the other end gets an
// error in place of [io.EOF]. Later calls of Send and Receive give
// [net.ErrClosed]. It may be repeated, and always returns nil.
func (c *Conn) Close() error {
	c.stop()
	c.ws.Close(ws.Normal, "")
	c.reading.Wait()
	return nil
}

func (c *Conn) next(ctx context.Context) (Message, error) {
	select {
	case m, ok := <-c.inbox:
		if c.isClosed() {
			return Message{}, net.ErrClosed
		}
		if !ok {
			return Message{}, c.err
		}
		return m, nil
	case <-ctx.Done():
		return Message{}, ctx.Err()
	}
}

func (c *Conn) read() {
	defer close(c.inbox)
	for {
		typ, data, err := c.ws.Read()
		if err != nil {
			c.err = err
			return
		}
		select {
		case c.inbox <- Message{Binary: typ == ws.Binary, Data: data}:
		case <-c.closed: // read on, to the relay's close frame
		}
	}
}

func (c *Conn) isClosed() bool {
	select {
	case <-c.closed:
		return true
	default:
		return false
	}
}
