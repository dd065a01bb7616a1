package links

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/store"
)

// A Result is what addLink returns to an application (A/105 Table 7.2).
type Result int

// The results of addLink.
const (
	Added           Result = 0
	InvalidURI      Result = 1
	InvalidMetadata Result = 2
	TooMany         Result = 3 // also when the store fails, which has no code of its own
)

// A Link is a saved link. It always has a Title.
type Link struct {
	Metadata
	Saved time.Time `json:"saved"`
}

// App names the link for the engine's Select.
func (l Link) App() lifecycle.App { return lifecycle.App{Kind: lifecycle.UDO, ID: l.URL} }

// ListConfig configures a [List].
type ListConfig struct {
	// Store keeps the links across restarts. Default: memory only.
	Store Store

	// MaxLinks is how many unexpired links may be held. Default: 1,000.
	MaxLinks int

	// Logger is warned of a damaged store. It is never told a link. Default: none.
	Logger *slog.Logger
}

// A List is the viewer's links. It is safe for concurrent use. A change is
// stored before its method returns, and one that fails changes nothing.
type List struct {
	store Store
	max   int

	mu    sync.Mutex
	links []Link
}

// NewList opens the stored list. A damaged one is set aside, and the list
// starts empty. It fails if the store cannot be read, or with [ErrNewer].
func NewList(cfg ListConfig) (*List, error) {
	l := &List{store: cfg.Store, max: positive(cfg.MaxLinks, 1000)}
	if l.store == nil {
		l.store = store.Memory()
	}
	var err error
	if l.links, err = load(l.store, listName, func(k Link) bool { return k.Validate() == nil }, cfg.Logger); err != nil {
		return nil, err
	}
	return l, nil
}

// AddLink is the addLink method of A/105 7.4, to be called once the viewer has
// agreed. The result is for the application; the error, which is nil only with
// [Added], says more.
//
// The link is to uri, whatever URL the metadata gives, and replaces any other
// to the same uri. Without a title it takes uri as its title.
func (l *List) AddLink(uri, linkMetadata string) (Result, error) {
	if err := checkURL(uri); err != nil {
		return InvalidURI, fmt.Errorf("links: %w", err)
	}
	m, err := ParseMetadata([]byte(linkMetadata))
	if err == nil {
		err = m.Validate()
	}
	if err != nil {
		return InvalidMetadata, err
	}
	m.URL, m.Title = uri, cmp.Or(m.Title, uri)

	l.mu.Lock()
	defer l.mu.Unlock()
	next := l.without(uri)
	if len(next) >= l.max {
		return TooMany, fmt.Errorf("links: %w: the limit is %d links", ErrFull, l.max)
	}
	if err := l.commit(append(next, Link{Metadata: *m, Saved: time.Now().UTC()})); err != nil {
		return TooMany, err
	}
	return Added, nil
}

// All returns the links that have not expired, oldest first. Their icons and
// extensions are shared, and must not be modified.
func (l *List) All() []Link {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.without("")
}

// Remove deletes the link to uri, if there is one.
func (l *List) Remove(uri string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.commit(l.without(uri))
}

// without returns a copy of the list that lacks uri and whatever has expired.
func (l *List) without(uri string) []Link {
	now := time.Now()
	return slices.DeleteFunc(slices.Clone(l.links), func(k Link) bool { return k.URL == uri || expired(k.Expiration, now) })
}

func (l *List) commit(next []Link) error {
	if err := save(l.store, listName, next); err != nil {
		return err
	}
	l.links = next
	return nil
}
