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

	"github.com/secondscreen/secondscreen/internal/store"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// The store's one document, which docs/storage.md describes.
const (
	storeName    = "a105-pdi.json"
	storeVersion = 1
)

var (
	// ErrQuota is the QUOTA_EXCEEDED_ERR of A/105 7.5.
	ErrQuota = errors.New("pdi: the store's quota is exceeded")
	// ErrWrongDocument is the WRONG_DOCUMENT_ERR of A/105 7.5.
	ErrWrongDocument = errors.New("pdi: wrong document")
	// ErrDamaged reports that what was stored could not be read and has been set
	// aside. The next [NewStore] starts afresh.
	ErrDamaged = store.ErrDamaged
)

// Storage keeps a [Store]'s document across restarts.
type Storage = store.Store

// DirStorage returns a Storage that keeps files, readable only by their owner,
// in the folder at path. It creates the folder when it first saves.
func DirStorage(path string) Storage { return store.Dir(path) }

// StoreConfig configures a [Store].
type StoreConfig struct {
	// Storage keeps the tables and answers. Default: memory.
	Storage Storage
	// Quota is the most bytes to store. A new table may not take the last quarter,
	// so that broadcasts leave room for answers. Default: 16 MiB.
	Quota int
	// Logger hears of unreadable filter criteria, never of answers. Default: none.
	Logger *slog.Logger
}

// A Store holds a receiver's questionnaires and its viewer's answers (A/105 7.5).
// A change is saved before its method returns, and one that fails changes
// nothing. It is safe for concurrent use, and reading never waits for a save.
type Store struct {
	cfg     StoreConfig
	writing sync.Mutex // puts changes in order
	latest  atomic.Pointer[snapshot]
}

// NewStore opens a store. It fails if what is stored cannot be read, is damaged
// ([ErrDamaged]), or is from a later release.
func NewStore(cfg StoreConfig) (*Store, error) {
	if cfg.Storage == nil {
		cfg.Storage = store.Memory()
	}
	if cfg.Quota <= 0 {
		cfg.Quota = 16 << 20
	}
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	var c contents
	if err := store.LoadJSON(cfg.Storage, storeName, storeVersion, &c); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, prefixed(err)
	}
	if slices.ContainsFunc(c.Tables, func(t Table) bool { return t.Validate() != nil }) {
		return nil, prefixed(store.SetAside(cfg.Storage, storeName, "it holds an invalid table"))
	}
	s := &Store{cfg: cfg}
	s.latest.Store(c.settle(make(chan struct{})))
	return s, nil
}

// Tables returns copies of the tables, with their answers, the latest added last.
func (s *Store) Tables() []Table {
	now := s.current()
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
func (s *Store) Question(id string) (Question, bool) { return s.current().question(id) }

// AddTable adds a table, or replaces the one with its ID. A repeat writes nothing.
//
// Tables that share a question share its answer, and the latest wording. An
// answer lasts while some table asks its question and it still suits it. Of the
// answers in t, only those of new [Opaque] questions are taken. A table that is
// otherwise invalid, or gives another table's question a different kind, is
// refused with [ErrWrongDocument].
func (s *Store) AddTable(t *Table) error {
	table, err := admitTable(*t)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrWrongDocument, err)
	}
	return s.update(s.cfg.Quota-s.cfg.Quota/4, func(old *snapshot, c *contents) error { return c.addTable(old, table) })
}

// RemoveTable deletes a table, and the answers that no other table asks for.
func (s *Store) RemoveTable(id string) error {
	return s.update(s.cfg.Quota, func(_ *snapshot, c *contents) error {
		c.removeTable(id)
		return nil
	})
}

// Changes signals when tables or answers have changed or expired, which is the
// time to call the engine's Refilter. Signals coalesce. It ends with ctx.
func (s *Store) Changes(ctx context.Context) *Stream[struct{}] {
	seen := s.current()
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
			seen = s.current()
			send(struct{}{})
		}
	})
}

// current returns the contents, less what has expired.
func (s *Store) current() *snapshot {
	latest := s.latest.Load()
	if latest.expires.IsZero() || !time.Now().After(latest.expires) {
		return latest
	}
	fresh := latest.settle(latest.replaced)
	s.latest.CompareAndSwap(latest, fresh)
	return fresh
}

// update lets change edit a shallow copy of the contents, saves that unless it
// has grown past limit, and only then shows it to readers.
func (s *Store) update(limit int, change func(old *snapshot, c *contents) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	old := s.current()
	c := contents{slices.Clone(old.Tables), maps.Clone(old.Answers)}
	if err := change(old, &c); err != nil {
		return err
	}
	next := c.settle(make(chan struct{}))
	before, after := storedForm(old.contents), storedForm(next.contents)
	switch {
	case before == after:
		return nil
	case len(after) > max(limit, len(before)):
		return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrQuota, len(after), limit)
	}
	if err := store.SaveJSON(s.cfg.Storage, storeName, storeVersion, json.RawMessage(after)); err != nil {
		return prefixed(err)
	}
	s.latest.Store(next)
	close(old.replaced)
	return nil
}
