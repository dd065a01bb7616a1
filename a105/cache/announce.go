package cache

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/tpt"
)

const (
	maxTables     = 64 // as many as the engine keeps
	diffusionStep = 10 * time.Millisecond
)

// A table is one TPT of one segment.
type table struct {
	locator string
	tpt     *tpt.TPT // nil once it is replaced, has expired or its channel is left
}

// Refilter asks [Config.Filter] again, as it must when the viewer's answers change.
// Content items that now suit are fetched, and those that do not are dropped.
func (c *Cache) Refilter() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.reading != nil {
		c.refilterDue = true
		c.reading.interrupt()
	}
}

// refilter carries out a call of [Cache.Refilter], if there has been one. Like all
// announcing, it runs on the goroutine that follows the engine, so that old answers
// cannot overwrite new ones.
func (c *Cache) refilter() {
	c.mu.Lock()
	due := c.refilterDue
	c.refilterDue = false
	tables := map[*app]*tpt.TPT{}
	for _, a := range c.apps {
		if due && a.table.tpt != nil {
			tables[a] = a.table.tpt
		}
	}
	c.mu.Unlock()
	for a, t := range tables {
		listed := &t.Apps[slices.IndexFunc(t.Apps, func(l tpt.App) bool { return l.ID == a.id })]
		content, _ := c.contentOf(t, listed) // what is left out was logged at first
		full := false
		c.update(func() {
			before := a.content.sources
			if !slices.Contains(c.apps, a) || slices.Equal(before, content) {
				return
			}
			a.content.setSources(content)
			if full = !c.makeRoom(a, 0); full {
				a.content.setSources(before)
			}
			a.stop()
			a.due = time.Now().Add(diffusionDelay(listed))
		})
		if full {
			c.cfg.Logger.Warn("content items not prepared", "app", a.name.ID, "err", errNoRoom)
		}
	}
}

// announceTable prepares the applications of a segment's TPT, which is nil if the
// segment has none any more.
func (c *Cache) announceTable(locator string, announced *tpt.TPT) {
	var t *table
	c.update(func() {
		if !slices.ContainsFunc(c.tables, func(t *table) bool { return t.tpt == announced && t.locator == locator }) {
			t = c.useTable(locator, announced)
		}
	})
	if t == nil {
		return
	}
	if n := len(announced.Apps) - maxApps; n > 0 {
		c.cfg.Logger.Warn("too many applications to prepare", "segment", locator, "applications", n)
	}
	for i := range announced.Apps[:min(len(announced.Apps), maxApps)] {
		// These are fetched only if the engine activates them all the same.
		listed := &announced.Apps[i]
		if expired := !listed.ExpireDate.IsZero() && time.Now().After(listed.ExpireDate); !expired && !listed.Test {
			c.announce(t, announced, listed, diffusionDelay(listed))
		}
	}
}

// useTable returns the table for a segment's TPT, or nil if that is nil. It forgets
// any other TPT of the segment.
func (c *Cache) useTable(locator string, announced *tpt.TPT) *table {
	t := &table{locator: locator, tpt: announced}
	if i := slices.IndexFunc(c.tables, func(t *table) bool { return t.locator == locator }); i >= 0 {
		if held := c.tables[i]; held.tpt == announced {
			t, c.tables = held, slices.Delete(c.tables, i, i+1)
		} else {
			c.forget(held)
		}
	}
	if announced == nil {
		return nil
	}
	if c.tables = append(c.tables, t); len(c.tables) > maxTables {
		c.forget(c.tables[0])
	}
	return t
}

// forget stops fetching for t. What its applications hold stays, for reuse.
func (c *Cache) forget(t *table) {
	t.tpt = nil
	c.tables = slices.DeleteFunc(c.tables, func(held *table) bool { return held == t })
	for _, a := range c.apps {
		if a.table == t {
			a.stop()
		}
	}
}

func (c *Cache) announced(t *table, id uint16) *app {
	return c.latest(func(a *app) bool { return a.table == t && a.id == id })
}

func (c *Cache) moveLast(a *app) {
	if i := slices.Index(c.apps, a); i >= 0 {
		c.apps = append(slices.Delete(c.apps, i, i+1), a)
	}
}

// announce adds an application of t, whose TPT is from, to be fetched after delay.
func (c *Cache) announce(t *table, from *tpt.TPT, listed *tpt.App, delay time.Duration) {
	a := &app{
		name:  lifecycle.App{Kind: lifecycle.TDO, ID: listed.GlobalID},
		table: t, id: listed.ID, version: noVersion,
		frequency: listed.Frequency, expires: listed.ExpireDate,
		code: &fileSet{}, content: &fileSet{},
		due:    time.Now().Add(delay),
		pauses: backoff.Backoff{Min: 2 * time.Second, Max: 5 * time.Minute},
	}
	if listed.GlobalID == "" {
		a.name.ID = fmt.Sprintf("%s#%d", t.locator, listed.ID) // as in [a105.Activation]
	} else if listed.Version != nil {
		a.version = int(*listed.Version)
	}
	a.entry, _ = canonical(from.Resolve(listed.EntryURL())) // if empty, it is among the others
	code, others := sourcesOf(from, listed.URLs, source{Availability: listed.Availability})
	content, otherItems := c.contentOf(from, listed)
	if n := others + otherItems; n > 0 {
		c.cfg.Logger.Warn("files not prepared: too many, or not at an http or https URL", "app", a.name.ID, "files", n)
	}
	a.code.setSources(code)
	a.content.setSources(content)

	full := false
	c.update(func() {
		if c.announced(t, a.id) != nil {
			return // of two with one appID, the first counts
		}
		// Any channel can claim a globalID, so the URLs must be the same as well.
		if same := c.latest(func(b *app) bool {
			return a.version != noVersion && b.name == a.name && b.version == a.version && slices.Equal(b.code.sources, code)
		}); same != nil {
			a.code = same.code
		}
		c.apps = append(c.apps, a)
		if full = !c.makeRoom(a, 0); full {
			c.drop(func(b *app) bool { return b == a })
		}
	})
	if full {
		c.cfg.Logger.Warn("application not prepared", "app", a.name.ID, "err", errNoRoom)
	}
}

// contentOf returns the files of the content items that suit the viewer, and how
// many of them are left out. It calls the user's function, so c.mu must not be held.
func (c *Cache) contentOf(t *tpt.TPT, listed *tpt.App) (content []source, others int) {
	for i := range listed.ContentItems {
		item := &listed.ContentItems[i]
		feed := item.UpdatesAvail || item.PollPeriod > 0
		if !feed && c.cfg.Filter != nil && !c.cfg.Filter(item) {
			continue
		}
		sources, n := sourcesOf(t, item.URLs, source{feed: feed, Availability: item.Availability})
		taken := min(len(sources), maxFiles-len(content))
		content, others = append(content, sources[:taken]...), others+n+len(sources)-taken
	}
	return content, others
}

// diffusionDelay returns a random share of the longest diffusion among an
// application's events (A/105 6.3).
func diffusionDelay(listed *tpt.App) time.Duration {
	var longest time.Duration
	for _, e := range listed.Events {
		longest = max(longest, e.Diffusion)
	}
	return rand.N(longest/diffusionStep+1) * diffusionStep
}
