package cache

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/tpt"
)

// maxApps bounds the apps held, each TPT's counted separately.
const maxApps = 256

var errNoRoom = errors.New("the cache is full of applications that are needed more")

// A need says how soon an app will be wanted.
type need int

const (
	someDay need = iota
	onAir        // the current segment has it
	ready        // a trigger has prepared it
	running
)

func (c *Cache) need(a *app) need {
	state, where := c.states[a.name].To, c.closeness(a)
	switch {
	case a.launched(), where == current && isRunning(state):
		return running
	case state == lifecycle.Ready && where != gone:
		return ready
	case where == current:
		return onAir
	}
	return someDay
}

func isRunning(s lifecycle.State) bool { return s == lifecycle.Active || s == lifecycle.Suspended }

// worth ranks a by its frequencyOfUse (A/105 Table 6.3). One that does not say
// comes between the monthly and the one-time ones.
func (a *app) worth() int {
	switch {
	case a.frequency == nil || *a.frequency > tpt.Monthly:
		return 1
	case *a.frequency == tpt.Once:
		return 0
	}
	return 2 + int(tpt.Monthly-*a.frequency)
}

// sizeOf returns the bytes that apps hold.
func sizeOf(apps []*app) (size int) {
	counted := map[*fileSet]bool{}
	for _, a := range apps {
		size += a.content.size
		if !counted[a.code] {
			counted[a.code] = true
			size += a.code.size
		}
	}
	return size
}

// makeRoom evicts other apps until a, which is among c.apps, can grow by size
// bytes. If that cannot be done, it evicts nothing and reports false.
func (c *Cache) makeRoom(a *app, size int) bool {
	fits := func(apps []*app) bool { return len(apps) <= maxApps && sizeOf(apps)+size <= c.cfg.Size/4*3 }
	if fits(c.apps) {
		return true
	}
	victims := slices.DeleteFunc(slices.Clone(c.apps), func(v *app) bool {
		return v == a || c.need(v) != someDay && c.need(v) >= c.need(a)
	})
	slices.SortStableFunc(victims, func(v, w *app) int {
		return cmp.Or(cmp.Compare(c.need(v), c.need(w)), cmp.Compare(v.worth(), w.worth()))
	})
	kept := slices.Clone(c.apps)
	for _, victim := range victims {
		if kept = slices.DeleteFunc(kept, func(v *app) bool { return v == victim }); fits(kept) {
			c.drop(func(v *app) bool { return !slices.Contains(kept, v) })
			return true
		}
	}
	return false
}

// dropExpired drops the apps that are past their expireDate and not in use.
func (c *Cache) dropExpired() {
	now := time.Now()
	c.drop(func(a *app) bool { return !a.expires.IsZero() && now.After(a.expires) && c.need(a) < ready })
}

// dropReplaced drops each app whose table has gone, once a later one can stand in
// for it. It also drops those that never got a file.
func (c *Cache) dropReplaced() {
	c.drop(func(old *app) bool {
		if old.launched() || old.table.tpt != nil {
			return false
		}
		later := c.apps[slices.Index(c.apps, old)+1:]
		return len(old.code.files)+len(old.content.files) == 0 || slices.ContainsFunc(later, func(a *app) bool {
			return a.name == old.name && a.code.complete() && a.content.complete()
		})
	})
}

// drop forgets the apps that match. c.apps is unchanged while match runs.
func (c *Cache) drop(match func(*app) bool) {
	var kept []*app
	for _, a := range c.apps {
		if match(a) {
			a.stop()
		} else {
			kept = append(kept, a)
		}
	}
	c.apps = kept
}
