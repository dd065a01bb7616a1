package screen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"math"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/refusal"
)

const (
	proxyCacheSize = 32 << 20
	proxyMaxURL    = 8 << 10
	proxyPatience  = 30 * time.Second // with a server or phone that makes no progress
)

// BroadcastFiles are the files that a receiver has from FLUTE sessions.
type BroadcastFiles interface {
	// Open returns the file whose Content-Location is u, and may wait for it to
	// come round. An error that is [fs.ErrNotExist] sends the proxy on to the
	// Internet. Open is called concurrently, with whatever URL a phone names.
	Open(ctx context.Context, u *url.URL) (BroadcastFile, error)
}

// A BroadcastFile is an open file of [BroadcastFiles].
type BroadcastFile struct {
	Content     io.ReadSeeker // closed after use, if it is an [io.Closer]
	ContentType string        // default: guessed from the name and content
	ModTime     time.Time     // zero if unknown
}

// ProxyConfig configures a [Proxy]. Its functions may be called concurrently.
type ProxyConfig struct {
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
	client http.Client
	cache  *proxyCache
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
	cfg.CacheSize = cmp.Or(max(cfg.CacheSize, 0), proxyCacheSize)
	cfg.MaxRequests = cmp.Or(min(max(cfg.MaxRequests, 0), math.MaxInt/2), conns.ProxyRequests.Limit())
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	if cfg.HTTPClient == nil {
		cfg.HTTPClient = guard.Client(guard.Config{Allow: cfg.AllowAddr})
	}
	p := &Proxy{cfg: cfg, client: *cfg.HTTPClient, servers: map[netip.Addr]proxyServer{}}
	p.client.Jar = nil
	p.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	p.cache = newProxyCache(cfg.CacheSize, p.download)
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
	p.cache.wait()
	return nil
}

// ServeHTTP answers a request for an absolute URL. Use it to run the proxy on a
// server of your own, whose business it then is to decide who may connect.
func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "only GET and HEAD are relayed", http.StatusMethodNotAllowed)
		return
	}
	if len(r.URL.String()) > proxyMaxURL {
		http.Error(w, "the URL is too long", http.StatusRequestURITooLong)
		return
	}
	u, ok := proxyTarget(r.URL)
	if !ok {
		http.Error(w, "ask for an absolute http or https URL without credentials", http.StatusBadRequest)
		return
	}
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
	w.Header().Set("Via", proxyVia)
	w.Header().Set(refusal.Header, "allowed") // a 403 from here on is about the URL, not the phone
	if err := p.serve(out, r.WithContext(ctx), u); err != nil {
		p.cfg.Logger.Warn("proxy request failed", "url", u.String(), "err", err)
		status := proxyStatus(err)
		http.Error(w, http.StatusText(status), status)
	}
}

// serve answers r, or returns an error having written nothing.
func (p *Proxy) serve(w http.ResponseWriter, r *http.Request, u *url.URL) error {
	if err := p.serveBroadcast(w, r, u); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	switch {
	case p.cfg.Offline:
		http.NotFound(w, r)
		return nil
	case !p.allows(u):
		return errProxyForbidden
	}
	file, err := p.cache.get(r.Context(), u.String(), proxyAgent(r.Header), proxyAcceptableAge(r.Header))
	switch {
	case err != nil:
		return err
	case file.relay:
		return p.relay(w, r, u)
	}
	file.serve(w, r)
	return nil
}

func (p *Proxy) serveBroadcast(w http.ResponseWriter, r *http.Request, u *url.URL) error {
	if p.cfg.Files == nil {
		return fs.ErrNotExist
	}
	file, err := p.cfg.Files.Open(r.Context(), new(*u))
	if err != nil {
		return fmt.Errorf("screen: broadcast file: %w", err)
	}
	if file.Content == nil {
		return errors.New("screen: broadcast file has no Content")
	}
	if c, ok := file.Content.(io.Closer); ok {
		defer c.Close()
	}
	if file.ContentType != "" {
		w.Header().Set("Content-Type", file.ContentType)
	}
	w.Header().Set("Cache-Control", "no-cache") // the broadcast may replace it at any time
	http.ServeContent(w, r, u.Path, file.ModTime, file.Content)
	return nil
}

func (p *Proxy) allows(u *url.URL) bool {
	if p.cfg.AllowURL != nil {
		return p.cfg.AllowURL(new(*u))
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

var errProxyForbidden = errors.New("screen: the receiver does not allow this URL")

// proxyStatus is all that a phone learns of err, which may name addresses and
// files of the receiver.
func proxyStatus(err error) int {
	if errors.Is(err, errProxyForbidden) || errors.Is(err, guard.ErrRefused) {
		return http.StatusForbidden
	}
	if e, ok := errors.AsType[net.Error](err); ok && e.Timeout() {
		return http.StatusGatewayTimeout
	}
	return http.StatusBadGateway
}
