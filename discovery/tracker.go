package discovery

import (
	"bytes"
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/droplog"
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
	retry      bool        // whether a failed description is tried again
	emit       func(Event) // called under mu; must not block
	describing sync.WaitGroup
	fetches    fetchLimiter
	drops      droplog.Log

	mu         sync.Mutex
	entries    map[string][]*entry // by ID, in order of instance
	candidates int
}

// An entry is one device, with every candidate at which it is advertised.
type entry struct {
	id         string
	instance   int
	traits     string       // of the last working description that was shown
	candidates []*candidate // oldest first
	shown      *Device      // as last reported; nil before Found
	current    *candidate   // where shown came from; nil once that is lost
}

// A candidate is one way to a device: a location, as advertised by one sender.
type candidate struct {
	entry   *entry
	service ssdp.Service
	usns    map[string]bool // the advertisements that keep it alive
	device  *Device         // nil until an attempt to describe it has ended
	cancel  context.CancelFunc

	wakeup     *Wakeup
	wakeupType string // of the advertisement that gave wakeup
}

func (c *candidate) pending() bool { return c.device == nil }
func (c *candidate) works() bool   { return c.device != nil && c.device.Err == nil }
func (c *candidate) isIPv4() bool  { return c.service.From.Addr().Unmap().Is4() }

func newTracker(c *Config, emit func(Event)) *tracker {
	return &tracker{
		config: c, emit: emit, fetches: make(fetchLimiter, fetchSlots),
		drops: droplog.Log{Logger: c.Logger}, entries: map[string][]*entry{},
	}
}

func deviceID(s ssdp.Service) string { return cmp.Or(strings.ToLower(s.UDN()), s.Location) }

// see records an advertisement, and logs what that made it drop.
func (t *tracker) see(ctx context.Context, s ssdp.Service, changed bool) {
	header := s.Header.Get(wakeupHeader)
	wakeup := parseWakeup(header)
	if header != "" && wakeup == nil {
		t.drops.Drop(slog.LevelDebug, "WAKEUP header ignored: it has no MAC address", s.From.Addr(), "value", header)
	}
	if dropped := t.record(ctx, s, wakeup, changed); dropped != "" {
		t.drops.Drop(slog.LevelWarn, dropped, s.From.Addr(), "usn", s.USN)
	}
}

// record describes the candidate of s if that is new, or if the advertisement has
// changed, as it does when a device restarts. It says what it dropped, if anything.
func (t *tracker) record(ctx context.Context, s ssdp.Service, wakeup *Wakeup, changed bool) (dropped string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c, e := t.lookUp(s)
	if c == nil {
		if e != nil && t.trim(e) {
			dropped = "oldest location dropped: the device has too many"
		}
		if t.candidates >= maxCandidates {
			return "advertisement dropped: too many devices"
		}
		if e == nil {
			e = t.addEntry(deviceID(s))
		}
		c, changed = &candidate{entry: e, usns: map[string]bool{}, cancel: func() {}}, true
		t.candidates++
	}
	c.usns[s.USN] = true
	if name := t.config.LocationHeader; s.Header.Get(name) != "" && c.service.Header.Get(name) == "" {
		changed = true // not every advertisement of a device need have the header
	}
	if wakeup != nil || s.Type == c.wakeupType {
		c.wakeup, c.wakeupType = wakeup, s.Type
	}
	switch {
	case changed:
		c.service = s
		e.candidates = append(slices.DeleteFunc(e.candidates, func(other *candidate) bool { return other == c }), c)
		t.describe(ctx, c, e.delay(c))
	case !c.pending() && !c.device.Wakeup.equal(c.wakeup):
		c.setDevice(*c.device)
		if e.current == c {
			t.show(c)
		}
	}
	return dropped
}

// lookUp returns the candidate of s and its entry. If there is no such candidate,
// it returns the entry in which one would wait to be described, if any.
func (t *tracker) lookUp(s ssdp.Service) (_ *candidate, likely *entry) {
	for _, e := range t.entries[deviceID(s)] {
		likely = cmp.Or(likely, e)
		for _, c := range e.candidates {
			if c.service.From.Addr() != s.From.Addr() {
				continue
			}
			if c.service.Location == s.Location {
				return c, e
			}
			likely = e
		}
	}
	return nil, likely
}

// setDevice records an attempt to describe c.
func (c *candidate) setDevice(d Device) {
	d.Wakeup = c.wakeup
	c.device = &d
}

