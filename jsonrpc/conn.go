package jsonrpc

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/budget"
)

// A Conn is one end of a JSON-RPC connection. Either end may call and notify
// the other. All methods are safe for concurrent use.
type Conn struct {
	transport Transport
	cfg       Config
	ctx       context.Context // ends with the connection; its cause is a *closedError
	cancel    context.CancelCauseFunc
	wg        sync.WaitGroup // the reader, the writer and the handlers
	flushed   chan struct{}  // closed when the writer has finished

	in    inbox
	out   outbox
	calls callTable
}

// NewConn starts a connection on t, which it then owns.
func NewConn(t Transport, cfg Config) *Conn {
	c := newConn(context.Background(), t, cfg.withDefaults())
	c.in.open()
	return c
}

// newConn starts a connection whose handlers wait for its inbox to be opened.
// Their contexts have the values of ctx, but do not end with it.
func newConn(ctx context.Context, t Transport, cfg Config) *Conn {
	c := &Conn{transport: t, cfg: cfg, flushed: make(chan struct{})}
	c.ctx, c.cancel = context.WithCancelCause(context.WithoutCancel(ctx))
	var account *budget.Account
	if s, ok := t.(socket); ok {
		account = s.conn.Account()
	}
	c.in.init(cfg, &c.wg, account)
	c.out.init(cfg.MaxQueue, account)
	c.wg.Add(3)
	context.AfterFunc(c.ctx, c.hangUp)
	go c.read()
	go c.write()
	return c
}

// Done is closed when the connection has ended. Handlers may still be running;
// Close waits for them.
func (c *Conn) Done() <-chan struct{} { return c.ctx.Done() }

// Err returns nil until Done is closed, and then why the connection ended. The
// error matches net.ErrClosed, and may also match [ErrOverflow], [ErrTooLarge]
// or the transport's error.
func (c *Conn) Err() error { return context.Cause(c.ctx) }

// Close ends the connection, failing its calls and cancelling its handlers.
// What is already queued gets a second to go out. Close may be repeated.
//
// Close waits for the handlers, so a handler must call it in a new goroutine.
func (c *Conn) Close() error {
	c.end(errClosedHere)
	if !c.in.isOpen() {
		c.in.discard() // OnConnect is running, and no handler may start after Close
	}
	c.wg.Wait()
	return nil
}

// end records why the connection ends, unless it has already.
func (c *Conn) end(cause error) {
	// The outbox closes first, so that nothing is accepted once Done is closed.
	err := c.out.close(&closedError{cause})
	if errors.Is(err, errClosedHere) {
		c.in.discard()
	}
	c.in.stopLingering()
	c.cancel(err)
}

// CatchUp waits until the notifications that have arrived so far are handled.
// After a Call, those include all that the peer sent ahead of its response. A
// handler that runs in order must not call it, since it would wait for itself.
func (c *Conn) CatchUp(ctx context.Context) error {
	n := c.in.arrived()
	for progress := c.in.behind(n); progress != nil; progress = c.in.behind(n) {
		select {
		case <-progress:
		case <-ctx.Done():
			return fmt.Errorf("jsonrpc: %w", ctx.Err())
		case <-c.Done():
			return c.Err()
		}
	}
	return nil
}

// Notify sends a notification; params is as for [Conn.Call]. It returns once
// the message is queued, and waits for room if the peer is behind.
func (c *Conn) Notify(ctx context.Context, method string, params any) error {
	data, err := encodeRequest(0, method, params)
	if err != nil {
		return err
	}
	return c.sendWhenRoom(ctx, outgoing{data: data, notification: true})
}

// Send queues n and never blocks. If the queue is full, the connection ends
// with [ErrOverflow], so that the peer cannot miss a message unawares.
func (c *Conn) Send(n Notification) error { return c.SendLatest("", n) }

