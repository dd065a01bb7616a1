package cache

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/tpt"
)

const defaultSize = 32 << 20

// BroadcastFiles are the files that a receiver has from FLUTE sessions.
type BroadcastFiles interface {
	// Open returns the file whose Content-Location is u, and may wait for it to
	// come round. An error that is [io/fs.ErrNotExist] sends the cache on to the
	// Internet. Open is called concurrently, with whatever URL a client names.
	Open(ctx context.Context, u *url.URL) (BroadcastFile, error)
}

// A BroadcastFile is an open file of [BroadcastFiles].
type BroadcastFile struct {
	Content     io.ReadSeeker // closed after use, if it is an [io.Closer]
	ContentType string        // default: guessed from the name and content
	ModTime     time.Time     // zero if unknown
}

// Config configures a [Cache]. Its functions may be called concurrently.
type Config struct {
	// Engine is the engine whose applications are prepared. Default: none, and
	// files are fetched only when they are asked for.
	Engine *a105.Engine

	// Filter says whether a content item suits the viewer, like the engine's. It is
	// asked for each TPT, and again after [Cache.Refilter]. It must not call
	// [Cache.StartURL] or [Cache.Close]. Default: every item does.
	Filter func(*tpt.ContentItem) bool

	// Files is asked before the Internet. Default: none.
	Files BroadcastFiles

	// Offline makes the cache fetch nothing from the Internet.
	Offline bool

	// AllowAddr admits addresses that the default client refuses, as
	// [netip.Addr.IsLoopback] does for a test bed. Default: none.
	AllowAddr func(netip.Addr) bool

	// HTTPClient fetches from the Internet. Its cookie jar and redirect policy
	// are not used. Default: a client that refuses loopback, private and
	// link-local addresses, since any TPT can name a host.
	HTTPClient *http.Client

	// UserAgent is the browser's, for which applications are prepared. A file
	// that has "Vary: User-Agent" is fetched again for any other.
	// Default: "ATSC-ISS/1.0".
	UserAgent string

	// Languages are the viewer's, best first, such as "fr-CA". They choose among
	// the localized files of a zipped application. Default: its own default.
	Languages []string

	// Size bounds the cache, in bytes. A file of more than a quarter of it is
	// relayed to each client and not kept. A zipped application may expand to half
	// of it. Default: 32 MiB.
	Size int

	// Logger is told what could not be fetched or kept. Default: no logging.
	Logger *slog.Logger
}

// A Cache holds applications and other files. It is safe for concurrent use.
type Cache struct {
	cfg       Config
	client    http.Client
	downloads chan struct{} // one value for each in progress
	life      lifetime.Group

	mu      sync.Mutex
	recent  recentFiles
	flights map[string]*flight
	tables  []*table // least recently used first
	apps    []*app   // least recently announced first
	onAir   string   // the current segment's locator
	states  map[lifecycle.App]a105.StateChange
	timer   *time.Timer // fires when the next application is due to be fetched
	reading *reading    // nil unless the engine is being followed

	refilterDue bool
}

// New returns an empty cache, which must be closed. Of the tables that the engine
// has already, it takes the current segment's.
func New(cfg Config) *Cache {
	cfg.Size = cmp.Or(max(cfg.Size, 0), defaultSize)
	cfg.UserAgent = cmp.Or(cfg.UserAgent, "ATSC-ISS/1.0")
	cfg.Logger = redact.Logger(cfg.Logger)
	if cfg.HTTPClient == nil {
		cfg.HTTPClient = guard.Client(guard.Config{Allow: cfg.AllowAddr})
	}
	c := &Cache{
		cfg:       cfg,
		client:    *cfg.HTTPClient,
		downloads: make(chan struct{}, maxDownloads),
		recent:    recentFiles{limit: cfg.Size},
		flights:   map[string]*flight{},
		states:    map[lifecycle.App]a105.StateChange{},
	}
	c.client.Jar = nil
	c.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	if cfg.Engine != nil {
		events, first := cfg.Engine.Events(c.life.Context()), c.newReading()
		c.life.Go(func() { c.follow(events, first) })
	}
	return c
}

// Close ends the cache's downloads and waits for them. It may be repeated, and
// always returns nil.
func (c *Cache) Close() error {
	c.mu.Lock()
	c.life.Stop()
	if c.timer != nil {
		c.timer.Stop()
	}
	c.mu.Unlock()
	c.life.Close()
	c.client.CloseIdleConnections() // also ends the dials of abandoned requests
	return nil
}
