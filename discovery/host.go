package discovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/store"
)

// hostDocument is what a host keeps in its Store; see docs/storage.md.
const hostDocument = "host.json"

var (
	errHostClosed  = fmt.Errorf("discovery: %w", net.ErrClosed)
	errHostRunning = errors.New("discovery: already running")
)

// HostConfig describes a [Host]. The zero value works.
type HostConfig struct {
	// Name is what companions show of each role. Default: the role's own default.
	Name string

	// UUID identifies the host. The roles' UUIDs are derived from it, so they
	// last as long as it does. Default: the one in Store, or else a random one.
	UUID string

	// Store keeps the UUID, the boot ID and the roles' documents across restarts.
	// Default: none.
	Store secondscreen.Store

	// Network is where to serve and advertise. Default: see [Network].
	Network Network

	// Access guards every role, and the routes of [Host.Handle].
	// Default: see [access.Policy].
	Access access.Policy

	// Logger is told of sockets and interfaces that cannot be used, of handlers
	// that panic, and of whatever the roles log. Default: no logging.
	Logger *slog.Logger
}

// A Host is one box on the network. It serves several roles from one HTTP port
// and one SSDP node, within the limits of a [Server].
//
// A role joins when it is made with the host in its Config. Roles may join in
// any order, before or while the host runs. Closing a role takes it off the
// host, and closing the host closes every role. The methods may be called
// concurrently.
type Host struct {
	cfg     HostConfig
	life    lifetime.Group // Start, and the goroutine that serves
	close   func() error
	started atomic.Bool // Start is under way, or has succeeded
	running atomic.Bool // Run is under way
	router  atomic.Pointer[router]
	server  atomic.Pointer[Server] // nil until Start succeeds; a logger may read it while a goodbye is awaited under mu

	mu       sync.Mutex
	serveErr error   // why serving ended by itself
	roles    []*Role // in the order of joining
	routes   []route // those of Handle
}

// NewHost returns a host with no roles, which must be closed. It opens no socket.
func NewHost(cfg HostConfig) (*Host, error) {
	cfg.Logger = redact.Logger(cfg.Logger)
	cfg.Network.Logger = cmp.Or(cfg.Network.Logger, cfg.Logger)
	var err error
	if cfg.UUID, err = store.UUID(cfg.Store, hostDocument, cfg.UUID, cfg.Logger); err != nil {
		return nil, fmt.Errorf("discovery: %w", err)
	}
	h := &Host{cfg: cfg}
	h.close = sync.OnceValue(h.shutDown)
	h.router.Store(new(router))
	return h, nil
}

// Handle serves a route of your own, behind [HostConfig.Access]. The pattern is
// that of [http.ServeMux]. One that is malformed, clashes with another route or
// lies among a role's paths is an error.
func (h *Host) Handle(pattern string, handler http.Handler) error {
	if handler == nil {
		return fmt.Errorf("discovery: route %q has no handler", pattern)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.life.Closed() {
		return errHostClosed
	}
	routes := append(slices.Clip(h.routes), route{pattern, h.cfg.Access.Wrap(handler)})
	next, err := newRouter(h.roles, routes)
	if err != nil {
		return fmt.Errorf("discovery: %w", err)
	}
	h.routes = routes
	h.router.Store(next)
	return nil
}

// Start begins to serve, and returns once the host answers requests and searches.
// Call it before [Host.Run] only to learn of that moment. If it cannot listen, it
// returns the cause and may be tried again; any other failure closes the host.
func (h *Host) Start() error {
	if !h.life.Enter() {
		return errHostClosed
	}
	server, err := h.listen()
	if err != nil {
		h.life.Leave()
		return err
	}
	for _, r := range h.joined() {
		if len(r.offer.Advertisements) > 0 {
			r.bootIDs.Reserve()
		}
	}
	h.mu.Lock()
	h.server.Store(server)
	err = h.activate()
	h.mu.Unlock()
	go func() {
		defer h.life.Leave()
		h.serve(server)
	}()
	if err != nil {
		return errors.Join(fmt.Errorf("discovery: %w", err), h.Close())
	}
	return nil
}

func (h *Host) listen() (*Server, error) {
	if h.started.Swap(true) {
		return nil, errHostRunning
	}
	server, err := Listen(h.cfg.Network)
	if err != nil {
		h.started.Store(false)
	}
	return server, err
}

// serve answers requests until the host is stopped or its listener fails. The
// node is closed last, since the roles' background work may use it.
func (h *Host) serve(server *Server) {
	route := func(w http.ResponseWriter, r *http.Request) { h.router.Load().ServeHTTP(w, r) }
	err := server.serve(h.life.Context(), http.HandlerFunc(route), func() {
		h.life.Stop()
		h.mu.Lock()
		defer h.mu.Unlock()
		for _, r := range h.roles {
			r.stopAdvertising()
		}
	})
	for _, r := range h.joined() {
		r.work.Close()
	}
	if err = errors.Join(err, server.Close()); err != nil {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.serveErr = fmt.Errorf("discovery: serve: %w", err)
	}
}

// Run starts the host, unless [Host.Start] has, and serves until ctx ends or the
// host is closed. It then closes the host and returns what [Host.Close] does. If
// it cannot listen, it returns the cause and may be tried again.
func (h *Host) Run(ctx context.Context) error {
	if h.life.Closed() {
		return errHostClosed
	}
	if h.running.Swap(true) {
		return errHostRunning
	}
	defer h.running.Store(false)
	if h.server.Load() == nil {
		if err := h.Start(); err != nil {
			return err
		}
	}
	select {
	case <-ctx.Done():
	case <-h.life.Context().Done():
	}
	return h.Close()
}

// Close withdraws the advertisements, closes the sockets, and closes the roles,
// last joined first. It returns their errors, and the listener's if that ended
// the serving. It may be repeated. Since it waits for running handlers, a handler
// must not call it.
func (h *Host) Close() error { return h.close() }

func (h *Host) shutDown() error {
	h.life.Close()
	h.mu.Lock()
	err := h.serveErr
	h.mu.Unlock()
	if l := h.cfg.Network.Listener; l != nil && h.server.Load() == nil {
		_ = l.Close() // a failed Start may have closed it already
	}
	for _, r := range slices.Backward(h.joined()) {
		if r.offer.Close != nil {
			err = errors.Join(err, r.offer.Close())
		}
	}
	return err
}

// Addr is like [Server.Addr]. It is invalid until the host has started.
func (h *Host) Addr() netip.AddrPort {
	if server := h.server.Load(); server != nil {
		return server.Addr()
	}
	return netip.AddrPort{}
}

// URL is like [Server.URL]. It is empty until the host has started.
func (h *Host) URL() string {
	if server := h.server.Load(); server != nil {
		return server.URL()
	}
	return ""
}

// Network returns [HostConfig.Network]. While the host serves, its SSDP is the
// host's node, so that a search on it opens no further sockets.
func (h *Host) Network() Network {
	network := h.cfg.Network
	if server := h.server.Load(); server != nil && !h.life.Closed() {
		network.SSDP = server.SSDP()
	}
	return network
}

func (h *Host) joined() []*Role {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.roles
}