// SendLatest is like Send, but first withdraws any unsent notification with the
// same non-empty key. It suits state, where only the newest value matters.
func (c *Conn) SendLatest(key string, n Notification) error {
	if err := checkSize(len(n.data), c.cfg.MaxMessage); err != nil {
		return err
	}
	return c.queued(c.out.push(outgoing{data: n.data, key: key, notification: true}))
}

func (c *Conn) sendWhenRoom(ctx context.Context, m outgoing) error {
	if err := checkSize(m.len(), c.cfg.MaxMessage); err != nil {
		return err
	}
	if ctx.Err() == nil && c.writeDirectly(m) {
		return nil
	}
	ok, err := c.out.pushWhenRoom(ctx, m)
	if err != nil {
		return fmt.Errorf("jsonrpc: %w", err)
	}
	return c.queued(ok)
}

// writeDirectly writes a lone call or reply on the caller's goroutine, which
// spares waking the writer. It reports false if m would have to wait, or if
// other messages are likely to come and share a write with it.
func (c *Conn) writeDirectly(m outgoing) bool {
	s, ok := c.transport.(socket)
	return ok && !m.notification && !c.busy() && c.out.idle() && s.tryWrite(m)
}

// busy reports whether several calls are under way, counting both directions.
func (c *Conn) busy() bool { return c.calls.count()+c.in.unfinishedCalls() > 1 }

// queued turns the outbox's refusal into the end of the connection.
func (c *Conn) queued(ok bool) error {
	if ok {
		return nil
	}
	c.end(ErrOverflow) // no effect if it has ended already
	return c.Err()
}

func checkSize(size, limit int) error {
	switch {
	case size == 0:
		return errors.New("jsonrpc: zero Notification")
	case size > limit:
		return fmt.Errorf("jsonrpc: %w: %d bytes, limit %d", ErrTooLarge, size, limit)
	}
	return nil
}

// read runs no user code, so a response gets through whatever handlers do.
func (c *Conn) read() {
	defer c.wg.Done()
	for c.Err() == nil {
		data, err := c.transport.Read()
		switch {
		case err != nil:
			c.end(err)
		case len(data) > c.cfg.MaxMessage:
			c.end(ErrTooLarge)
		default:
			c.receive(data)
		}
	}
}

func (c *Conn) write() {
	defer c.wg.Done()
	defer close(c.flushed)
	var burst []outgoing
	for c.out.wait() {
		var err error
		burst, err = c.writeReady(burst[:0])
		c.out.release(burst)
		clear(burst) // an idle connection holds no message
		if err != nil {
			// The reader may still have messages to deliver, and a better cause.
			await(c.Done(), flushTimeout)
			c.end(err)
			return
		}
	}
}

// writeReady writes the next message or, to a socket, as many as share a write
// well. It returns burst, which it has used to hold them.
func (c *Conn) writeReady(burst []outgoing) ([]outgoing, error) {
	s, ok := c.transport.(socket)
	if !ok {
		burst = c.out.pop(burst, 0)
		if len(burst) == 0 {
			return burst, nil // SendLatest withdrew it
		}
		return burst, c.transport.Write(burst[0].whole())
	}
	if c.busy() {
		runtime.Gosched() // callers and handlers that are ready to run can join in
	}
	burst = c.out.pop(burst, maxBurst)
	if len(burst) == 0 {
		return burst, nil
	}
	return burst, s.writeBurst(burst)
}

// hangUp closes the transport once the connection has ended.
func (c *Conn) hangUp() {
	defer c.wg.Done()
	if errors.Is(c.Err(), errClosedHere) {
		await(c.flushed, flushTimeout)
	}
	if s, ok := c.transport.(socket); ok {
		s.closeBecause(c.Err())
	} else {
		_ = c.transport.Close() // Err has the cause that matters
	}
}

func await(done <-chan struct{}, limit time.Duration) {
	select {
	case <-done:
	case <-time.After(limit):
	}
}