// delay returns how long to wait before describing c, which was just heard of.
// A device that is already shown at IPv6 has no IPv4 candidate worth waiting for.
func (e *entry) delay(c *candidate) time.Duration {
	if c.isIPv4() || e.current != nil && !e.current.isIPv4() {
		return 0
	}
	return ipv4HeadStart
}

// trim makes room in e for another candidate, and reports whether it had to.
func (t *tracker) trim(e *entry) bool {
	full := len(e.candidates) >= maxPerDevice
	if full {
		t.drop(e, slices.IndexFunc(e.candidates, func(c *candidate) bool { return c != e.current }))
	}
	return full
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
	c, e := t.lookUp(s)
	if c == nil {
		return
	}
	delete(c.usns, s.USN)
	if len(c.usns) == 0 {
		t.drop(e, slices.Index(e.candidates, c))
		t.settle(ctx, e)
	}
}

// settle decides what to show of e now that it has one candidate fewer.
func (t *tracker) settle(ctx context.Context, e *entry) {
	switch {
	case len(e.candidates) == 0:
		t.entries[e.id] = slices.DeleteFunc(t.entries[e.id], func(other *entry) bool { return other == e })
		if len(t.entries[e.id]) == 0 {
			delete(t.entries, e.id)
		}
		if e.shown != nil {
			t.emit(Event{Lost, *e.shown})
		}
	case e.current == nil:
		t.fallBack(ctx, e)
	}
}

// describe starts describing c afresh, after the delay.
func (t *tracker) describe(ctx context.Context, c *candidate, delay time.Duration) {
	c.cancel()
	attempts, cancel := context.WithCancel(ctx)
	c.device, c.cancel = nil, cancel
	s := c.service
	t.describing.Go(func() {
		defer cancel()
		if delay > 0 && !sleep(attempts, delay) {
			return
		}
		pause := backoff.Backoff{Min: 500 * time.Millisecond, Max: 30 * time.Second}
		for {
			d := t.fetch(attempts, s)
			t.mu.Lock()
			secondBox := attempts.Err() == nil && d.Err == nil && t.isSecondBox(attempts, c, d.traits())
			wanted := attempts.Err() == nil
			if wanted {
				c.setDevice(d)
				t.update(ctx, c, secondBox)
			}
			t.mu.Unlock()
			if !wanted || d.Err == nil {
				return
			}
			t.drops.Drop(slog.LevelDebug, "device not described", d.Addr, "err", d.Err)
			if !t.retry || pause.Wait(attempts) != nil {
				return
			}
		}
	})
}

// fetch makes one attempt to describe s. The result is void if ctx has ended.
func (t *tracker) fetch(ctx context.Context, s ssdp.Service) (d Device) {
	c := *t.config
	c.Logger = t.drops.About(s.From.Addr())
	t.fetches.do(ctx, func() { d = c.describe(ctx, s) })
	return d
}

// sleep waits for d, and reports false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// update decides what to show now that c has been described, or has failed.
func (t *tracker) update(ctx context.Context, c *candidate, secondBox bool) {
	if c.works() {
		t.place(ctx, c, secondBox)
	}
	e := c.entry
	vacant := e.current == nil || e.current == c || !e.current.pending() && !e.current.works()
	switch {
	case c.works() && c.device.traits() != e.traits: // it is new, or was renamed
		e.traits = c.device.traits()
		t.show(c)
		t.recheck(ctx, e)
	case c.works() && (vacant || e.replacesCurrent(c)):
		t.show(c)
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
			t.describe(ctx, c, 0)
		}
	}
	if !slices.ContainsFunc(e.candidates, (*candidate).pending) {
		t.show(cmp.Or(e.current, e.candidates[0]))
	}
}

func (t *tracker) show(c *candidate) {
	e := c.entry
	before := e.shown
	c.device.Instance = e.instance
	e.current, e.shown = c, c.device
	switch {
	case before == nil:
		t.emit(Event{Found, *e.shown})
	case !before.sameAs(e.shown):
		t.emit(Event{Changed, *e.shown})
	}
}

// sameAs reports whether a watcher who knows d need not be told of other. Two
// failures count as the same, whatever their causes.
func (d *Device) sameAs(other *Device) bool {
	return d.Location == other.Location && d.BootID == other.BootID && d.Name == other.Name &&
		d.ApplicationURL == other.ApplicationURL && (d.Err == nil) == (other.Err == nil) &&
		d.Wakeup.equal(other.Wakeup) && bytes.Equal(d.raw(), other.raw())
}

func (d *Device) raw() []byte {
	if d.Description == nil {
		return nil
	}
	return d.Description.Raw
}
