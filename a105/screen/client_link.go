package screen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/finder"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/refusal"
)

const (
	// checkInterval is how often a receiver is checked when no subscription's
	// renewal does that.
	checkInterval = 30 * time.Second

	// oldAddressTimeout is how long a receiver that advertises another address has
	// to answer at the one in use. It may have both.
	oldAddressTimeout = 2 * time.Second
)

// A link is the receiver at one address, from when it is reached there until it
// is lost. It stands for the connection that UPnP does not have.
type link struct {
	cfg      *ClientConfig
	dev      discovery.Device
	location *url.URL

	resumed <-chan struct{} // closed at the first Resume since the link was made

	ready chan struct{}   // closed once every stream is subscribed
	alive context.Context // ends when the link is lost, with the cause
	fail  context.CancelCauseFunc
}

func (c *Client) newLink(dev discovery.Device) (*link, error) {
	if err := checkReceiver(dev); err != nil {
		return nil, err
	}
	location, err := url.Parse(dev.Description.Location)
	if err != nil {
		return nil, err
	}
	dev.Location = cmp.Or(dev.Location, dev.Description.Location)
	l := &link{cfg: c.cfg, dev: dev, location: location, resumed: c.resumed.Next(), ready: make(chan struct{})}
	l.alive, l.fail = context.WithCancelCause(c.work.Context())
	return l, nil
}

func (l *link) isReady() bool {
	select {
	case <-l.ready:
		return true
	default:
		return false
	}
}

func (l *link) service(serviceType string) (*control.Client, error) {
	cfg := control.Config{HTTPClient: l.cfg.HTTPClient, Header: l.cfg.Header, Stack: l.cfg.Network.Stack, Logger: l.cfg.Logger}
	if l.cfg.AllowURL != nil {
		cfg.AllowURL = func(u *url.URL) bool { return l.guard().Check(u) == nil }
	}
	return control.NewClient(l.dev.Description, serviceType, cfg)
}

// guard decides which URLs the receiver's services may name.
func (l *link) guard() httpurl.Guard {
	return httpurl.Guard{Host: l.location.Hostname(), From: l.dev.Addr, Allow: l.cfg.AllowURL}
}

// following returns the configuration with which to look for dev, or nil if it
// has no UDN to be known by or there is nowhere to look.
func (cfg *ClientConfig) following(dev discovery.Device) *ClientConfig {
	c := *cfg
	n := &c.Network
	unset := len(n.Interfaces) == 0 && len(n.Groups) == 0 && n.SSDP == nil && n.Stack == nil
	if dev.UDN == "" || unset && dev.Interface == "" {
		return nil
	}
	if unset {
		n.Interfaces = []string{dev.Interface}
	}
	return &c
}

// hold waits until the current link is lost, and returns the cause.
func (c *Client) hold(context.Context) error {
	l := c.currentLink()
	c.work.Go(l.watchAdvertisements)
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for resumed := l.resumed; ; {
		select {
		case <-l.alive.Done():
			return context.Cause(l.alive)
		case <-resumed:
			resumed = c.resumed.Next()
			ctx, cancel := context.WithTimeout(l.alive, recheck.Timeout)
			if _, err := l.describe(ctx, l.dev); err != nil {
				l.fail(err)
			}
			cancel()
		case <-ticker.C:
			if c.statusWatched.Load() && !c.hasStreams() {
				if _, err := l.describe(l.alive, l.dev); err != nil {
					l.fail(err)
				}
			}
		}
	}
}

