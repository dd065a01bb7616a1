package dvbcss

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Stream delivers values in order; see [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream of [Find] or [Watch] whose reader is 16,384 values
// behind, and one of [Companion.Errors] whose reader is 64 behind.
var ErrOverflow = stream.ErrOverflow

const (
	maxUnreadDevices = 1 << 14
	maxProbePause    = 30 * time.Second
)

// An Event is news of one TV.
type Event struct {
	Kind   discovery.EventKind
	Device Device // for Lost, as it was last reported
}

func (cfg *ClientConfig) targets() []string {
	// A device that speaks only DIAL may not answer to its UDN.
	return []string{cmp.Or(cfg.UDN, ServiceType), dial.SearchTarget}
}

func (cfg *ClientConfig) wants(d discovery.Device) bool {
	return cfg.UDN == "" || strings.EqualFold(d.UDN, cfg.UDN)
}

// Find searches once, by Application Management (TS 103 286-3 4.5) and by DIAL,
// and yields each TV as soon as its CII endpoint is known. The stream ends by
// itself. A device that cannot be dialled is listed with the cause in its Err,
// and delays no other; a DIAL device that knows nothing of HbbTV is left out.
// Devices that name one endpoint are one TV, listed as the first to answer.
func Find(ctx context.Context, cfg *ClientConfig) (*Stream[Device], error) {
	c := cfg.withDefaults()
	found, err := discovery.Find(ctx, c.targets(), c.discovery())
	if err != nil {
		return nil, fmt.Errorf("dvbcss: find: %w", err)
	}
	return stream.Go(ctx, maxUnreadDevices, func(ctx context.Context, send func(Device)) error {
		tvs := newRoster(func(e Event) { send(e.Device) })
		var wg sync.WaitGroup
		defer wg.Wait()
		defer found.Close()
		for {
			d, err := found.Next(ctx)
			if err != nil {
				return found.Err()
			}
			if c.wants(d) {
				wg.Go(func() {
					if dev := c.complete(ctx, d); !c.ignores(dev) {
						tvs.put(new(rosterEntry), dev)
					}
				})
			}
		}
	}), nil
}

// ignores reports whether dev is some other kind of device, not asked for by name.
func (cfg *ClientConfig) ignores(dev Device) bool {
	return cfg.UDN == "" && errors.Is(dev.Err, errUnrelated)
}

// FindFirst returns the first TV that has a CII endpoint. It waits for one to be
// switched on until ctx ends, and its error then says what was wrong with the
// last device that it saw, if any.
func FindFirst(ctx context.Context, cfg *ClientConfig) (Device, error) {
	events, err := Watch(ctx, cfg)
	if err != nil {
		return Device{}, err
	}
	defer events.Close()
	var passedOver error
	for e := range events.All() {
		if e.Kind == discovery.Lost {
			continue
		}
		if passedOver = e.Device.Err; passedOver == nil {
			return e.Device, nil
		}
	}
	err = cmp.Or(events.Err(), net.ErrClosed) // a shared node was closed
	if passedOver != nil {
		err = fmt.Errorf("%w (passed over: %w)", err, passedOver)
	}
	return Device{}, fmt.Errorf("dvbcss: find: %w", err)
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
	return stream.Go(ctx, maxUnreadDevices, func(ctx context.Context, send func(Event)) error {
		defer events.Close()
		tvs := newRoster(send)
		probes := make(map[string]*probe)
		defer func() {
			for _, p := range probes {
				p.stop()
			}
		}()
		for {
			e, err := events.Next(ctx)
			if err != nil {
				return events.Err()
			}
			if !c.wants(e.Device) {
				continue
			}
			id := strings.ToLower(cmp.Or(e.Device.UDN, e.Device.Location))
			p := cmp.Or(probes[id], &probe{cfg: &c, tvs: tvs})
			p.stop()
			if e.Kind == discovery.Lost {
				delete(probes, id)
				tvs.remove(&p.entry)
			} else {
				probes[id] = p
				p.start(ctx, e.Device)
			}
		}
	}), nil
}

// A probe asks one device for its endpoint until it has one, since a TV that is
// starting up may advertise before its application runs.
type probe struct {
	cfg    *ClientConfig
	tvs    *roster
	entry  rosterEntry
	cancel context.CancelFunc
	wg     sync.WaitGroup
}

func (p *probe) start(ctx context.Context, d discovery.Device) {
	ctx, p.cancel = context.WithCancel(ctx)
	p.wg.Go(func() {
		pause := backoff.Backoff{Max: maxProbePause}
		for reported := false; ; {
			dev := p.cfg.complete(ctx, d)
			switch {
			case ctx.Err() != nil:
				return
			case p.cfg.ignores(dev):
				p.tvs.remove(&p.entry)
				reported = false
			case !reported || dev.Err == nil:
				p.tvs.put(&p.entry, dev)
				reported = true
			}
			// Package discovery itself retries a failed description.
			if dev.Err == nil || d.Err != nil || pause.Wait(ctx) != nil {
				return
			}
		}
	})
}

func (p *probe) stop() {
	if p.cancel != nil {
		p.cancel()
	}
	p.wg.Wait()
}
