package tables

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"time"
)

const (
	maxFetches  = 4  // at once
	maxPrefetch = 16 // future segments taken from one UrlList

	// maxSleep bounds a wait, since a timer does not notice when the clock is set or
	// the receiver has been in standby, and an expireDate is a time of day.
	maxSleep = time.Minute
)

// update runs change under the lock, unless the cache is closed, and then does
// whatever has become due. Every change of state goes through it.
func (c *Cache) update(change func(now time.Time)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.life.Closed() {
		return
	}
	now := time.Now()
	change(now)
	for _, s := range c.segments {
		if s.expire(now) && s == c.current {
			s.request(s.storedAt.Add(minPause)) // at once, unless the table has only just come
		}
	}
	c.prefetch(now)
	c.evict()
	c.startFetches(now)
	c.setTimer(now)
	if slices.ContainsFunc(c.segments, (*segment).hasResult) {
		select {
		case c.ready <- struct{}{}:
		default:
		}
	}
}

// prefetch follows a UrlList that has not been followed yet. The list of a
// segment that was itself prefetched waits until the broadcast names that
// segment, so that a chain of lists cannot make the receiver crawl.
func (c *Cache) prefetch(now time.Time) {
	i := slices.IndexFunc(c.segments, func(s *segment) bool { return s.named && s.newList })
	if i < 0 || c.cfg.Client == nil {
		return
	}
	s := c.segments[i]
	s.newList = false
	base, err := url.Parse(s.url)
	if err != nil {
		base = new(url.URL)
	}
	refs := s.list.table.TPTs
	// Backwards, so that the nearest segment is the first fetched and the last evicted.
	for _, ref := range slices.Backward(refs[:min(len(refs), maxPrefetch)]) {
		locator, address, err := locate(base, ref)
		if err != nil {
			s.err = err
			continue
		}
		if next := c.use(locator); next.tpt.table == nil && !next.wanted {
			next.url = address
			next.request(now)
		}
	}
	c.use(s.locator)
}

// due returns when s is to be fetched next, or the zero time.
func (c *Cache) due(s *segment) time.Time {
	switch {
	case c.cfg.Client == nil || s.cancel != nil:
		return time.Time{}
	case s.wanted:
		return later(s.wantAt, s.retryAt)
	case s == c.current && !s.checkAt.IsZero():
		return later(s.checkAt, s.retryAt)
	}
	return time.Time{}
}

// startFetches starts the fetches that are due, most recently used first. The
// current segment never waits: if maxFetches are running, the fetch of the least
// recently used segment is cancelled for it.
func (c *Cache) startFetches(now time.Time) {
	running := 0
	for _, s := range c.segments {
		if s.cancel != nil {
			running++
		}
	}
	if c.current != nil && reached(c.due(c.current), now) {
		if running == maxFetches {
			c.segments[slices.IndexFunc(c.segments, func(s *segment) bool { return s.cancel != nil })].cancelFetch()
			running--
		}
		c.start(c.current)
		running++
	}
	for _, s := range slices.Backward(c.segments) {
		if running < maxFetches && reached(c.due(s), now) {
			c.start(s)
			running++
		}
	}
}

func (c *Cache) start(s *segment) {
	ctx, cancel := context.WithCancel(context.Background())
	s.cancel = cancel
	address := s.url
	c.life.Go(func() {
		defer cancel()
		var in contents
		var foreignAMT error
		b, err := download(ctx, c.cfg.Client, address)
		if err == nil {
			foreignAMT = keepOwnAMT(b, s.locator)
			in = measure(*b)
		}
		c.update(func(now time.Time) {
			if ctx.Err() != nil {
				return // abandoned
			}
			s.cancel = nil
			if err == nil {
				err = checkExpiry(in.tpt.table, now)
			}
			if err != nil {
				s.failed(err, now, s == c.current)
			} else {
				s.err = cmp.Or(foreignAMT, s.err)
				s.fetched(in, now, s == c.current)
			}
		})
	})
}

// setTimer has update run at the next fetch or expiry. A fetch that is due
// already is waiting for another to end, which runs update too.
func (c *Cache) setTimer(now time.Time) {
	var next time.Time
	for _, s := range c.segments {
		for _, t := range [...]time.Time{c.due(s), expiry(s.tpt.table)} {
			if t.After(now) && (next.IsZero() || t.Before(next)) {
				next = t
			}
		}
	}
	wait := min(next.Sub(now), maxSleep)
	switch {
	case c.timer != nil && next.IsZero():
		c.timer.Stop()
	case c.timer != nil:
		c.timer.Reset(wait)
	case !next.IsZero():
		c.timer = time.AfterFunc(wait, func() { c.update(func(time.Time) {}) })
	}
}

// reached reports whether t is set and has come.
func reached(t, now time.Time) bool { return !t.IsZero() && !t.After(now) }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
