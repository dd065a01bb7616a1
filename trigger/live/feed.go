package live

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// A Feed is a numbered log of triggers, which any number of servers may share.
// Its methods are called concurrently, by each request.
type Feed interface {
	// Read returns all the entries after a cursor, without waiting for more,
	// and the cursor before the first of them. That is after itself, unless the
	// feed no longer has that place or never had it: then Read starts at the
	// oldest entry it holds. The caller does not change the entries.
	Read(ctx context.Context, after Cursor) (start Cursor, entries []Entry, err error)

	// Wait returns nil once the feed no longer ends at the cursor, or ctx's
	// error if that ends first.
	Wait(ctx context.Context, end Cursor) error
}

// A Cursor is a place between two entries of a [Feed].
type Cursor struct {
	Epoch uint64 // never zero; changes when the feed's numbering starts again
	Seq   uint64 // rises by exactly one with each entry
}

// An Entry is a trigger that has been published.
type Entry struct {
	Trigger   trigger.Trigger
	Published time.Time

	// MediaTime, if HasMediaTime, is when the broadcast would carry the
	// trigger. It does not go back from one entry to the next.
	MediaTime    time.Duration
	HasMediaTime bool

	// Text, if it reads as Trigger, is sent as it is. A feed that relays triggers
	// sets it, so that their terms keep their order and spelling.
	Text string
}

// appendText appends the entry's trigger as a [Server] sends it.
func (e *Entry) appendText(b []byte) ([]byte, error) {
	if e.Text != "" {
		if t, err := trigger.Parse(e.Text); err == nil && t == e.Trigger {
			return append(b, e.Text...), nil
		}
	}
	return e.Trigger.AppendText(b)
}

// MemoryFeedConfig configures a [MemoryFeed].
type MemoryFeedConfig struct {
	// History is how many of the latest triggers are kept. Default 4096.
	History int
}

// A MemoryFeed is a [Feed] within one process. It is safe for concurrent use.
type MemoryFeed struct {
	history int

	mu      sync.RWMutex
	start   Cursor        // before entries[0]
	entries []Entry       // never overwritten, so readers share them
	latest  Entry         // the last with a Media Time
	grown   chan struct{} // closed and replaced by each new entry
}

// NewMemoryFeed returns an empty feed.
func NewMemoryFeed(cfg MemoryFeedConfig) *MemoryFeed {
	if cfg.History <= 0 {
		cfg.History = 4096
	}
	return &MemoryFeed{history: cfg.History, start: Cursor{Epoch: rand.Uint64() | 1}, grown: make(chan struct{})}
}

// Publish issues a trigger now, whatever a receiver's Media Time. Triggers
// stay in order, so it does not overtake one that is held for its time.
func (f *MemoryFeed) Publish(t trigger.Trigger) error {
	return f.PublishEntry(Entry{Trigger: t})
}

// PublishAt issues a trigger at a Media Time, which may be yet to come. It
// refuses a time earlier than the last one.
func (f *MemoryFeed) PublishAt(mediaTime time.Duration, t trigger.Trigger) error {
	return f.PublishEntry(Entry{Trigger: t, MediaTime: mediaTime, HasMediaTime: true})
}

// PublishEntry is Publish or, if e has a Media Time, PublishAt, for a trigger
// whose text is to be kept. The feed sets Published.
func (f *MemoryFeed) PublishEntry(e Entry) error {
	if e.HasMediaTime && e.MediaTime < 0 {
		return fmt.Errorf("live: publish: Media Time %v is negative", e.MediaTime)
	}
	if _, err := e.Trigger.MarshalText(); err != nil {
		return fmt.Errorf("live: publish: %w", err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if e.HasMediaTime {
		if f.latest.HasMediaTime && ahead(e.MediaTime, f.latest.MediaTime) < 0 {
			return fmt.Errorf("live: publish: Media Time %v is before the last trigger's, %v", e.MediaTime, f.latest.MediaTime)
		}
		f.latest = e
	}
	e.Published = time.Now()
	f.entries = append(f.entries, e)
	if len(f.entries) > f.history {
		f.entries = f.entries[1:]
		f.start.Seq++
	}
	close(f.grown)
	f.grown = make(chan struct{})
	return nil
}

// Reset forgets every trigger, so that Media Time may start again. A client
// that had not received them all gets [ErrGap].
func (f *MemoryFeed) Reset() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.start, f.entries, f.latest = f.end(), nil, Entry{}
}

// Read implements [Feed].
func (f *MemoryFeed) Read(_ context.Context, after Cursor) (Cursor, []Entry, error) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	if after.Epoch != f.start.Epoch || after.Seq < f.start.Seq || after.Seq > f.end().Seq {
		after = f.start
	}
	return after, slices.Clip(f.entries[after.Seq-f.start.Seq:]), nil
}

// Wait implements [Feed].
func (f *MemoryFeed) Wait(ctx context.Context, end Cursor) error {
	f.mu.RLock()
	moved, grown := f.end() != end, f.grown
	f.mu.RUnlock()
	if moved {
		return nil
	}
	select {
	case <-grown:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (f *MemoryFeed) end() Cursor { return f.start.plus(len(f.entries)) }

func (c Cursor) plus(entries int) Cursor {
	c.Seq += uint64(entries)
	return c
}
