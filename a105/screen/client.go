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
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/redial"
	"github.com/secondscreen/secondscreen/internal/stream"
)

const (
	defaultMaxUnread   = 16384
	defaultLostTimeout = 5 * time.Minute
)

// A Stream delivers values in order; see [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream whose reader is [ClientConfig.MaxUnread] behind.
var ErrOverflow = stream.ErrOverflow

// ClientConfig configures [Dial] and the functions that find a receiver, which
// all accept nil too.
type ClientConfig struct {
	// Network says where to search. Default: everywhere, but a [Client] looks for
	// its receiver only on the interface where that was found.
	Network discovery.Network

	// HTTPClient makes the requests to the receiver. Default: a client that
	// uses no proxy and gives up on a silent receiver.
	HTTPClient *http.Client

	// Header is added to each request that [Describe], [Dial] or a [Client] makes
	// to the receiver, to carry a token for example. A search does not send it,
	// since any device may answer. Default: none.
	Header http.Header

	// AllowURL decides whether the receiver at the address from may name u as its
	// location, or as a service, proxy or two-way address; the last has the scheme
	// "tcp". It is called concurrently. Default: u must be on the receiver's host.
	AllowURL func(u *url.URL, from netip.Addr) bool

	// LostTimeout is how long a stream waits for a lost receiver before it fails.
	// If it is negative, streams wait for ever. Default: five minutes.
	LostTimeout time.Duration

	// MaxUnread is how many triggers may wait in a stream before it ends with
	// [ErrOverflow]. Default: 16,384.
	MaxUnread int

	// Logger learns of trouble that the client gets over. Default: none.
	Logger *slog.Logger
}

func (cfg *ClientConfig) withDefaults() *ClientConfig {
	c := *cmp.Or(cfg, &ClientConfig{})
	c.Header = c.Header.Clone()
	c.LostTimeout = cmp.Or(c.LostTimeout, defaultLostTimeout)
	c.MaxUnread = cmp.Or(max(c.MaxUnread, 0), defaultMaxUnread)
	c.Logger = redact.Logger(c.Logger)
	return &c
}

// A Client is a second screen's link to one receiver (A/105 13.5.6). It is safe
// for concurrent use.
//
// A receiver need not offer every service; a method that needs a missing one
// returns an error that matches [control.ErrNoService]. If the receiver does not
// admit the client, the error matches ErrPending or ErrRefused of package access.
//
// Streams last until their context ends. They stay open while the receiver
// restarts or moves, which [Client.Status] reports, but fail once it has been
// lost for [ClientConfig.LostTimeout]. Meanwhile calls go to its last address.
type Client struct {
	cfg           *ClientConfig
	work          lifetime.Group
	status        redial.Status[discovery.Device]
	statusWatched atomic.Bool // Status has been called
	resumed       recheck.Signal

	mu      sync.Mutex
	link    *link // the newest, which may have failed
	streams map[*streamHandle]struct{}
}

// Dial returns a client for dev, which must be closed. If dev has no description,
// as when only its Location is filled in, Dial fetches that. The context bounds
// only the dial.
//
// The client follows a receiver that keeps its UDN to a new address or port. To
// that end it listens for advertisements on [ClientConfig.Network] or, if that is
// empty, on dev.Interface. With neither, it only tries the same address again.
func Dial(ctx context.Context, dev discovery.Device, cfg *ClientConfig) (*Client, error) {
	c := &Client{cfg: cfg.withDefaults(), streams: make(map[*streamHandle]struct{})}
	var err error
	if dev.Description == nil {
		dev, err = c.cfg.describeAgain(ctx, dev)
	}
	if err == nil {
		c.link, err = c.newLink(dev)
	}
	if err != nil {
		return nil, fmt.Errorf("screen: dial: %w", err)
	}
	first := c.link
	close(first.ready)
	c.status.Set(Connected, first.dev, nil)
	c.work.Go(func() {
		loop := redial.Loop[discovery.Device]{Hold: c.hold, Dial: c.reconnect, Status: &c.status, Logger: c.cfg.Logger}
		if c.cfg.following(first.dev) != nil {
			loop.Search = c.awaitMove
		}
		_ = loop.Run(recheck.With(c.work.Context(), &c.resumed), first.dev) // only Close ends it
	})
	return c, nil
}

// Close ends the client's streams in good order and its calls with
// [net.ErrClosed], and waits for them. Two-way connections and proxy clients are
// the caller's, and live on. Close may be repeated, and always returns nil.
func (c *Client) Close() error {
	c.work.Close()
	c.status.End(nil)
	return nil
}

// Resume tells the client that the application was suspended, or that the network
// has changed. The client renews its subscriptions at once, and reconnects if its
// address has changed or the receiver does not answer in 2 s; if it is disconnected,
// it tries again now. Resume does not wait, and does a sound link no harm.
func (c *Client) Resume() { c.resumed.Raise() }

// failure names what failed. Once the client is closed, that is the cause.
func (c *Client) failure(what string, err error) error {
	if err == nil {
		return nil
	}
	if c.work.Closed() {
		err = net.ErrClosed
	}
	return fmt.Errorf("screen: %s: %w", what, err)
}

func (c *Client) currentLink() *link {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.link
}

// call invokes an action that has no inputs.
func (c *Client) call(ctx context.Context, l *link, serviceType, action string, out any) error {
	return c.work.Do(ctx, func(ctx context.Context) error {
		service, err := l.service(serviceType)
		if err != nil {
			return err
		}
		return service.Call(ctx, action, nil, out)
	})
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
