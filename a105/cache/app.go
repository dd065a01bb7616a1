package cache

import (
	"context"
	"net/url"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/tpt"
)

const noVersion = -1

// An app is an application as one TPT announced it. Each TPT has its own, so the
// cache can hold two versions of one application.
type app struct {
	name      lifecycle.App
	table     *table
	id        uint16 // in the table
	entry     string // the canonical URL that launches it
	version   int    // noVersion unless it has a globalID and an appVersion
	frequency *tpt.Frequency
	expires   time.Time

	code    *fileSet // shared by the apps of one version
	content *fileSet

	// launchedAs is the active or suspended application that runs this version, or
	// zero. It differs from name if another segment announced the same files.
	launchedAs lifecycle.App

	due     time.Time          // of the next attempt to fetch; zero if none is planned
	cancel  context.CancelFunc // ends the attempt in progress; nil if there is none
	pauses  backoff.Backoff
	err     error         // why code is incomplete, since the last attempt began
	changed chan struct{} // closed when there is news of code; nil if nobody waits
}

func (a *app) launched() bool { return a.launchedAs != lifecycle.App{} }

// notify wakes those who wait to launch a.
func (a *app) notify() {
	if a.changed != nil {
		close(a.changed)
		a.changed = nil
	}
}

// stop abandons the fetching of a.
func (a *app) stop() {
	if a.cancel != nil {
		a.cancel()
	}
	a.due, a.cancel = time.Time{}, nil
	a.notify()
}

// A closeness says how an app's table relates to what is on air.
type closeness int

const (
	gone      closeness = iota // it was replaced, has expired or its channel was left
	elsewhere                  // it is a past or a coming segment's
	current
)

func (c *Cache) closeness(a *app) closeness {
	switch {
	case a.table.tpt == nil:
		return gone
	case a.table.locator != c.onAir:
		return elsewhere
	}
	return current
}

// latest returns the app last announced among those that match, or nil.
func (c *Cache) latest(match func(*app) bool) *app {
	for _, a := range slices.Backward(c.apps) {
		if match(a) {
			return a
		}
	}
	return nil
}

// find returns the file that an application holds for u and a User-Agent, or nil.
// It also reports whether u is a real-time feed.
func (c *Cache) find(u *url.URL, agent string) (held *file, feed bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.dropExpired() // the clock may have been set
	key := u.String()
	// The first set that u belongs to decides, so that two versions are not mixed.
	// A table that has gone no longer says that a file is up to date.
	has := func(s *fileSet) (belongs bool) {
		held, feed, belongs = s.find(u, key)
		return belongs
	}
	for _, match := range []func(*app) bool{
		func(a *app) bool { return a.launched() && has(a.code) },
		func(a *app) bool { return c.closeness(a) == current && (has(a.content) || has(a.code)) },
		func(a *app) bool {
			return (c.closeness(a) == elsewhere || a.launched()) && (has(a.content) || has(a.code))
		},
		func(a *app) bool { return a.code.archive.find(u) != nil && has(a.code) }, // no server has it
	} {
		if c.latest(match) != nil {
			break
		}
	}
	if held != nil && !held.suits(agent) {
		return nil, false
	}
	return held, feed
}

// earlier returns the latest copy of a file that any application holds, or nil.
func (c *Cache) earlier(at, agent string) *file {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, a := range slices.Backward(c.apps) {
		for _, f := range []*file{a.code.files[at], a.content.files[at]} {
			if f != nil && f.suits(agent) {
				return f
			}
		}
	}
	return nil
}
