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
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/redial"
	"github.com/secondscreen/secondscreen/internal/refusal"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// ErrDisconnected is matched by the error of a request that was made, or was
// still unanswered, while the connection was down. It is not sent again.
var ErrDisconnected = errors.New("not connected to the TV")

// A Client is a connection to a TV that mends itself until it is closed. Its
// methods are safe for concurrent use.
type Client struct {
	cfg      Config
	work     lifetime.Group
	status   redial.Status[Device]
	appID    string // the value of receipt.Header
	receipts receipts
	resumed  *recheck.Signal

	guideLine guideLine

	// link is the connection last made, which may have failed. It is set before
	// any of its notifications is handled, so that whoever gets a value from a
	// stream can make calls.
	link atomic.Pointer[link]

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
	launchErr error
	listeners map[*listener]struct{}
}

// A link is one connection and what the TV was asked to send on it.
type link struct {
	conn *jsonrpc.Conn
	dev  Device
	made time.Time
	held map[topic]struct{} // guarded by Client.turn

	arrivals atomic.Int64 // bytes of long messages, counted as they arrive
}

// Dial connects to a TV. The context bounds only the dial; from then on the
// client reconnects by itself until it is closed. The error of a TV that turns
// the companion away matches access.ErrPending or access.ErrRefused.
//
// Of dev, only WSURL is needed. With a UDN as well, the client follows a TV
// that returns at another address or port: it searches cfg.Network or, if that
// is empty, the network on which dev was found.
func Dial(ctx context.Context, dev Device, cfg *Config) (*Client, error) {
	if dev.WSURL == "" {
		return nil, wrap("dial", cmp.Or(dev.Err, ErrNoEndpoint))
	}
	c := newClient(cfg.withDefaults())
	if c.cfg.Network.Stack == nil && dev.foundOn != nil {
		c.cfg.Network.Stack = dev.foundOn.Stack
	}
	if err := c.launch.init(&c.cfg); err != nil {
		return nil, wrap("dial", err)
	}
	c.appID = c.launch.appID()
	if _, err := c.connect(ctx, dev); err != nil {
		return nil, wrap("dial", err)
	}
	c.status.Set(Connected, dev, nil)
	c.work.Go(func() { c.maintain(dev) })
	return c, nil
}

func newClient(cfg Config) *Client {
	return &Client{
		cfg:       cfg,
		resumed:   new(recheck.Signal),
		guideLine: guideLine{turn: make(chan struct{}, 1)},
		turn:      make(chan struct{}, 1),
		backlog:   backlog{limit: cfg.MaxUnread},
		listeners: make(map[*listener]struct{}),
	}
}

// Close disconnects, ends every stream in good order and waits for the client's
// goroutines. It may be repeated.
func (c *Client) Close() error {
	c.work.Close()
	for _, ln := range c.snapshot() {
		ln.end(nil)
	}
	c.status.End(nil)
	return nil
}

// Resume tells the client that the application was suspended, or that the network
// has changed. The client pings the TV at once, and reconnects if no answer comes
// in 2 s; if it is disconnected, it tries again now. Connections of [Client.DialApp]
// are pinged too. Resume does not wait, and does a sound connection no harm.
func (c *Client) Resume() { c.resumed.Raise() }

// Call invokes any method of the TV and decodes its result into result, which
// may be nil. The TV's refusal is a [*jsonrpc.Error], and matches its [a338.Code]
// if it has one.
func (c *Client) Call(ctx context.Context, method string, params, result any) error {
	do := func(via *Client) error {
		l, err := via.current()
		if err != nil {
			return err
		}
		return via.call(ctx, l, method, params, result)
	}
	if method == a338.MethodQueryGuideURLs {
		return wrap(method, c.onGuideClient(ctx, do))
	}
	return wrap(method, do(c))
}

func (c *Client) call(ctx context.Context, l *link, method string, params, result any) error {
	timed, cancel := c.withTimeout(ctx, l)
	defer cancel()
	err := l.conn.Call(timed, method, params, result)
	if errors.Is(err, context.Canceled) && ctx.Err() == nil && timed.Err() != nil {
		err = context.Cause(timed)
	}
	return c.publicError(l, err)
}

// ask makes a query, and waits until the notifications that were sent before
// its answer are handled, since any answer may overtake them.
func (c *Client) ask(ctx context.Context, l *link, method string, params, result any) error {
	err := c.call(ctx, l, method, params, result)
	if err != nil && !isRefusal(err) {
		return err
	}
	return cmp.Or(c.publicError(l, l.conn.CatchUp(ctx)), err)
}

// ignoreRefusal returns err, unless it is the TV's refusal to give a current value. A
// stream can do without that.
func (c *Client) ignoreRefusal(method string, err error) error {
	if !isRefusal(err) {
		return err
	}
	c.cfg.Logger.Debug("the TV gives no current value", "method", method, "err", err)
	return nil
}

// publicError puts an error of l, or nil, in the terms that the client documents.
func (c *Client) publicError(l *link, err error) error {
	code, refused := errors.AsType[jsonrpc.Code](err)
	switch {
	case refused && -299 <= code && code < 0: // the range of A/338 Table 5.2
		return fmt.Errorf("%w (%w)", err, a338.Code(code))
	case refused || err == nil:
		return err
	case c.work.Closed():
		return net.ErrClosed
	case l.conn.Err() != nil:
		return disconnected(l.conn.Err())
	}
	return err
}

// current returns the link, if it is up.
func (c *Client) current() (*link, error) {
	l := c.link.Load()
	switch {
	case c.work.Closed():
		return nil, net.ErrClosed
	case l.conn.Err() != nil:
		return nil, disconnected(cmp.Or(c.status.Get().Err, l.conn.Err()))
	}
	return l, nil
}

// device returns the TV, where it was last reached.
func (c *Client) device() Device { return c.link.Load().dev }

// isRefusal reports whether err is an answer from the TV.
func isRefusal(err error) bool {
	_, ok := errors.AsType[*jsonrpc.Error](err)
	return ok
}

// disconnected returns [ErrDisconnected] with its cause. Only a denial of access
// is wrapped: another cause may match [net.ErrClosed], which to a caller means
// that the client is closed for good.
func disconnected(cause error) error {
	if errors.Is(cause, refusal.ErrPending) || errors.Is(cause, refusal.ErrRefused) {
		return fmt.Errorf("%w: %w", ErrDisconnected, cause)
	}
	return fmt.Errorf("%w: %s", ErrDisconnected, cause.Error())
}

func wrap(op string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cd: %s: %w", op, err)
}
