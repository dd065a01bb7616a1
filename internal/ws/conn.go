// Package ws is the module's WebSocket (RFC 6455): whole messages, a size
// limit, keepalive, and a Close that a silent peer cannot hold up.
//
// Read and Write take no context, because giving up half way through a frame
// would ruin the connection. Close interrupts both.
package ws

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// DefaultMaxMessage is the default of [Config.MaxMessage].
const DefaultMaxMessage = 4 << 20

const (
	closeGrace        = time.Second
	chunkSize         = 16 << 10
	maxControlPayload = 125                   // RFC 6455 5.5
	maxReason         = maxControlPayload - 2 // less the code
)

// A Type says what a message holds.
type Type int

// The two types of message.
const (
	Text   = Type(websocket.MessageText)
	Binary = Type(websocket.MessageBinary)
)

// A Code says why a connection was closed (RFC 6455 7.4).
type Code int

// The close codes that this module sends.
const (
	Normal          Code = 1000
	GoingAway       Code = 1001
	InvalidText     Code = 1007
	PolicyViolation Code = 1008
	TooBig          Code = 1009
	TryAgainLater   Code = 1013
)

// A CloseError reports the close frame, sent by either end, that ended a
// connection.
type CloseError struct {
	Code   Code
	Reason string
}

func (e *CloseError) Error() string {
	return fmt.Sprintf("websocket status %d %q", e.Code, e.Reason)
}

// Is matches net.ErrClosed.
func (*CloseError) Is(target error) bool { return target == net.ErrClosed }

var errDropped = fmt.Errorf("websocket dropped: %w", io.ErrUnexpectedEOF)

// A Conn is a WebSocket connection. One goroutine must keep calling Read, or
// pings and pongs go unseen; any number may call Write and Close. Its owner
// must Close it, even after an error.
type Conn struct {
	ws         *websocket.Conn
	socket     io.Closer
	out        *frameWriter
	pulse      *pulse
	maxMessage int
	account    *budget.Account
	meter      *meter.Meter // nil unless a Server made the connection
	link       trace.Link
	pinging    sync.WaitGroup
	closeOnce  sync.Once

	mu     sync.Mutex
	err    error // the first reason to end
	pinger *time.Timer
}

func newConn(conn *websocket.Conn, socket io.Closer, out *frameWriter, pulse *pulse, cfg *Config, peer string, m *meter.Meter) *Conn {
	// Read applies the limit, and drains the excess so that the peer can
	// finish writing and see the close code.
	conn.SetReadLimit(-1)
	c := &Conn{
		ws: conn, socket: socket, out: out, pulse: pulse, meter: m,
		link:       trace.Link{Logger: cfg.Logger, Protocol: cfg.Protocol, Peer: peer},
		maxMessage: cmp.Or(max(cfg.MaxMessage, 0), DefaultMaxMessage),
	}
	if interval := cmp.Or(cfg.KeepAlive, defaultKeepAlive); interval > 0 {
		c.keepAlive(interval)
	}
	return c
}

// chunks are borrowed only while a message arrives or leaves, so an idle
// connection holds none.
var chunks = sync.Pool{New: func() any { return new([chunkSize]byte) }}

// Read returns the next message, which the caller may keep. Any error is
// final. A message over the limit closes the connection with [TooBig], and
// text that is not UTF-8 with [InvalidText].
func (c *Conn) Read() (Type, []byte, error) {
	c.pulse.reads.Add(1)
	typ, r, err := c.ws.Reader(context.Background())
	if err != nil {
		return 0, nil, c.end(err)
	}
	data, err := c.readMessage(r)
	c.pulse.reads.Add(1)
	if err == nil {
		c.link.Message(trace.In, data)
	}
	switch {
	case err != nil:
		return 0, nil, c.end(err)
	case len(data) > c.maxMessage:
		return 0, nil, c.refuse(TooBig, fmt.Sprintf("message exceeds %d bytes", c.maxMessage))
	case Type(typ) == Text && !utf8.Valid(data):
		return 0, nil, c.refuse(InvalidText, "text is not UTF-8")
	}
	return Type(typ), data, nil
}

// Write sends a message. It blocks while the peer is not reading.
func (c *Conn) Write(typ Type, data []byte) error { return c.WriteAll(typ, Message{Head: data}) }

// WriteAll is like Write for one or more messages, which share writes to the socket.
func (c *Conn) WriteAll(typ Type, messages ...Message) error {
	for _, m := range messages {
		c.link.Message(trace.Out, m.Head, m.Tail)
	}
	if err := c.out.writeMessages(typ, messages); err != nil {
		return rootCause(err)
	}
	return nil
}

// TryWrite sends a short message if that takes no waiting, and reports whether
// it did. It never does over TLS, or any socket but plain TCP on Unix, nor while the
// trace is on, since a logger may wait.
func (c *Conn) TryWrite(typ Type, m Message) bool {
	return !trace.On(c.link.Logger) && c.out.tryMessage(typ, m)
}

// Count adds to a counter of the role that accepted the connection.
func (c *Conn) Count(k meter.Kind) { c.meter.Count(k) }

// List has that role list the peer as a companion; see [meter.Meter.List].
func (c *Conn) List(topics func() []string) (remove func()) {
	return c.meter.List(c.link.Protocol, c.link.Peer, topics)
}

// Close tells the peer why the connection ends, waits up to a second for it to
// agree, and releases the socket. It may be repeated; the first code counts.
func (c *Conn) Close(code Code, reason string) {
	c.closeOnce.Do(func() { c.handshakeClose(code, reason) })
}

func (c *Conn) handshakeClose(code Code, reason string) {
	reason = strings.ToValidUTF8(reason[:min(len(reason), maxReason)], "")
	_ = c.end(&CloseError{code, reason})
	defer time.AfterFunc(closeGrace, c.abort).Stop()
	_ = c.ws.Close(websocket.StatusCode(code), reason) // a peer that has gone need not agree
	c.pinging.Wait()
}

func (c *Conn) refuse(code Code, reason string) error {
	c.Close(code, reason)
	return c.end(net.ErrClosed)
}

// end stops the pings and returns the first reason that it was given.
func (c *Conn) end(err error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err == nil {
		c.err = rootCause(err)
		if isCutOff(err) {
			c.Count(meter.CutOff)
		}
		c.pulse.wake()
		if c.pinger != nil && c.pinger.Stop() {
			c.pinging.Done()
		}
	}
	return c.err
}

// isCutOff reports whether err is this end's verdict on the peer. The peer's own
// close frame comes as the library's type, and so does not match.
func isCutOff(err error) bool {
	if frame, ok := errors.AsType[*CloseError](err); ok {
		return frame.Code == InvalidText || frame.Code == PolicyViolation || frame.Code == TooBig || frame.Code == TryAgainLater
	}
	return errors.Is(err, ErrSilent)
}

// rootCause strips what the library says around an error.
func rootCause(err error) error {
	if frame, ok := errors.AsType[websocket.CloseError](err); ok {
		return &CloseError{Code(frame.Code), frame.Reason}
	}
	if cause, ok := errors.AsType[*net.OpError](err); ok {
		return cause
	}
	if errors.Is(err, errDropped) {
		return errDropped
	}
	return err
}

// abort drops the socket, which interrupts whatever waits on it.
func (c *Conn) abort() {
	socket := c.socket
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn() // closing TLS itself would write, and so could block
	}
	_ = socket.Close()
}
