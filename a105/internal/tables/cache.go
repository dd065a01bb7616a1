package tables

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

// ErrExpired reports a TPT whose expireDate has passed. It is not used.
var ErrExpired = errors.New("past its expireDate")

// Config configures a [Cache].
type Config struct {
	// Client fetches tables. If it is nil, nothing is fetched.
	Client *http.Client

	// MaxSegments and MaxBytes bound what is kept. Past either, the least recently
	// used segment is evicted, but never the current or the most recently used one.
	// Defaults: 64 and 64 MiB.
	MaxSegments, MaxBytes int

	// Delay picks the wait for a positive spread. Default: uniformly at random.
	Delay func(spread time.Duration) time.Duration
}

// A Result says what has happened to one segment since the last [Cache.Take].
type Result struct {
	Locator string
	Tables  tpt.Bundle // what is held now, as [Cache.Get] gives it
	Changed bool       // a table came, changed or expired; one that did not keeps its pointer
	Err     error      // the latest failure, if there was one
}

// A Cache holds tables and keeps them fresh. It is safe for concurrent use.
// The tables that it takes and gives are shared, and must not be modified.
type Cache struct {
	cfg   Config
	ready chan struct{}
	life  lifetime.Group

	mu       sync.Mutex
	segments []*segment // least recently used first
	current  *segment
	timer    *time.Timer // fires at the next fetch or expiry
}

// New returns an empty cache, which must be closed.
func New(cfg Config) *Cache {
	if cfg.MaxSegments <= 0 {
		cfg.MaxSegments = 64
	}
	if cfg.MaxBytes <= 0 {
		cfg.MaxBytes = 64 << 20
	}
	if cfg.Delay == nil {
		cfg.Delay = rand.N[time.Duration]
	}
	return &Cache{cfg: cfg, ready: make(chan struct{}, 1)}
}

// Want has the tables that t names fetched, after t's spread, unless they are
// held in the version that t asks for. A fetch that is planned already keeps its
// time if that is within t's spread. Otherwise each repeat of a trigger would pick
// a new random delay, and receivers would no longer be spread evenly.
func (c *Cache) Want(t trigger.Trigger) {
	var delay time.Duration
	if t.Spread > 0 {
		delay = c.cfg.Delay(t.Spread)
	}
	c.update(func(now time.Time) {
		s := c.use(t.Locator)
		s.named = true
		at := now.Add(delay)
		needed := t.HasVersion && s.announce(t.Version, at) || s.tpt.table == nil || t.HasEvent && s.wanted
		if needed && (!s.wanted || s.wantAt.After(now.Add(t.Spread))) {
			s.wanted, s.wantAt = true, at
		}
	})
}

// SetCurrent names the segment on air, or none if locator is empty. That
// segment alone is checked at its updatingTime, fetched again when it expires,
// and retried without end, after a failure or while its server lags. Its first
// fetch is left to [Cache.Want].
func (c *Cache) SetCurrent(locator string) {
	c.update(func(now time.Time) {
		c.current = nil
		if locator != "" {
			c.current = c.use(locator)
			c.current.named = true
			if c.current.behind() {
				c.current.request(now)
			}
		}
	})
}

// Put adds tables from the broadcast to those held for locator. Where b has a nil
// table, the held one stays. Changes are ready for Take when Put returns. A TPT
// that has expired is refused with [ErrExpired].
func (c *Cache) Put(locator string, b tpt.Bundle) error {
	in := measure(b)
	err := net.ErrClosed
	c.update(func(now time.Time) {
		if err = checkExpiry(b.TPT, now); err == nil {
			s := c.use(locator)
			s.named = true
			s.put(in, now)
		}
	})
	if err != nil {
		return fmt.Errorf("tables of %q: %w", locator, err)
	}
	return nil
}

// Get returns the tables held for locator. Any of them may be nil.
func (c *Cache) Get(locator string) tpt.Bundle {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := c.index(locator); i >= 0 {
		return c.segments[i].bundle()
	}
	return tpt.Bundle{}
}

// Pending reports whether the cache is trying to get a TPT for locator: its
// first, or a version that a trigger announced. A routine check for updates does
// not count. When it succeeds or gives up, there is a [Result].
func (c *Cache) Pending(locator string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	i := c.index(locator)
	return i >= 0 && c.cfg.Client != nil && c.segments[i].wanted
}

// Ready receives a value when there may be something to take. It is never closed.
func (c *Cache) Ready() <-chan struct{} { return c.ready }

// Take returns and clears the waiting results, at most one for each segment.
func (c *Cache) Take() []Result {
	c.mu.Lock()
	defer c.mu.Unlock()
	var results []Result
	for _, s := range c.segments {
		if s.hasResult() {
			results = append(results, Result{Locator: s.locator, Tables: s.bundle(), Changed: s.changed, Err: s.err})
			s.changed, s.finished, s.err = false, false, nil
		}
	}
	return results
}

// Reset forgets all tables and results and abandons all fetches, as a channel
// change requires.
func (c *Cache) Reset() { c.update(func(time.Time) { c.clear() }) }

// Close resets the cache, makes it ignore later calls, and waits for the fetches
// to end.
func (c *Cache) Close() error {
	c.update(func(time.Time) {
		c.clear()
		c.life.Stop()
	})
	c.life.Close()
	if c.cfg.Client != nil {
		c.cfg.Client.CloseIdleConnections() // also ends the dials of abandoned requests
	}
	return nil
}

func (c *Cache) clear() {
	for _, s := range c.segments {
		s.cancelFetch()
	}
	c.segments, c.current = nil, nil
}

func (c *Cache) index(locator string) int {
	return slices.IndexFunc(c.segments, func(s *segment) bool { return s.locator == locator })
}

// use returns the segment of locator, creating it if there is none, and marks it
// as the most recently used.
func (c *Cache) use(locator string) *segment {
	var s *segment
	if i := c.index(locator); i >= 0 {
		s = c.segments[i]
		c.segments = slices.Delete(c.segments, i, i+1)
	} else {
		s = newSegment(locator)
	}
	c.segments = append(c.segments, s)
	return s
}

// evict brings the cache within its bounds.
func (c *Cache) evict() {
	size := 0
	for _, s := range c.segments {
		size += s.size()
	}
	for i := 0; i < len(c.segments)-1 && (len(c.segments) > c.cfg.MaxSegments || size > c.cfg.MaxBytes); {
		s := c.segments[i]
		if s == c.current {
			i++
			continue
		}
		size -= s.size()
		s.cancelFetch()
		c.segments = slices.Delete(c.segments, i, i+1)
	}
}
