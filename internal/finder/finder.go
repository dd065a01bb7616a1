// Package finder turns the devices that package discovery reports into the TVs
// of one standard. It is the Find, FindFirst and Watch of every client.
//
// It lies below discovery, so it names that package's types by parameters: S is
// discovery.Device, and D is the client's own type of device.
package finder

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/stream"
)

const (
	defaultMaxUnread = 1 << 14

	// The longest pause between probes of one device. It is shorter for First,
	// since somebody is waiting.
	maxWatchPause = 30 * time.Second
	maxFirstPause = 10 * time.Second
)

// The values of discovery.EventKind.
const (
	found   = "found"
	changed = "changed"
	lost    = "lost"
)

// event is the shape of discovery.Event, and of each client's Event.
type event[K ~string, D any] = struct {
	Kind   K
	Device D
}

// Keyed is what this package needs of discovery.Device.
type Keyed interface {
	// Key tells a device from the others, even from one with the same UDN.
	Key() string
}

// A Finder says how one standard recognises its TVs.
type Finder[S Keyed, D any] struct {
	// ID returns "" for a device that is to be ignored.
	ID func(S) string

	// Probe asks a device for what the client needs to dial it. It is called
	// concurrently, and returns when ctx ends.
	Probe func(context.Context, S) Result[D]

	// MaxUnread is the limit of each stream. Default: 16,384.
	MaxUnread int

	// Interfaces and Stack are those of the discovery.Network that is searched.
	// The error of [First] names the interfaces that are not up.
	Interfaces []string
	Stack      netif.Stack
}

// key returns the key of s, or "" if it is to be ignored.
func (f Finder[S, D]) key(s S) string {
	if f.ID(s) == "" {
		return ""
	}
	return s.Key()
}

// A Result is the outcome of one probe.
type Result[D any] struct {
	Device    D
	Err       error  // why the device cannot be dialled
	Retry     bool   // asking again may mend Err, as when the TV is still starting up
	Unrelated bool   // it is some other kind of device, and is not listed
	Endpoint  string // if set, devices with the same one are listed once, as the first of them
}

// Find probes each device of a search, and yields it as soon as that is done.
// It closes search.
func Find[S Keyed, D any](ctx context.Context, f Finder[S, D], search *stream.Stream[S]) *stream.Stream[D] {
	return stream.Go(ctx, cmp.Or(f.MaxUnread, defaultMaxUnread), func(ctx context.Context, send func(D)) error {
		tvs := newRoster(func(_ string, dev D) { send(dev) })
		var wg sync.WaitGroup
		defer wg.Wait()
		defer search.Close()
		for {
			s, err := search.Next(ctx)
			if err != nil {
				return search.Err()
			}
			if id := f.key(s); id != "" {
				wg.Go(func() { tvs.put(id, f.Probe(ctx, s)) })
			}
		}
	})
}

// Watch reports the devices that [Find] would list, and what becomes of them.
// One that cannot be dialled is reported once, and again when a probe succeeds.
// It closes events. Out is the client's Event; the other types are inferred.
func Watch[Out ~event[K, D], In ~event[K, S], K ~string, S Keyed, D any](
	ctx context.Context, f Finder[S, D], events *stream.Stream[In],
) *stream.Stream[Out] {
	return stream.Go(ctx, cmp.Or(f.MaxUnread, defaultMaxUnread), func(ctx context.Context, send func(Out)) error {
		tvs := newRoster(func(kind string, dev D) { send(Out{K(kind), dev}) })
		return probeAll(ctx, f, events, func(ctx context.Context, id string, s S) {
			failureListed := false
			f.repeat(ctx, s, maxWatchPause, func(r Result[D]) {
				if r.Err == nil || r.Unrelated || !failureListed {
					tvs.put(id, r)
				}
				failureListed = !r.Unrelated
			})
		}, tvs.remove)
	})
}

// First returns the first device that can be dialled. If ctx or events ends
// before there is one, the error adds whatever may explain that. It closes events.
func First[In ~event[K, S], K ~string, S Keyed, D any](ctx context.Context, f Finder[S, D], events *stream.Stream[In]) (D, error) {
	probing, stop := context.WithCancel(ctx)
	defer stop()
	var (
		mu               sync.Mutex
		first            *D
		fault, unrelated error // of the last TV, and of the last device of another kind
	)
	report := func(r Result[D]) {
		mu.Lock()
		defer mu.Unlock()
		switch {
		case r.Unrelated:
			unrelated = r.Err
		case r.Err != nil:
			fault = r.Err
		case first == nil:
			first = &r.Device
			stop()
		}
	}
	err := probeAll(probing, f, events, func(ctx context.Context, _ string, s S) {
		f.repeat(ctx, s, maxFirstPause, report)
	}, func(string) {})
	if first != nil {
		return *first, nil
	}

	err = cmp.Or(context.Cause(ctx), err, net.ErrClosed) // the last: a shared SSDP node was closed
	if fault = cmp.Or(fault, unrelated); fault != nil {
		err = fmt.Errorf("%w (passed over: %w)", err, fault)
	}
	if absent := netif.CheckNames(f.Stack, f.Interfaces); absent != nil {
		err = fmt.Errorf("%w (%w)", err, absent)
	}
	var none D
	return none, err
}

// probeAll runs probe in a goroutine for each device that is found or changed,
// and calls forget for each that is lost. Either way it first stops the device's
// previous probe, so that an old result never comes after a newer one.
func probeAll[In ~event[K, S], K ~string, S Keyed, D any](
	ctx context.Context, f Finder[S, D], events *stream.Stream[In],
	probe func(ctx context.Context, id string, s S), forget func(id string),
) error {
	defer events.Close()
	stops := make(map[string]func()) // by ID; each waits for its probe to return
	defer func() {
		for _, stop := range stops {
			stop()
		}
	}()
	for {
		next, err := events.Next(ctx)
		if err != nil {
			return events.Err()
		}
		e := event[K, S](next)
		id := f.key(e.Device)
		if id == "" {
			continue
		}
		if stop, ok := stops[id]; ok {
			stop()
			delete(stops, id)
		}
		if e.Kind == lost {
			forget(id)
			continue
		}
		probing, cancel := context.WithCancel(ctx)
		var wg sync.WaitGroup
		wg.Go(func() { probe(probing, id, e.Device) })
		stops[id] = func() {
			cancel()
			wg.Wait()
		}
	}
}

// repeat probes s, with back-off, until it can be dialled or asking is no use.
func (f Finder[S, D]) repeat(ctx context.Context, s S, maxPause time.Duration, report func(Result[D])) {
	pause := backoff.Backoff{Max: maxPause}
	for {
		r := f.Probe(ctx, s)
		if ctx.Err() != nil {
			return
		}
		report(r)
		if r.Err == nil || !r.Retry || pause.Wait(ctx) != nil {
			return
		}
	}
}
