package cd

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/finder"
)

// An Event is news of one TV, from [Watch].
type Event struct {
	Kind   discovery.EventKind
	Device Device // for Lost, as it was last reported
}

func targets() []string { return []string{a338.PrimaryDeviceType, dial.SearchTarget} }

// Find searches once and yields each TV as soon as its endpoints are known. The
// stream ends by itself. A device that cannot be dialled is listed with the
// cause in its Err, and delays no other; a DIAL device that has nothing to do
// with ATSC is left out.
func Find(ctx context.Context, cfg *Config) (*Stream[Device], error) {
	c := cfg.withDefaults()
	found, err := discovery.Find(ctx, targets(), c.discovery())
	if err != nil {
		return nil, wrap("find", err)
	}
	return finder.Find(ctx, c.finder(), found), nil
}

// Watch reports the devices that [Find] would list, and what becomes of them,
// until ctx ends or the stream is closed. One that cannot be dialled is Found
// with its Err set, asked again with back-off, and Changed once it has an endpoint.
func Watch(ctx context.Context, cfg *Config) (*Stream[Event], error) {
	c := cfg.withDefaults()
	events, err := discovery.Watch(ctx, targets(), c.discovery())
	if err != nil {
		return nil, wrap("watch", err)
	}
	return finder.Watch[Event](ctx, c.finder(), events), nil
}

// FindFirst returns the first TV that has an endpoint. It waits for one to be
// switched on until ctx ends. Its error then says what was wrong with the last
// device that it saw, and names any interface that is not up.
func FindFirst(ctx context.Context, cfg *Config) (Device, error) {
	c := cfg.withDefaults()
	dev, err := c.first(ctx, c.finder())
	return dev, wrap("find", err)
}

func (cfg *Config) first(ctx context.Context, f finder.Finder[discovery.Device, Device]) (Device, error) {
	events, err := discovery.Watch(ctx, targets(), cfg.discovery())
	if err != nil {
		return Device{}, err
	}
	return finder.First(ctx, f, events)
}

var errNotMoved = errors.New("the TV has not moved")

// awaitMove waits until the TV that was dev is found with another endpoint.
func (cfg *Config) awaitMove(ctx context.Context, dev Device) (Device, error) {
	f := cfg.finder()
	f.ID = func(d discovery.Device) string {
		if !d.MayBe(dev.Device) {
			return ""
		}
		return dev.UDN
	}
	f.Probe = func(ctx context.Context, d discovery.Device) finder.Result[Device] {
		r := cfg.probe(ctx, d)
		if r.Err == nil && r.Device.WSURL == dev.WSURL {
			return finder.Result[Device]{Err: errNotMoved}
		}
		return r
	}
	return cfg.first(ctx, f)
}

func (cfg *Config) finder() finder.Finder[discovery.Device, Device] {
	return finder.Finder[discovery.Device, Device]{
		ID:         func(d discovery.Device) string { return strings.ToLower(cmp.Or(d.UDN, d.Location)) },
		Probe:      cfg.probe,
		MaxUnread:  cfg.MaxUnread,
		Interfaces: cfg.Network.Interfaces,
		Stack:      cfg.Network.Stack,
	}
}

func (cfg *Config) probe(ctx context.Context, d discovery.Device) finder.Result[Device] {
	dev := cfg.complete(ctx, d)
	return finder.Result[Device]{
		Device:    dev,
		Err:       dev.Err,
		Unrelated: errors.Is(dev.Err, errNoApp) && !strings.Contains(dev.Type, "primaryDevice"),
		// A TV that is starting up may advertise before its ATSC application
		// answers. Package discovery itself retries a failed description.
		Retry: d.ApplicationURL != "",
	}
}
