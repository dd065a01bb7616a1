package cd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/stream"
)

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
	return stream.Go(ctx, c.MaxUnread, func(ctx context.Context, send func(Device)) error {
		var wg sync.WaitGroup
		defer wg.Wait()
		defer found.Close()
		for {
			d, err := found.Next(ctx)
			if err != nil {
				return wrap("find", found.Err())
			}
			wg.Go(func() {
				if dev := c.complete(ctx, d); !isUnrelated(dev) {
					send(dev)
				}
			})
		}
	}), nil
}

func isUnrelated(dev Device) bool {
	return errors.Is(dev.Err, errNoApp) && !strings.Contains(dev.Type, "primaryDevice")
}

// FindFirst returns the first TV that has an endpoint. It waits for one to be
// switched on until ctx ends, and its error then says what was wrong with the
// last device that it saw, if any.
func FindFirst(ctx context.Context, cfg *Config) (Device, error) {
	c := cfg.withDefaults()
	dev, err := c.await(ctx, "", "")
	return dev, wrap("find", err)
}

// await watches for a TV with an endpoint other than staleURL, and with the
// given UDN unless that is empty.
func (cfg *Config) await(ctx context.Context, udn, staleURL string) (Device, error) {
	watching, stop := context.WithCancel(ctx)
	defer stop()
	events, err := discovery.Watch(watching, targets(), cfg.discovery())
	if err != nil {
		return Device{}, err
	}
	defer events.Close()

	var (
		wg        sync.WaitGroup
		mu        sync.Mutex
		first     Device
		lastFault error
	)
	report := func(dev Device) {
		mu.Lock()
		defer mu.Unlock()
		if dev.Err != nil {
			lastFault = dev.Err
		} else if first.WSURL == "" && dev.WSURL != staleURL {
			first = dev
			stop()
		}
	}
	probes := make(map[string]context.CancelFunc) // by UDN
	for e := range events.All() {
		if udn != "" && !strings.EqualFold(e.Device.UDN, udn) {
			continue
		}
		if cancel, ok := probes[e.Device.UDN]; ok {
			cancel()
			delete(probes, e.Device.UDN)
		}
		if e.Kind != discovery.Lost {
			ctx, cancel := context.WithCancel(watching)
			probes[e.Device.UDN] = cancel
			wg.Go(func() { cfg.probe(ctx, e.Device, report) })
		}
	}
	stop()
	wg.Wait()

	cause := cmp.Or(events.Err(), net.ErrClosed) // a shared node was closed
	switch {
	case first.WSURL != "":
		return first, nil
	case lastFault != nil:
		return Device{}, fmt.Errorf("%w (passed over: %w)", cause, lastFault)
	}
	return Device{}, cause
}

// probe reports on d until it has an endpoint: a TV that is starting up may
// advertise before its ATSC application answers.
func (cfg *Config) probe(ctx context.Context, d discovery.Device, report func(Device)) {
	var pause backoff.Backoff
	for {
		dev := cfg.complete(ctx, d)
		if ctx.Err() != nil {
			return
		}
		report(dev)
		if dev.Err == nil || d.Err != nil || d.ApplicationURL == "" || pause.Wait(ctx) != nil {
			return
		}
	}
}
