package screen

import (
	"cmp"
	"context"
	"log/slog"
	"math"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105/cache"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/refusal"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// proxyPatience is how long the proxy waits for a phone that makes no progress.
const proxyPatience = 30 * time.Second

// BroadcastFiles are the files that a receiver has from FLUTE sessions.
type BroadcastFiles = cache.BroadcastFiles

// A BroadcastFile is an open file of [BroadcastFiles].
type BroadcastFile = cache.BroadcastFile

// ProxyConfig configures a [Proxy]. Its functions may be called concurrently.
type ProxyConfig struct {
	// Cache is the cache that the proxy shares with the receiver's browser. The
	// proxy does not close it. Default: one of its own, made from Files, Offline,
	// AllowAddr, HTTPClient and CacheSize, which are otherwise not used.
	Cache *cache.Cache

	// Files is asked first, whatever AllowURL says. Default: none.
	Files BroadcastFiles

	// Offline makes the proxy serve Files alone.
	Offline bool

	// AllowURL says whether a URL may be fetched from the Internet. Default: if its
	// origin is that of the current segment, or of an application, content item
	// or boundary in its TPT. Without a [Receiver] there is no such origin.
	AllowURL func(*url.URL) bool

	// AllowAddr admits addresses that the default client refuses, as
	// [netip.Addr.IsLoopback] does for a test bed. Default: none.
	AllowAddr func(netip.Addr) bool

	// HTTPClient fetches from the Internet. Its cookie jar and redirect policy
	// are not used. Default: a client that refuses loopback, private and
	// link-local addresses.
	HTTPClient *http.Client

	// CacheSize bounds the cache, in bytes. A file of more than a quarter of it
	// is relayed to each phone and not kept. Default: 32 MiB.
	CacheSize int

	// MaxRequests is how many requests may be in progress. One more gets 503,
	// unless another host has more than its share and must give way.
	// Default: 256, or fewer if the process is short of file descriptors.
	MaxRequests int

	// Port is where the proxy listens for a [Receiver]. Default: any free port.
	Port uint16

	// Logger is told why a request failed. Default: no logging.
	Logger *slog.Logger
}

// A Proxy is the HTTP Proxy Server of A/105 13.5.5. It gives phones the files
// of the broadcast, and those of the Internet through a cache that fetches once
// for all of them.
//
// It takes GET and HEAD for an absolute http or https URL (RFC 9112 3.2.2), and
// opens no tunnel. Cookies and credentials pass in neither direction. A redirect
// goes back to the phone, so that its target is judged like any other URL.
// The phone's User-Agent goes to the server, which may choose the file by it
// (A/105 6.3). If the server says so with Vary, each User-Agent has its own copy.
//
// Such requests bear the paths of other servers and cannot share an
// [http.ServeMux]. So the proxy of a [Receiver] has a port of its own, opened on
// the address at which a phone asks for it, under the receiver's access policy.
type Proxy struct {
	cfg    ProxyConfig
	own    *cache.Cache // nil if the cache is shared
	files  http.Handler
	places conns.Places // one for each request in progress

	ctx    context.Context // ends with Close
	cancel context.CancelFunc
	wg     sync.WaitGroup

	mu      sync.Mutex
	origins *proxyOrigins // nil without a receiver
	policy  access.Policy
	stack   netif.Stack // nil for the operating system
	servers map[netip.Addr]proxyServer
}

// NewProxy returns a proxy, which must be closed.
func NewProxy(cfg ProxyConfig) *Proxy {
	cfg.MaxRequests = cmp.Or(min(max(cfg.MaxRequests, 0), math.MaxInt/2), conns.ProxyRequests.Limit())
	cfg.Logger = redact.Logger(cfg.Logger)
	p := &Proxy{cfg: cfg, servers: map[netip.Addr]proxyServer{}}
	if cfg.Cache == nil {
		p.own = cache.New(cache.Config{
			Files: cfg.Files, Offline: cfg.Offline, AllowAddr: cfg.AllowAddr,
			HTTPClient: cfg.HTTPClient, Size: cfg.CacheSize, Logger: cfg.Logger,
		})
	}
	p.files = cmp.Or(cfg.Cache, p.own).Handler(p.allows)
	p.ctx, p.cancel = context.WithCancel(context.Background())
	return p
}

// Close ends the proxy's requests and listeners and waits for them. It may be
// repeated, and always returns nil.
func (p *Proxy) Close() error {
	p.mu.Lock()
	p.cancel()
	servers := p.servers
	p.servers = nil
	p.mu.Unlock()
	for _, s := range servers {
		_ = s.Close() // a listener that cannot be closed is closed already
	}
	p.wg.Wait()
	if p.own != nil {
		return p.own.Close()
	}
	return nil
}

// ServeHTTP answers a request for an absolute URL. Use it to run the proxy on a
// server of your own, whose business it then is to decide who may connect.
func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	trace.Serve(p.cfg.Logger, p.serve, w, r)
}

func (p *Proxy) serve(w http.ResponseWriter, r *http.Request) {
	place := p.enter(r)
	if place == nil {
		w.Header().Set("Retry-After", "1")
		http.Error(w, "the proxy is busy or closed", http.StatusServiceUnavailable)
		return
	}
	defer p.wg.Done()
	defer place.Leave()
	held, evict := context.WithCancel(p.ctx)
	defer evict()
	place.OnLoss(evict)

	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(held, cancel)()
	out, release := newProxyWriter(held, w)
	defer release()
	w.Header().Set(refusal.Header, "allowed") // a 403 from here on is about the URL, not the phone
	p.files.ServeHTTP(out, r.WithContext(ctx))
}

func (p *Proxy) allows(u *url.URL) bool {
	if p.cfg.AllowURL != nil {
		return p.cfg.AllowURL(u)
	}
	p.mu.Lock()
	origins := p.origins
	p.mu.Unlock()
	return origins != nil && origins.contain(u)
}

// enter returns a place for r, counted in p.wg, or nil.
func (p *Proxy) enter(r *http.Request) *conns.Place {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ctx.Err() != nil {
		return nil
	}
	place := p.places.Take(httpurl.Peer(r), p.cfg.MaxRequests)
	if place != nil {
		p.wg.Add(1)
	}
	return place
}
