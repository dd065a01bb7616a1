package pdi

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/store"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/systime"
)

// The profile's document, which docs/storage.md describes.
const (
	storeName    = "a105-pdi.json"
	storeVersion = 2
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
	// so that broadcasts leave room for answers. With its journal, the Store needs
	// up to twice as much. Default: 16 MiB.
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
	clock   systime.Clock
	writing sync.Mutex // puts changes in order, and guards journal
	journal *store.Journal

	mu      sync.Mutex // never held during a save
	index   *index
	pruned  bool          // the store holds something that has expired
	changed chan struct{} // closed and replaced at each change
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
	cfg.Logger = redact.Logger(cfg.Logger)
	var c contents
	journal, changes, err := store.OpenJournal[change](cfg.Store, storeName, storeVersion, &c)
	if journal != nil && (slices.ContainsFunc(c.Tables, func(t Table) bool { return t.Validate() != nil }) ||
		slices.ContainsFunc(changes, func(c change) bool { return c.Table != nil && c.Table.Validate() != nil })) {
		c, changes, err = contents{}, nil, journal.SetAside("it holds an invalid table")
	}
	if errors.Is(err, store.ErrDamaged) {
		cfg.Logger.Warn("pdi: starting without a damaged document", "err", err)
	} else if err != nil {
		return nil, prefixed(err)
	}
	stored := newIndex(c)
	for _, c := range changes {
		stored.apply(c)
	}
	p := &Profile{cfg: cfg, journal: journal, index: stored.prune(), changed: make(chan struct{})}
	p.pruned = p.index.size != stored.size
	return p, nil
}

// Tables returns copies of the tables, with their answers, the latest added last.
func (p *Profile) Tables() []Table {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.current()
	tables := deepCopy(now.contents().Tables)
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
func (p *Profile) Question(id string) (Question, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.current().question(id)
}

// AddTable adds a table, or replaces the one with its ID. A repeat writes nothing.
//
// Tables that share a question share its answer, and the latest wording. An
// answer lasts while some table asks its question and it still suits it. Of the
// answers in t, only those of new [Opaque] questions are taken. A table that is
// otherwise invalid, or gives another table's question a different kind, is
// refused with [ErrWrongDocument].
func (p *Profile) AddTable(t *Table) error {
	table := storableTable(*t)
	if p.holds(table) {
		return nil
	}
	if err := table.Validate(); err != nil {
		return fmt.Errorf("%w: %w", ErrWrongDocument, err)
	}
	table.Questions = unexpired(table.Questions)
	table = deepCopy(table)
	return p.update(p.cfg.Quota-p.cfg.Quota/4, func(x *index) (change, error) { return x.replaceTable(table) })
}

// holds reports whether the profile has just that table.
func (p *Profile) holds(t Table) bool {
	form := storedForm(t)
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.current().tables[t.ID].is(form)
}

// RemoveTable deletes a table, and the answers that no other table asks for.
func (p *Profile) RemoveTable(id string) error {
	return p.update(p.cfg.Quota, func(x *index) (change, error) { return x.replaceTable(Table{ID: id}) })
}

// Changes signals when tables or answers have changed or expired, which is the
// time to call the engine's Refilter. Signals coalesce. It ends with ctx.
func (p *Profile) Changes(ctx context.Context) *Stream[struct{}] {
	changed, expires := p.next()
	return stream.Go(ctx, stream.Latest, func(ctx context.Context, send func(struct{})) error {
		for {
			var expiry <-chan time.Time
			if !expires.IsZero() {
				expiry = p.clock.Toward(expires.Add(time.Nanosecond))
			}
			select {
			case <-changed:
			case <-expiry:
				if !p.clock.Now().After(expires) {
					continue
				}
			case <-ctx.Done():
				return context.Cause(ctx)
			}
			changed, expires = p.next()
			send(struct{}{})
		}
	})
}

// next returns a channel that the next change closes, and the next expiry.
func (p *Profile) next() (<-chan struct{}, time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.changed, p.current().expires
}

// current returns the index, less what has expired. The caller holds p.mu.
func (p *Profile) current() *index {
	if at := p.index.expires; !at.IsZero() && p.clock.Now().After(at) {
		p.index, p.pruned = p.index.prune(), true
	}
	return p.index
}

// update saves the change that plan returns, unless it takes the contents past
// limit, and only then shows it to readers.
func (p *Profile) update(limit int, plan func(*index) (change, error)) error {
	p.writing.Lock()
	defer p.writing.Unlock()
	c, err := p.prepare(limit, plan)
	if err != nil || c.empty() {
		return err
	}
	whole := func() any {
		p.mu.Lock()
		before := p.index.contents()
		p.mu.Unlock()
		return before.with(c)
	}
	if c.erases {
		err = p.journal.Rewrite(whole())
	} else {
		err = p.journal.Append(c, whole)
	}
	if err != nil {
		return prefixed(err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.index.apply(c)
	close(p.changed)
	p.changed = make(chan struct{})
	return nil
}

func (p *Profile) prepare(limit int, plan func(*index) (change, error)) (change, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	x := p.current()
	c, err := plan(x)
	if err != nil || c.empty() {
		return c, err
	}
	if size := x.sizeAfter(c); size > max(limit, x.size) {
		return c, fmt.Errorf("%w: %d bytes, and the limit is %d", ErrQuota, size, limit)
	}
	c.erases, p.pruned = c.erases || p.pruned, false
	return c, nil
}
