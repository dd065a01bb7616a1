package jsonrpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// Dial connects to a ws or wss URL. ctx bounds only the handshake, and cfg may
// be nil.
func Dial(ctx context.Context, url string, cfg *Config) (*Conn, error) {
	cfg = cmp.Or(cfg, &Config{})
	conn, err := ws.Dial(ctx, url, cfg.webSocket())
	if err != nil {
		return nil, fmt.Errorf("jsonrpc: dial %q: %w", redact.Text(url), err)
	}
	return NewConn(socket{conn}, *cfg), nil
}

// Ping waits for proof that the peer has received all that was queued so far:
// it sends a WebSocket ping behind those messages, and waits for the pong. Over
// any other transport its error matches [errors.ErrUnsupported].
func (c *Conn) Ping(ctx context.Context) error {
	s, ok := c.transport.(socket)
	if !ok {
		return fmt.Errorf("jsonrpc: ping: %w", errors.ErrUnsupported)
	}
	reached := make(chan struct{})
	if err := c.queued(c.out.push(outgoing{notification: true, reached: reached})); err != nil {
		return err
	}
	select {
	case <-reached:
		if s.conn.Ping(ctx) == nil {
			return nil
		}
	case <-ctx.Done():
	case <-c.Done():
	}
	select { // A ping fails only as the context or the connection ends.
	case <-ctx.Done():
		return fmt.Errorf("jsonrpc: %w", ctx.Err())
	case <-c.Done():
		return c.Err()
	}
}

func (c Config) webSocket() *ws.Config {
	return &ws.Config{
		MaxMessage: c.MaxMessage, KeepAlive: c.KeepAlive, HTTPClient: c.HTTPClient, Header: c.Header,
		Protocol: "jsonrpc", Logger: c.Logger,
	}
}

// A socket is a WebSocket as a Transport. It writes text, and reads binary too.
type socket struct{ conn *ws.Conn }

func (s socket) Read() ([]byte, error) {
	_, data, err := s.conn.Read()
	if closed, ok := errors.AsType[*ws.CloseError](err); ok {
		switch {
		case closed.Code == ws.TooBig:
			err = fmt.Errorf("%w: %w", ErrTooLarge, err)
		case closed.Code == ws.TryAgainLater && closed.Reason == ws.OverflowReason:
			err = ErrOverflow
		}
	}
	return data, err
}

func (s socket) Write(message []byte) error { return s.conn.Write(ws.Text, message) }

// writeBurst writes messages that pop has returned together.
func (s socket) writeBurst(burst []outgoing) error {
	messages := make([]ws.Message, 0, maxBurst/queueOverhead)
	for _, m := range burst {
		messages = append(messages, m.parts())
	}
	return s.conn.WriteAll(ws.Text, messages...)
}

func (s socket) tryWrite(m outgoing) bool { return s.conn.TryWrite(ws.Text, m.parts()) }

func (m outgoing) parts() ws.Message { return ws.Message{Head: m.data, Tail: m.shared} }

func (s socket) Close() error {
	s.conn.Close(ws.Normal, "")
	return nil
}

// closeBecause closes with the code that tells the peer the cause.
func (s socket) closeBecause(cause error) {
	switch {
	case errors.Is(cause, ErrOverflow):
		s.conn.Close(ws.TryAgainLater, ws.OverflowReason)
	case errors.Is(cause, errServerClosed):
		s.conn.Close(ws.GoingAway, "")
	default:
		_ = s.Close()
	}
}
