// Package bootid makes the numbers of BOOTID.UPNP.ORG. A device's must rise each
// time that it joins the network, also if its clock starts at 1970.
package bootid

import (
	"errors"
	"io/fs"
	"log/slog"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/store"
)

// Max is the highest boot ID.
const Max = 1<<31 - 1

const (
	// lastUnsetYear is the latest year that shows a clock not to have been set.
	lastUnsetYear = 2010

	// unsetSpan keeps the IDs from such a clock below those from one that is set.
	unsetSpan = 400_000_000
)

// After returns a boot ID above last, unless that is Max. It is no lower than the
// clock's seconds, so that it rises from one process to the next with nothing stored.
//
// A clock that is not set reads much the same at each start. With no last ID, its
// milliseconds are used, so that the ID is at least unlikely to repeat.
func After(last uint32) uint32 {
	now := time.Now().UTC()
	clock := now.Unix()
	if now.Year() <= lastUnsetYear {
		if last > 0 && last < Max {
			return last + 1
		}
		newYear := time.Date(now.Year(), 1, 1, 0, 0, 0, 0, time.UTC)
		clock = max(newYear.Unix(), 0) + now.Sub(newYear).Milliseconds()%unsetSpan
	}
	return max(last%Max+1, uint32(clock&Max))
}

// The stored document, which docs/storage.md describes.
const (
	documentName    = "boot-id.json"
	documentVersion = 1
)

type document struct {
	Reserved uint32 `json:"reserved"` // the highest ID that may have been used
}

// reservation is how many IDs one write sets aside. A device needs more than one
// only if it changes its advertisements while it runs.
const reservation = 64

// A Counter gives one device's boot IDs, and keeps them rising across restarts.
// Several may share a store. It is safe for concurrent use.
type Counter struct {
	store store.Store
	log   *slog.Logger
	once  sync.Once

	mu   sync.Mutex
	last uint32
}

// NewCounter returns a counter that keeps its place in s. If that is nil, the
// counter leaves the IDs to the clock.
func NewCounter(s store.Store, log *slog.Logger) *Counter { return &Counter{store: s, log: log} }

// Reserve reads and writes the store, the first time that it is called. Next
// implies it, so it is only for doing that work outside a lock. Trouble is
// logged, and the IDs then come from the clock.
func (c *Counter) Reserve() {
	if c.store != nil {
		c.once.Do(c.reserve)
	}
}

func (c *Counter) reserve() {
	var doc document
	err := store.LoadJSON(c.store, documentName, documentVersion, &doc)
	first := After(doc.Reserved)
	c.last = first - 1
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		c.log.Warn("starting without the stored boot ID", "err", err)
		if !errors.Is(err, store.ErrDamaged) {
			return // The document may be good, and must not be overwritten.
		}
	}
	if err := store.SaveJSON(c.store, documentName, documentVersion, document{min(first+reservation-1, Max)}); err != nil {
		c.log.Warn("boot ID not saved", "err", err)
	}
}

// Next returns the next boot ID, or zero if there is no store.
func (c *Counter) Next() uint32 {
	if c.store == nil {
		return 0
	}
	c.Reserve()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.last = c.last%Max + 1
	return c.last
}
