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
	maxCandidates = 8192 // in all, as many as SSDP tracks; further ones are ignored
	maxPerDevice  = 16   // of one device; a further one displaces the oldest not shown

	// ipv4HeadStart is how long an IPv6 candidate waits before it is described, so
	// that a device with both families is shown at the same address every time. A
	// device may spread its answers over the MX of the search, which is a second.
	ipv4HeadStart = 1100 * time.Millisecond
)

// A tracker turns SSDP's news of services into news of devices. Each candidate is
// described in a goroutine of its own.
type tracker struct {
	config     *Config
	retry      bool                     // whether a failed description is tried again
	emit       func(id string, e Event) // called under mu; must not block
	describing sync.WaitGroup
	fetches    fetchLimiter

	mu         sync.Mutex
	entries    map[string]*entry
	candidates int
}

// An entry is one device, with every candidate at which it is advertised.
type entry struct {
	id         string
	candidates []*candidate // oldest first
	shown      *Device      // as last reported; nil before Found
	current    *candidate   // where shown came from; nil once that is lost
}

// A candidate is one way to a device: a location, as advertised by one sender.
type candidate struct {
	service ssdp.Service
	usns    map[string]bool // the advertisements that keep it alive
	device  *Device         // nil until an attempt to describe it has ended
	cancel  context.CancelFunc
}

func (c *candidate) pending() bool { return c.device == nil }
func (c *candidate) works() bool   { return c.device != nil && c.device.Err == nil }
func (c *candidate) isIPv4() bool  { return c.service.From.Addr().Unmap().Is4() }

func newTracker(c *Config, emit func(string, Event)) *tracker {
	return &tracker{config: c, emit: emit, fetches: make(fetchLimiter, fetchSlots), entries: map[string]*entry{}}
}

func deviceID(s ssdp.Service) string { return cmp.Or(strings.ToLower(s.UDN()), s.Location) }

// see records an advertisement. It describes the candidate if that is new, or if
// the advertisement has changed, as it does when a device restarts.
func (t *tracker) see(ctx context.Context, s ssdp.Service, changed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	id := deviceID(s)
	e := t.entries[id]
	if e == nil {
		e = &entry{id: id}
	}
	i := slices.IndexFunc(e.candidates, func(c *candidate) bool {
		return c.service.Location == s.Location && c.service.From.Addr() == s.From.Addr()
	})
	if i < 0 {
		if !t.makeRoom(e) {
			return
		}
		t.entries[id] = e
		t.candidates++
		i, changed = len(e.candidates), true
		e.candidates = append(e.candidates, &candidate{usns: map[string]bool{}, cancel: func() {}})
	}
	c := e.candidates[i]
	c.usns[s.USN] = true
	if changed {
		c.service = s
		e.candidates = append(slices.Delete(e.candidates, i, i+1), c)
		t.describe(ctx, e, c, e.delay(c))
	}
}

// delay returns how long to wait before describing c, which was just heard of.
// A device that is already shown at IPv6 has no IPv4 candidate worth waiting for.
func (e *entry) delay(c *candidate) time.Duration {
	if c.isIPv4() || e.current != nil && !e.current.isIPv4() {
		return 0
	}
	return ipv4HeadStart
}

// makeRoom reports whether e can be given another candidate.
func (t *tracker) makeRoom(e *entry) bool {
	if len(e.candidates) >= maxPerDevice {
		t.drop(e, slices.IndexFunc(e.candidates, func(c *candidate) bool { return c != e.current }))
	}
	return t.candidates < maxCandidates
}

func (t *tracker) drop(e *entry, i int) {
	e.candidates[i].cancel()
	if e.candidates[i] == e.current {
		e.current = nil
	}
	e.candidates = slices.Delete(e.candidates, i, i+1)
	t.candidates--
}

// lose forgets an advertisement, and the device with its last one.
func (t *tracker) lose(ctx context.Context, s ssdp.Service) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.entries[deviceID(s)]
	if e == nil {
		return
	}
	for i, c := range slices.Backward(e.candidates) {
		if c.service.Location == s.Location && c.service.From.Addr() == s.From.Addr() {
			delete(c.usns, s.USN)
			if len(c.usns) == 0 {
				t.drop(e, i)
			}
		}
	}
	switch {
	case len(e.candidates) == 0:
		delete(t.entries, e.id)
		if e.shown != nil {
			t.emit(e.id, Event{Lost, *e.shown})
		}
	case e.current == nil:
		t.fallBack(ctx, e)
	}
}

// describe starts describing c afresh, after the delay.
func (t *tracker) describe(ctx context.Context, e *entry, c *candidate, delay time.Duration) {
	c.cancel()
	attempts, cancel := context.WithCancel(ctx)
	c.device, c.cancel = nil, cancel
	s := c.service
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
			t.fetches.do(attempts, func() { d = t.config.describe(attempts, s) })
			t.mu.Lock()
			wanted := attempts.Err() == nil
			if wanted {
				c.device = &d
				t.update(ctx, e, c)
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

// update decides what to show of e now that c has been described, or has failed.
func (t *tracker) update(ctx context.Context, e *entry, c *candidate) {
	vacant := e.current == nil || e.current == c || !e.current.pending() && !e.current.works()
	switch {
	case c.works() && (vacant || e.replacesCurrent(c)):
		t.show(e, c)
	case vacant:
		t.fallBack(ctx, e)
	}
}

// replacesCurrent reports whether c replaces the current candidate, rather than being a
// second way to it. A device that is switched off cannot withdraw its old candidate.
// IPv4 replaces IPv6, which a device often has first.
func (e *entry) replacesCurrent(c *candidate) bool {
	was, now := e.current.service, c.service
	restarted := was.BootID != now.BootID
	if !restarted && c.isIPv4() && !e.current.isIPv4() {
		return true
	}
	sameLink := was.Interface == now.Interface && e.current.isIPv4() == c.isIPv4()
	return (restarted || sameLink) && slices.Index(e.candidates, c) > slices.Index(e.candidates, e.current)
}

// fallBack looks for another candidate when the current one is gone or has failed.
// Those that once worked may be stale, so they must prove themselves again. A
// failure is shown only when no candidate has a chance left.
func (t *tracker) fallBack(ctx context.Context, e *entry) {
	for _, c := range e.candidates {
		if c.works() {
			t.describe(ctx, e, c, 0)
		}
	}
	if !slices.ContainsFunc(e.candidates, (*candidate).pending) {
		t.show(e, cmp.Or(e.current, e.candidates[0]))
	}
}

func (t *tracker) show(e *entry, c *candidate) {
	before := e.shown
	e.current, e.shown = c, c.device
	switch {
	case before == nil:
		t.emit(e.id, Event{Found, *e.shown})
	case !before.sameAs(e.shown):
		t.emit(e.id, Event{Changed, *e.shown})
	}
}

// sameAs reports whether a watcher who knows d need not be told of other. Two
// failures count as the same, whatever their causes.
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
