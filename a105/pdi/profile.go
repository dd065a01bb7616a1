package pdi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/store"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// The profile's one document, which docs/storage.md describes.
const (
	storeName    = "a105-pdi.json"
	storeVersion = 1
)

var (
	// ErrQuota is the QUOTA_EXCEEDED_ERR of A/105 7.5.
	ErrQuota = errors.New("pdi: the profile's quota is exceeded")
	// ErrWrongDocument is the WRONG_DOCUMENT_ERR of A/105 7.5.
	ErrWrongDocument = errors.New("pdi: wrong document")
	// ErrNewer reports a stored document from a later release, left as it is.
	ErrNewer = store.ErrNewer
)

// A Store keeps documents across restarts; see [secondscreen.Store].
type Store = secondscreen.Store

// DirStore returns a Store that keeps files, readable only by their owner,
// in the folder at path. It creates the folder when it first saves.
func DirStore(path string) Store { return store.Dir(path) }

// ProfileConfig configures a [Profile].
type ProfileConfig struct {
	// Store keeps the tables and answers. Default: memory.
	Store Store
	// Quota is the most bytes to store. A new table may not take the last quarter,
	// so that broadcasts leave room for answers. Default: 16 MiB.
	Quota int
	// Logger hears of a damaged store and of unreadable filter criteria, never of
	// answers. Default: none.
	Logger *slog.Logger
}

// A Profile holds a receiver's questionnaires and its viewer's answers (A/105 7.5).
// A change is saved before its method returns, and one that fails changes
// nothing. It is safe for concurrent use, and reading never waits for a save.
type Profile struct {
	cfg     ProfileConfig
	writing sync.Mutex // puts changes in order
	latest  atomic.Pointer[snapshot]
}

// NewProfile opens the stored profile. A damaged one is set aside, and the profile
// starts empty. It fails if the store cannot be read, or with [ErrNewer].
func NewProfile(cfg ProfileConfig) (*Profile, error) {
	if cfg.Store == nil {
		cfg.Store = store.Memory()
	}
	if cfg.Quota <= 0 {
		cfg.Quota = 16 << 20
	}
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	var c contents
	err := store.LoadJSON(cfg.Store, storeName, storeVersion, &c)
	if slices.ContainsFunc(c.Tables, func(t Table) bool { return t.Validate() != nil }) {
		c, err = contents{}, store.SetAside(cfg.Store, storeName, "it holds an invalid table")
	}
	if errors.Is(err, store.ErrDamaged) {
		cfg.Logger.Warn("pdi: starting afresh", "err", err)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, prefixed(err)
	}
	p := &Profile{cfg: cfg}
	p.latest.Store(c.prune(make(chan struct{})))
	return p, nil
}

// Tables returns copies of the tables, with their answers, the latest added last.
func (p *Profile) Tables() []Table {
	now := p.current()
	tables := deepCopy(now.Tables)
	for _, t := range tables {
		for i := range t.Questions {
			q := &t.Questions[i]
			set := q.Set // belongs to this table
			*q, _ = now.question(q.ID)
			q.Set = set
		}
	}
	return tables
}

// Question returns a copy of the question with that ID, with its answers.
func (p *Profile) Question(id string) (Question, bool) { return p.current().question(id) }

// AddTable adds a table, or replaces the one with its ID. A repeat writes nothing.
//
// Tables that share a question share its answer, and the latest wording. An
// answer lasts while some table asks its question and it still suits it. Of the
// answers in t, only those of new [Opaque] questions are taken. A table that is
// otherwise invalid, or gives another table's question a different kind, is
// refused with [ErrWrongDocument].
func (p *Profile) AddTable(t *Table) error {
	table, err := admitTable(*t)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrWrongDocument, err)
	}
	return p.update(p.cfg.Quota-p.cfg.Quota/4, func(old *snapshot, c *contents) error { return c.addTable(old, table) })
}

// RemoveTable deletes a table, and the answers that no other table asks for.
func (p *Profile) RemoveTable(id string) error {
	return p.update(p.cfg.Quota, func(_ *snapshot, c *contents) error {
		c.removeTable(id)
		return nil
	})
}

// Changes signals when tables or answers have changed or expired, which is the
// time to call the engine's Refilter. Signals coalesce. It ends with ctx.
func (p *Profile) Changes(ctx context.Context) *Stream[struct{}] {
	seen := p.current()
	return stream.Go(ctx, stream.Latest, func(ctx context.Context, send func(struct{})) error {
		for {
			var expiry <-chan time.Time
			if !seen.expires.IsZero() {
				expiry = time.After(time.Until(seen.expires.Add(time.Nanosecond)))
			}
			select {
			case <-seen.replaced:
			case <-expiry:
			case <-ctx.Done():
				return context.Cause(ctx)
			}
			seen = p.current()
			send(struct{}{})
		}
	})
}

// current returns the contents, less what has expired.
func (p *Profile) current() *snapshot {
	latest := p.latest.Load()
	if latest.expires.IsZero() || !time.Now().After(latest.expires) {
		return latest
	}
	fresh := latest.prune(latest.replaced)
	p.latest.CompareAndSwap(latest, fresh)
	return fresh
}

// update lets change edit a shallow copy of the contents, saves that unless it
// has grown past limit, and only then shows it to readers.
func (p *Profile) update(limit int, change func(old *snapshot, c *contents) error) error {
	p.writing.Lock()
	defer p.writing.Unlock()
	old := p.current()
	c := contents{slices.Clone(old.Tables), maps.Clone(old.Answers)}
	if err := change(old, &c); err != nil {
		return err
	}
	next := c.prune(make(chan struct{}))
	before, after := storedForm(old.contents), storedForm(next.contents)
	switch {
	case before == after:
		return nil
	case len(after) > max(limit, len(before)):
		return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrQuota, len(after), limit)
	}
	if err := store.SaveJSON(p.cfg.Store, storeName, storeVersion, json.RawMessage(after)); err != nil {
		return prefixed(err)
	}
	p.latest.Store(next)
	close(old.replaced)
	return nil
}
