package screen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"sync"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/stream"
)

const defaultMaxUnread = 16384

// A Stream delivers values in order; see [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream whose reader is [ClientConfig.MaxUnread] behind.
var ErrOverflow = stream.ErrOverflow

// ClientConfig configures [Find], [FindFirst] and [Dial], which also accept nil.
type ClientConfig struct {
	// Network says where to search. Default: everywhere.
	Network discovery.Network

	// HTTPClient makes the requests to the receiver. Default: a client that
	// uses no proxy and gives up on a silent receiver.
	HTTPClient *http.Client

	// AllowURL decides whether the receiver at the address from may name u as its
	// location, or as a service, proxy or two-way address; the last has the scheme
	// "tcp". It is called concurrently. Default: u must be on the receiver's host.
	AllowURL func(u *url.URL, from netip.Addr) bool

	// MaxUnread is how many triggers may wait in a stream before it ends with
	// [ErrOverflow]. Default: 16,384.
	MaxUnread int

	// Logger learns of trouble that the client gets over. Default: none.
	Logger *slog.Logger
}

func (cfg *ClientConfig) withDefaults() ClientConfig {
	var c ClientConfig
	if cfg != nil {
		c = *cfg
	}
	c.MaxUnread = cmp.Or(max(c.MaxUnread, 0), defaultMaxUnread)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return c
}

// A Client is a second screen's link to one receiver (A/105 13.5.6). It is safe
// for concurrent use.
//
// A receiver need not offer every service; a method that needs a missing one
// returns an error that matches [control.ErrNoService].
//
// Streams last until their context ends. They renew their subscriptions, and
// outlive a restart of the receiver at the same address, but fail once it has
// been lost for five minutes. To follow one that moves or leaves, give
// [DeviceType] to [discovery.Watch] and dial again.
type Client struct {
	cfg      ClientConfig
	desc     *upnp.Description
	location *url.URL
	addr     netip.Addr

	closed context.Context // ends with Close
	cancel context.CancelFunc
	mu     sync.Mutex // orders Close and the start of work
	work   sync.WaitGroup
}

// Dial returns a client for dev, which must be closed. If dev has no description,
// as when only its Location is filled in, Dial fetches that.
func Dial(ctx context.Context, dev discovery.Device, cfg *ClientConfig) (*Client, error) {
	c := &Client{cfg: cfg.withDefaults()}
	var err error
	if dev.Description == nil {
		if dev, err = discovery.Describe(ctx, dev.Location, c.cfg.discovery()); dev.Description == nil {
			return nil, fmt.Errorf("screen: dial: %w", err)
		}
	}
	if err := checkReceiver(dev); err != nil {
		return nil, fmt.Errorf("screen: dial: %w", err)
	}
	c.desc, c.addr = dev.Description, dev.Addr
	if c.location, err = url.Parse(c.desc.Location); err != nil {
		return nil, fmt.Errorf("screen: dial: %w", err)
	}
	c.closed, c.cancel = context.WithCancel(context.Background())
	return c, nil
}

// Close ends the client's streams in good order and its calls with
// [net.ErrClosed], and waits for them. Two-way connections and proxy clients are
// the caller's, and live on. Close may be repeated, and always returns nil.
func (c *Client) Close() error {
	c.mu.Lock()
	c.cancel()
	c.mu.Unlock()
	c.work.Wait()
	return nil
}

// begin starts a piece of work that Close ends and waits for.
func (c *Client) begin(ctx context.Context) (_ context.Context, done func(), _ error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed.Err() != nil {
		return nil, nil, net.ErrClosed
	}
	c.work.Add(1)
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(c.closed, func() { cancel(net.ErrClosed) })
	return ctx, func() {
		stop()
		cancel(nil)
		c.work.Done()
	}, nil
}

// failure names what failed. Once the client is closed, that is the cause.
func (c *Client) failure(what string, err error) error {
	if err == nil {
		return nil
	}
	if c.closed.Err() != nil {
		err = net.ErrClosed
	}
	return fmt.Errorf("screen: %s: %w", what, err)
}

func (c *Client) service(serviceType string) (*control.Client, error) {
	cfg := control.Config{HTTPClient: c.cfg.HTTPClient, Logger: c.cfg.Logger}
	if c.cfg.AllowURL != nil {
		cfg.AllowURL = c.allows
	}
	return control.NewClient(c.desc, serviceType, cfg)
}

// allows applies [ClientConfig.AllowURL] to an address that a service names.
func (c *Client) allows(u *url.URL) bool {
	if c.cfg.AllowURL != nil {
		return c.cfg.AllowURL(u, c.addr)
	}
	return httpurl.SameHost(u, c.location)
}

// call invokes an action that has no inputs.
func (c *Client) call(ctx context.Context, serviceType, action string, out any) error {
	ctx, done, err := c.begin(ctx)
	if err != nil {
		return err
	}
	defer done()
	service, err := c.service(serviceType)
	if err != nil {
		return err
	}
	return service.Call(ctx, action, nil, out)
}

// An eventReader turns a subscription's events into values until either ends.
type eventReader[T any] func(ctx context.Context, events *Stream[control.Event], send func(T)) error

// openStream subscribes to a service and feeds a stream from the reader that
// prepare returns. It calls prepare once subscribed, so nothing falls between.
func openStream[T any](ctx context.Context, c *Client, serviceType, what string, limit int,
	prepare func(context.Context, *control.Client) (eventReader[T], error),
) (*Stream[T], error) {
	working, done, err := c.begin(ctx)
	if err != nil {
		return nil, c.failure(what, err)
	}
	service, err := c.service(serviceType)
	var events *Stream[control.Event]
	if err == nil {
		events, err = service.Subscribe(working)
	}
	if err != nil {
		done()
		return nil, c.failure(what, err)
	}
	release := func() {
		_ = events.Close() // always nil
		done()
	}
	read, err := prepare(working, service)
	if err != nil {
		release()
		return nil, c.failure(what, err)
	}
	return stream.Go(ctx, limit, func(ctx context.Context, send func(T)) error {
		defer release()
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(c.closed, cancel)()
		if err := read(ctx, events, send); c.closed.Err() == nil {
			return c.failure(what, err)
		}
		return nil
	}), nil
}

// watchState follows a service's evented variables as one value, which update
// keeps current. It sends the first, and each that differs from the last.
func watchState[T comparable](ctx context.Context, c *Client, serviceType, what string, update func(*T, control.Event)) (*Stream[T], error) {
	read := func(ctx context.Context, events *Stream[control.Event], send func(T)) error {
		var state T
		for known := false; ; {
			e, err := events.Next(ctx)
			if err != nil {
				return err
			}
			if e.Err != nil {
				continue // the subscription recovers, and then tells the whole state
			}
			before := state
			if update(&state, e); !known || state != before {
				send(state)
			}
			known = true
		}
	}
	return openStream(ctx, c, serviceType, what, stream.Latest,
		func(context.Context, *control.Client) (eventReader[T], error) { return read, nil })
}

// checkReceiver says why dev cannot be dialled, if it cannot.
func checkReceiver(dev discovery.Device) error {
	if dev.Description == nil {
		return cmp.Or(dev.Err, errors.New("the device has no description"))
	}
	var err error
	for _, serviceType := range []string{TriggerService, TwoWayService, AppURLService, ProxyService} {
		if _, err = control.NewClient(dev.Description, serviceType, control.Config{}); !errors.Is(err, control.ErrNoService) {
			return err
		}
	}
	return fmt.Errorf("%q offers nothing of A/105: %w", dev.Name, control.ErrNoService)
}