// watchAdvertisements fails the link when SSDP shows that the receiver has left,
// restarted or moved.
func (l *link) watchAdvertisements() {
	cfg := l.cfg.following(l.dev)
	if cfg == nil {
		return
	}
	events, err := cfg.watch(l.alive)
	if err != nil {
		if l.alive.Err() == nil {
			cfg.Logger.Warn("cannot listen for the receiver's advertisements", "err", err)
		}
		return
	}
	defer events.Close()
	bootID := l.dev.BootID
	for e := range events.All() {
		now := e.Device
		if !strings.EqualFold(now.UDN, l.dev.UDN) {
			continue
		}
		bootID = cmp.Or(bootID, now.BootID)
		switch {
		case e.Kind == discovery.Lost:
			l.fail(errors.New("the receiver left the network"))
		case now.Location != l.dev.Location && !l.answers():
			l.fail(fmt.Errorf("the receiver moved to %q", now.Location))
		case now.BootID != "" && now.BootID != bootID:
			l.fail(errors.New("the receiver restarted"))
		}
	}
}

// answers reports whether the receiver is still at the link's address.
func (l *link) answers() bool {
	ctx, cancel := context.WithTimeout(l.alive, oldAddressTimeout)
	defer cancel()
	now, err := l.describe(ctx, l.dev)
	return err == nil && strings.EqualFold(now.UDN, l.dev.UDN)
}

// describe describes the link's receiver at the location of dev, and fails if
// another has been given that address. A new UDN alone does not prove that, since
// some receivers make one up at each start.
func (l *link) describe(ctx context.Context, dev discovery.Device) (discovery.Device, error) {
	now, err := l.cfg.describeAgain(ctx, dev)
	if err != nil {
		return dev, err
	}
	was, is := l.dev.Description.Device, now.Description.Device
	if !strings.EqualFold(is.UDN, was.UDN) && is.FriendlyName != was.FriendlyName {
		return dev, fmt.Errorf("another device, %q, is at the receiver's address", is.FriendlyName)
	}
	return now, nil
}

// awaitMove waits until the receiver is advertised at another location than dev's.
func (c *Client) awaitMove(ctx context.Context, dev discovery.Device) (discovery.Device, error) {
	cfg := c.cfg.following(dev)
	if cfg == nil {
		return dev, errors.New("the receiver has no UDN")
	}
	events, err := cfg.watch(ctx)
	if err != nil {
		return dev, err
	}
	f := cfg.finder()
	f.Probe = func(_ context.Context, now discovery.Device) finder.Result[discovery.Device] {
		// A description that failed may only have wanted the Header.
		refused := now.Description == nil && errors.Is(now.Err, discovery.ErrURLRefused)
		other := refused || !now.MayBe(dev) || now.Location == dev.Location
		return finder.Result[discovery.Device]{Device: now, Unrelated: other}
	}
	return finder.First(ctx, f, events)
}

// reconnect makes one attempt at a new link, with every stream subscribed on it.
func (c *Client) reconnect(ctx context.Context, dev discovery.Device) (discovery.Device, error) {
	old := c.currentLink()
	if dev.BootID == old.dev.BootID {
		dev.BootID = "" // it may be out of date, and the next advertisement tells
	}
	now, err := old.describe(ctx, dev)
	if err != nil {
		return dev, err
	}
	l, err := c.newLink(now)
	if err != nil {
		return dev, err
	}
	stop := context.AfterFunc(ctx, func() { l.fail(context.Cause(ctx)) })
	defer stop()
	if c.resubscribe(l) == 0 && isRefusal(c.status.Get().Err) {
		l.checkAccess()
	}
	if l.alive.Err() != nil {
		return dev, context.Cause(l.alive)
	}
	close(l.ready)
	return now, nil
}

// checkAccess fails the link if the receiver still turns the client away. Its
// description does not show that, since anyone may read it.
func (l *link) checkAccess() {
	for _, serviceType := range []string{TriggerService, TwoWayService, AppURLService} {
		s, err := l.subscribe(l.alive, serviceType)
		if err == nil {
			s.close()
			return
		}
		if !isPermanent(err) {
			l.fail(err)
			return
		}
	}
}

func isRefusal(err error) bool {
	return errors.Is(err, refusal.ErrPending) || errors.Is(err, refusal.ErrRefused)
}
