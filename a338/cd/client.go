package cd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// ErrDisconnected is matched by the error of a request that was made, or was
// still unanswered, while the connection was down. It is not sent again.
var ErrDisconnected = errors.New("not connected to the TV")

// A Client is a connection to a TV that mends itself until it is closed. Its
// methods are safe for concurrent use.
type Client struct {
	cfg      Config
	life     context.Context // ends with Close
	stop     context.CancelFunc
	wg       sync.WaitGroup
	statuses stream.Hub[Status]
	appID    string // the value of receipt.Header
	receipts receipts

	// newest is the link last made. Unlike link, it may have failed, or be
	// still restoring its subscriptions.
	newest atomic.Pointer[link]

	// turn is held across each change of subscriptions, so that they reach the
	// TV in the order they were decided. It is a channel so that waiting for it
	// can be given up.
	turn   chan struct{}
	launch registration // guarded by turn

	// delivery is held while notifications are handed out, so that a new
	// listener gets the backlog before anything newer. It is taken before mu.
	delivery sync.Mutex
	backlog  backlog

	mu        sync.Mutex
	link      *link // nil while disconnected
	status    Status
	launchErr error
	listeners map[*listener]struct{}
}

// A link is one connection and what the TV was asked to send on it.
type link struct {
	conn *jsonrpc.Conn
	dev  Device
	made time.Time
	held map[topic]struct{} // guarded by Client.turn
}

// Dial connects to a TV. The context bounds only the dial; from then on the
// client reconnects by itself until it is closed.
//
// Of dev, only WSURL is needed. With a UDN as well, the client follows a TV
// that returns at another address or port: it searches cfg.Network or, if that
// is empty, the network on which dev was found.
func Dial(ctx context.Context, dev Device, cfg *Config) (*Client, error) {
	if dev.WSURL == "" {
		return nil, wrap("dial", cmp.Or(dev.Err, ErrNoEndpoint))
	}
	c := &Client{
		cfg:       cfg.withDefaults(),
		turn:      make(chan struct{}, 1),
		listeners: make(map[*listener]struct{}),
	}
	c.backlog.limit = c.cfg.MaxUnread
	if err := c.launch.init(&c.cfg); err != nil {
		return nil, wrap("dial", err)
	}
	c.appID = c.launch.appID()
	l, err := c.connect(ctx, dev)
	if err != nil {
		return nil, wrap("dial", err)
	}
	c.life, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	c.link, c.status = l, Status{State: Connected, Device: dev}
	c.wg.Go(func() { c.maintain(l, dev) })
	return c, nil
}

// Close disconnects, ends every stream in good order and waits for the client's
// goroutines. It may be repeated.
func (c *Client) Close() error {
	c.mu.Lock()
	c.stop()
	c.mu.Unlock()
	c.wg.Wait()

	for _, ln := range c.snapshot() {
		ln.end(nil)
	}
	c.statuses.End(nil)
	return nil
}

// Call invokes any method of the TV and decodes its result into result, which
// may be nil. The TV's refusal is a [*jsonrpc.Error], and matches its [a338.Code]
// if it has one.
func (c *Client) Call(ctx context.Context, method string, params, result any) error {
	l, err := c.current()
	if err == nil {
		err = c.call(ctx, l, method, params, result)
	}
	return wrap(method, err)
}

func (c *Client) call(ctx context.Context, l *link, method string, params, result any) error {
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
	defer cancel()
	return c.explain(l, l.conn.Call(ctx, method, params, result))
}

// ask makes a query, and waits until the notifications that were sent before
// its answer are handled, since any answer may overtake them.
func (c *Client) ask(ctx context.Context, l *link, method string, params, result any) error {
	refusal := c.call(ctx, l, method, params, result)
	if refusal != nil && !isRefusal(refusal) {
		return refusal
	}
	return cmp.Or(c.explain(l, l.conn.CatchUp(ctx)), refusal)
}

// excuse returns err, unless it is the TV's refusal to give a current value. A
// stream can do without that.
func (c *Client) excuse(method string, err error) error {
	if !isRefusal(err) {
		return err
	}
	c.cfg.Logger.Debug("the TV gives no current value", "method", method, "err", err)
	return nil
}

// explain puts an error of l, or nil, in the terms that the client documents.
func (c *Client) explain(l *link, err error) error {
	code, refused := errors.AsType[jsonrpc.Code](err)
	switch {
	case refused && -299 <= code && code < 0: // the range of A/338 Table 5.2
		return fmt.Errorf("%w (%w)", err, a338.Code(code))
	case refused || err == nil:
		return err
	case c.life.Err() != nil:
		return net.ErrClosed
	case l.conn.Err() != nil:
		return disconnected(l.conn.Err())
	}
	return err
}

// current returns the link to use now.
func (c *Client) current() (*link, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.life.Err() != nil:
		return nil, net.ErrClosed
	case c.link == nil:
		return nil, disconnected(c.status.Err)
	}
	return c.link, nil
}

// device returns the TV, where it was last reached.
func (c *Client) device() Device {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.status.Device
}

// isRefusal reports whether err is an answer from the TV.
func isRefusal(err error) bool {
	_, ok := errors.AsType[*jsonrpc.Error](err)
	return ok
}

// disconnected keeps only the words of its cause, which may match
// [net.ErrClosed]; to a caller that means the client is closed for good.
func disconnected(cause error) error {
	return fmt.Errorf("%w: %s", ErrDisconnected, cause.Error())
}

func wrap(op string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cd: %s: %w", op, err)
}
