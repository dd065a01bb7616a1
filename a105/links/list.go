package links

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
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

	// HTTPClient fetches icons. Default: a client that refuses loopback, private
	// and link-local addresses.
	HTTPClient *http.Client

	// Logger is warned of a damaged store. It is never told a link. Default: none.
	Logger *slog.Logger
}

// A List is the viewer's links. It is safe for concurrent use. A change is
// stored before its method returns, and one that fails changes nothing.
type List struct {
	max int
	web downloader

	mu      sync.Mutex
	journal *store.Journal      // each change is a link to put
	links   map[string]numbered // by URL
	puts    uint64
	expires time.Time // no link expires before; zero if none does
}

// A numbered link knows its place in the order of saving.
type numbered struct {
	Link
	number uint64
}

// NewList opens the stored list. A damaged one is set aside, and the list
// starts empty. It fails if the store cannot be read, or with [ErrNewer].
func NewList(cfg ListConfig) (*List, error) {
	if cfg.Store == nil {
		cfg.Store = store.Memory()
	}
	var links []Link
	journal, later, err := store.OpenJournal[Link](cfg.Store, listName, listVersion, &links)
	links = append(links, later...)
	if journal != nil && slices.ContainsFunc(links, func(k Link) bool { return k.Validate() != nil }) {
		links, err = nil, journal.SetAside("it holds an invalid entry")
	}
	if err := fatal(err, cfg.Logger); err != nil {
		return nil, err
	}
	l := &List{max: positive(cfg.MaxLinks, 1000), web: downloader{client: cfg.HTTPClient}, journal: journal}
	l.reset(links)
	return l, nil
}

// ParseLink checks the arguments of addLink, and returns what [List.AddLink] would
// save, so that the viewer can be asked. The result is [Added] unless there is an
// error.
//
// The link is to uri, whatever URL the metadata gives. Without a title it takes
// uri as its title.
func ParseLink(uri, linkMetadata string) (*Metadata, Result, error) {
	if err := checkURL(uri); err != nil {
		return nil, InvalidURI, fmt.Errorf("links: %w", err)
	}
	m, err := ParseMetadata([]byte(linkMetadata))
	if err == nil {
		err = m.Validate()
	}
	if err != nil {
		return nil, InvalidMetadata, err
	}
	m.URL, m.Title = uri, cmp.Or(m.Title, uri)
	return m, Added, nil
}

// AddLink is the addLink method of A/105 7.4, to be called once the viewer has
// agreed. The result is for the application; the error, which is nil only with
// [Added], says more.
//
// The link is that of [ParseLink], and replaces any other to the same uri.
func (l *List) AddLink(uri, linkMetadata string) (Result, error) {
	m, result, err := ParseLink(uri, linkMetadata)
	if err != nil {
		return result, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	link := Link{Metadata: *m, Saved: time.Now().UTC()}
	if err := l.add(link); err != nil {
		return TooMany, err
	}
	return Added, nil
}

func (l *List) add(link Link) error {
	_, replaces := l.links[link.URL]
	if expired(l.expires, time.Now()) || !replaces && len(l.links) >= l.max {
		next := l.without(link.URL)
		if len(next) >= l.max {
			return fmt.Errorf("links: %w: the limit is %d links", ErrFull, l.max)
		}
		return l.rewrite(append(next, link))
	}
	if err := l.journal.Append(link, func() any { return append(l.without(link.URL), link) }); err != nil {
		return fmt.Errorf("links: %w", err)
	}
	l.put(link)
	return nil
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
	return l.rewrite(l.without(uri))
}

// without returns a copy of the list that lacks uri and whatever has expired.
func (l *List) without(uri string) []Link {
	now := time.Now()
	var links []Link
	for _, k := range slices.SortedFunc(maps.Values(l.links), func(a, b numbered) int { return cmp.Compare(a.number, b.number) }) {
		if k.URL != uri && !expired(k.Expiration, now) {
			links = append(links, k.Link)
		}
	}
	return links
}

// rewrite replaces the list, and leaves no trace in the store of links that go.
func (l *List) rewrite(links []Link) error {
	if err := l.journal.Rewrite(append([]Link{}, links...)); err != nil {
		return fmt.Errorf("links: %w", err)
	}
	l.reset(links)
	return nil
}

func (l *List) reset(links []Link) {
	l.links, l.expires = map[string]numbered{}, time.Time{}
	for _, link := range links {
		l.put(link)
	}
}

func (l *List) put(link Link) {
	l.puts++
	l.links[link.URL] = numbered{link, l.puts}
	if at := link.Expiration; !at.IsZero() && (l.expires.IsZero() || at.Before(l.expires)) {
		l.expires = at
	}
}
