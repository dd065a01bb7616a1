package dvbcss

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/finder"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Stream delivers values in order; see [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream of [Find] or [Watch] whose reader is 16,384 values
// behind, and one of [Companion.Errors] or [Companion.Status] whose
// reader is 64 behind.
var ErrOverflow = stream.ErrOverflow

// An Event is news of one TV.
type Event struct {
	Kind   discovery.EventKind
	Device Device // for Lost, as it was last reported
}

func (cfg *ClientConfig) targets() []string {
	// A device that speaks only DIAL may not answer to its UDN.
	return []string{cmp.Or(cfg.UDN, ServiceType), dial.SearchTarget}
}

// finder says how to recognise the TVs that cfg asks for.
func (cfg *ClientConfig) finder() finder.Finder[discovery.Device, Device] {
	return finder.Finder[discovery.Device, Device]{
		ID: func(d discovery.Device) string {
			if cfg.UDN != "" && !strings.EqualFold(d.UDN, cfg.UDN) {
				return ""
			}
			return strings.ToLower(cmp.Or(d.UDN, d.Location))
		},
		Probe:      cfg.probe,
		Interfaces: cfg.Network.Interfaces,
		Stack:      cfg.Network.Stack,
	}
}

// probe asks a device that a search has found for its endpoint.
func (cfg *ClientConfig) probe(ctx context.Context, d discovery.Device) finder.Result[Device] {
	c := *cfg
	if c.UDN == "" {
		c.Header = nil // nothing says that this is the user's TV
	}
	// The search sent no Header, and the TV may want one even for its description.
	if len(c.Header) > 0 && d.Err != nil && !errors.Is(d.Err, discovery.ErrURLRefused) {
		d = withDescription(d, c.describe(ctx, d.Location))
	}
	dev := c.complete(ctx, d)
	return finder.Result[Device]{
		Device: dev, Err: dev.Err, Endpoint: dev.CIIURL,
		// Package discovery itself retries a failed description, but without Header.
		Retry:     d.Err == nil || len(c.Header) > 0,
		Unrelated: c.UDN == "" && errors.Is(dev.Err, errUnrelated),
	}
}

// Find searches once, by Application Management (TS 103 286-3 4.5) and by DIAL,
// and yields each TV as soon as its CII endpoint is known. The stream ends by
// itself. A device that cannot be dialled is listed with the cause in its Err,
// and delays no other; a DIAL device that knows nothing of HbbTV is left out.
// Devices that name one endpoint are one TV, listed as the first to answer. A
// [TV] is listed under its own UDN, even if another DIAL device answers for it.
func Find(ctx context.Context, cfg *ClientConfig) (*Stream[Device], error) {
	c := cfg.withDefaults()
	found, err := discovery.Find(ctx, c.targets(), c.discovery())
	if err != nil {
		return nil, fmt.Errorf("dvbcss: find: %w", err)
	}
	return finder.Find(ctx, c.finder(), found), nil
}

// FindFirst returns the first TV that has a CII endpoint. It waits for one to be
// switched on until ctx ends, and its error then says what was wrong with the
// last device that it saw, and names any interface that is absent.
func FindFirst(ctx context.Context, cfg *ClientConfig) (Device, error) {
	c := cfg.withDefaults()
	return c.first(ctx, c.finder())
}

// first waits for a device that f can complete.
func (cfg *ClientConfig) first(ctx context.Context, f finder.Finder[discovery.Device, Device]) (Device, error) {
	events, err := discovery.Watch(ctx, cfg.targets(), cfg.discovery())
	if err != nil {
		return Device{}, fmt.Errorf("dvbcss: find: %w", err)
	}
	dev, err := finder.First(ctx, f, events)
	if err != nil {
		return Device{}, fmt.Errorf("dvbcss: find: %w", err)
	}
	return dev, nil
}

// Watch reports the devices that [Find] would list, whether they answer its
// search or advertise themselves later, and what becomes of them, until ctx ends
// or the stream is closed. One that cannot be dialled is Found with its Err set,
// asked again with back-off, and Changed once it has an endpoint, or Lost if that
// shows it to be a TV that is listed already.
func Watch(ctx context.Context, cfg *ClientConfig) (*Stream[Event], error) {
	c := cfg.withDefaults()
	events, err := discovery.Watch(ctx, c.targets(), c.discovery())
	if err != nil {
		return nil, fmt.Errorf("dvbcss: find: %w", err)
	}
	return finder.Watch[Event](ctx, c.finder(), events), nil
}
