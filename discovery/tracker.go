package discovery

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/backoff"
)

const (
	maxPlaces       = 8192 // in all, as many as SSDP tracks; further ones are ignored
	maxDevicePlaces = 16   // of one device; a further one displaces the oldest not shown

	// ipv4HeadStart is how long an IPv6 place waits before it is described, so
	// that a device with both families is shown at the same one every time. A
	// device may spread its answers over the MX of the search, which is a second.
	ipv4HeadStart = 1100 * time.Millisecond
)

// A tracker turns SSDP's news of services into news of devices. Each place is
// described in a goroutine of its own.
type tracker struct {
	config     *Config
	retry      bool                     // whether a failed description is tried again
	emit       func(id string, e Event) // called under mu; must not block
	describing sync.WaitGroup
	turns      turnstile

	mu      sync.Mutex
	entries map[string]*entry
	places  int
}

// An entry is one device, with every place at which it is advertised.
type entry struct {
	id      string
	places  []*place // oldest first
	shown   *Device  // as last reported; nil before Found
	current *place   // where shown came from; nil once that is lost
}

// A place is one location as advertised by one sender.
type place struct {
	service ssdp.Service
	usns    map[string]bool // the advertisements that keep it alive
	device  *Device         // nil until an attempt to describe it has ended
	cancel  context.CancelFunc
}

func (p *place) pending() bool { return p.device == nil }
func (p *place) works() bool   { return p.device != nil && p.device.Err == nil }
func (p *place) isIPv4() bool  { return p.service.From.Addr().Unmap().Is4() }

func newTracker(c *Config, emit func(string, Event)) *tracker {
	return &tracker{config: c, emit: emit, turns: make(turnstile, fetchTurns), entries: map[string]*entry{}}
}

func deviceID(s ssdp.Service) string { return cmp.Or(strings.ToLower(s.UDN()), s.Location) }

// see records an advertisement. It describes the place if that is new, or if
// the advertisement has changed, as it does when a device restarts.
func (t *tracker) see(ctx context.Context, s ssdp.Service, changed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	id := deviceID(s)
	e := t.entries[id]
	if e == nil {
		e = &entry{id: id}
	}
	i := slices.IndexFunc(e.places, func(p *place) bool {
		return p.service.Location == s.Location && p.service.From.Addr() == s.From.Addr()
	})
	if i < 0 {
		if !t.makeRoom(e) {
			return
		}
		t.entries[id] = e
		t.places++
		i, changed = len(e.places), true
		e.places = append(e.places, &place{usns: map[string]bool{}, cancel: func() {}})
	}
	p := e.places[i]
	p.usns[s.USN] = true
	if changed {
		p.service = s
		e.places = append(slices.Delete(e.places, i, i+1), p)
		t.describe(ctx, e, p, e.delay(p))
	}
}

// delay returns how long to wait before describing p, which was just heard of.
// A device that is already shown at IPv6 has no IPv4 place worth waiting for.
func (e *entry) delay(p *place) time.Duration {
	if p.isIPv4() || e.current != nil && !e.current.isIPv4() {
		return 0
	}
	return ipv4HeadStart
}

// makeRoom reports whether e can be given another place.
func (t *tracker) makeRoom(e *entry) bool {
	if len(e.places) >= maxDevicePlaces {
		t.drop(e, slices.IndexFunc(e.places, func(p *place) bool { return p != e.current }))
	}
	return t.places < maxPlaces
}

func (t *tracker) drop(e *entry, i int) {
	e.places[i].cancel()
	if e.places[i] == e.current {
		e.current = nil
	}
	e.places = slices.Delete(e.places, i, i+1)
	t.places--
}

// lose forgets an advertisement, and the device with its last one.
func (t *tracker) lose(ctx context.Context, s ssdp.Service) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.entries[deviceID(s)]
	if e == nil {
		return
	}
	for i, p := range slices.Backward(e.places) {
		if p.service.Location == s.Location && p.service.From.Addr() == s.From.Addr() {
			if delete(p.usns, s.USN); len(p.usns) == 0 {
				t.drop(e, i)
			}
		}
	}
	switch {
	case len(e.places) == 0:
		delete(t.entries, e.id)
		if e.shown != nil {
			t.emit(e.id, Event{Lost, *e.shown})
		}
	case e.current == nil:
		t.fallBack(ctx, e)
	}
}

// describe starts describing p afresh, after the delay.
func (t *tracker) describe(ctx context.Context, e *entry, p *place, delay time.Duration) {
	p.cancel()
	attempts, cancel := context.WithCancel(ctx)
	p.device, p.cancel = nil, cancel
	s := p.service
	t.describing.Go(func() {
		defer cancel()
		if delay > 0 {
			select {
			case <-time.After(delay):
			case <-attempts.Done():
				return
			}
		}
		pause := backoff.Backoff{Min: 500 * time.Millisecond, Max: 30 * time.Second}
		for {
			var d Device
			t.turns.pass(attempts, func() { d = t.config.describe(attempts, s) })
			t.mu.Lock()
			wanted := attempts.Err() == nil
			if wanted {
				p.device = &d
				t.settle(ctx, e, p)
			}
			t.mu.Unlock()
			if !wanted || d.Err == nil {
				return
			}
			t.config.Logger.Debug("device not described", "from", d.Addr, "err", d.Err)
			if !t.retry || pause.Wait(attempts) != nil {
				return
			}
		}
	})
}

// settle decides what to show of e now that p has been described, or has failed.
func (t *tracker) settle(ctx context.Context, e *entry, p *place) {
	vacant := e.current == nil || e.current == p || !e.current.pending() && !e.current.works()
	switch {
	case p.works() && (vacant || e.succeeds(p)):
		t.show(e, p)
	case vacant:
		t.fallBack(ctx, e)
	}
}

// succeeds reports whether p replaces the current place, rather than being a
// second way to it. A device that is switched off cannot withdraw its old place.
// IPv4 replaces IPv6, which a device often has first.
func (e *entry) succeeds(p *place) bool {
	was, now := e.current.service, p.service
	restarted := was.BootID != now.BootID
	if !restarted && p.isIPv4() && !e.current.isIPv4() {
		return true
	}
	sameLink := was.Interface == now.Interface && e.current.isIPv4() == p.isIPv4()
	return (restarted || sameLink) && slices.Index(e.places, p) > slices.Index(e.places, e.current)
}

// fallBack looks for another place when the current one is gone or has failed.
// Those that once worked may be stale, so they must prove themselves again. A
// failure is shown only when no place has a chance left.
func (t *tracker) fallBack(ctx context.Context, e *entry) {
	for _, p := range e.places {
		if p.works() {
			t.describe(ctx, e, p, 0)
		}
	}
	if !slices.ContainsFunc(e.places, (*place).pending) {
		t.show(e, cmp.Or(e.current, e.places[0]))
	}
}

func (t *tracker) show(e *entry, p *place) {
	before := e.shown
	e.current, e.shown = p, p.device
	switch {
	case before == nil:
		t.emit(e.id, Event{Found, *e.shown})
	case !before.sameAs(e.shown):
		t.emit(e.id, Event{Changed, *e.shown})
	}
}

// sameAs reports whether other is no news after d. One failure is like another.
func (d *Device) sameAs(other *Device) bool {
	return d.Location == other.Location && d.BootID == other.BootID && d.Name == other.Name &&
		d.ApplicationURL == other.ApplicationURL && (d.Err == nil) == (other.Err == nil) &&
		bytes.Equal(d.raw(), other.raw())
}

func (d *Device) raw() []byte {
	if d.Description == nil {
		return nil
	}
	return d.Description.Raw
}
