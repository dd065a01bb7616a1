package discovery

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Stream delivers values in order; see [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream of [Watch] whose reader is 16,384 events behind.
var ErrOverflow = stream.ErrOverflow

const maxUnread = 2 * maxCandidates

// An Event is news of one device.
type Event struct {
	Kind   EventKind
	Device Device // for Lost, as it was last reported
}

// An EventKind says what happened to a device.
type EventKind = ssdp.EventKind

// The kinds of event.
const (
	Found   = ssdp.Found   // the device is new, or back after being lost
	Changed = ssdp.Changed // it moved, restarted, or could be described at last
	Lost    = ssdp.Lost    // it said goodbye, or its advertisements expired
)

// Find searches for devices that offer any of the SSDP targets, and yields each
// one once, as soon as it is described. Those that could not be described come
// last, with [Device.Err] set. The stream ends by itself, within a few seconds.
//
// A device that has both address families is given at its IPv4 address. To that
// end, one that answers only by IPv6 comes about a second later.
func Find(ctx context.Context, targets []string, cfg *Config) (*Stream[Device], error) {
	return follow(ctx, cfg, func(node *ssdp.Node) (*Stream[ssdp.Service], error) {
		return node.Search(ctx, targets...)
	}, find)
}

// Watch reports the devices that offer any of the SSDP targets, and what becomes
// of them, until ctx ends or the stream is closed. A device that cannot be
// described is Found with [Device.Err] set, tried again with back-off, and
// Changed once that succeeds. IPv4 is preferred as by [Find], and a device that
// gains an IPv4 address later is Changed.
func Watch(ctx context.Context, targets []string, cfg *Config) (*Stream[Event], error) {
	return follow(ctx, cfg, func(node *ssdp.Node) (*Stream[ssdp.Event], error) {
		return node.Watch(ctx, targets...)
	}, watch)
}

// follow opens a stream of SSDP news and has run turn it into one of devices.
func follow[In, Out any](
	ctx context.Context,
	cfg *Config,
	open func(*ssdp.Node) (*Stream[In], error),
	run func(context.Context, *Config, *Stream[In], func(Out)) error,
) (*Stream[Out], error) {
	c := cfg.withDefaults()
	node, release, err := c.Network.openSSDP(c.Logger)
	if err != nil {
		return nil, err
	}
	news, err := open(node)
	if err != nil {
		_ = release()
		return nil, fmt.Errorf("discovery: %w", err)
	}
	return stream.Go(ctx, maxUnread, func(ctx context.Context, send func(Out)) error {
		defer func() { _, _ = news.Close(), release() }()
		if err := run(ctx, c, news, send); err != nil {
			return fmt.Errorf("discovery: %w", err)
		}
		return nil
	}), nil
}

func find(ctx context.Context, c *Config, services *Stream[ssdp.Service], send func(Device)) error {
	// A failure waits for the end, since another location may yet work.
	listed, failed := map[string]bool{}, map[string]Device{}
	t := newTracker(c, func(e Event) {
		switch id := e.Device.Key(); {
		case listed[id]:
		case e.Device.Err != nil:
			failed[id] = e.Device
		default:
			listed[id] = true
			delete(failed, id)
			send(e.Device)
		}
	})
	err := drain(ctx, services, func(s ssdp.Service) { t.see(ctx, s, false) })
	t.describing.Wait()
	for _, id := range slices.Sorted(maps.Keys(failed)) {
		send(failed[id])
	}
	return err
}

func watch(ctx context.Context, c *Config, events *Stream[ssdp.Event], send func(Event)) error {
	t := newTracker(c, send)
	t.retry = true
	defer t.describing.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	return drain(ctx, events, func(e ssdp.Event) {
		if e.Kind == ssdp.Lost {
			t.lose(ctx, e.Service)
		} else {
			t.see(ctx, e.Service, e.Kind == ssdp.Changed)
		}
	})
}

// drain passes each value of s to f until s or ctx ends.
func drain[T any](ctx context.Context, s *Stream[T], f func(T)) error {
	for {
		v, err := s.Next(ctx)
		if err != nil {
			return s.Err()
		}
		f(v)
	}
}
