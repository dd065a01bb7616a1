package launcher

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Stream delivers values in order; see [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ManagerConfig describes a [Manager]. The zero value works.
type ManagerConfig struct {
	// Network is where [Manager.Run] looks for launchers; its Listener and TLS
	// play no part. Default: every interface.
	Network discovery.Network

	// Host, if set, supplies the network in place of Network, so that
	// [Manager.Run] shares the SSDP node of a host that serves. Default: none.
	Host *discovery.Host

	// Endpoints gives the app-to-app base URLs for one companion, when a
	// broadcaster application asks for them; ctx is that of its call. It may be
	// called concurrently. Default: there are none.
	Endpoints func(ctx context.Context, companion Info) (local, remote string)

	// Timeout is how long a launch waits for the launcher, and so for its user.
	// Default: 5 minutes.
	Timeout time.Duration

	// HTTPClient fetches descriptions and posts launches. Default: a client
	// that uses no proxy and has 5 s to connect.
	HTTPClient *http.Client

	// Logger is told of launchers that come and go. Default: no logging.
	Logger *slog.Logger
}

// Info describes a launcher. Its text comes from the network.
type Info struct {
	ID        a338.LauncherID // never given to another, nor kept over a restart
	Name      string
	OS        string     // "unknown" if it does not say
	Addr      netip.Addr // unmapped and without a zone
	Interface string     // ours, on which it was heard
}

// A Manager is the CD Manager of a Primary Device: it knows the launchers on
// the network and asks them to launch. Its methods may be called concurrently.
type Manager struct {
	cfg     ManagerConfig
	life    lifetime.Group // Run, and the launches that wait
	running atomic.Bool
	changes stream.Hub[[]Info]

	mu    sync.Mutex
	table table
}

// NewManager returns a Manager that knows no launcher until [Manager.Run].
func NewManager(cfg ManagerConfig) *Manager {
	if cfg.Host != nil {
		cfg.Network = cfg.Host.Network()
	}
	if cfg.Timeout <= 0 {
		cfg.Timeout = 5 * time.Minute
	}
	if cfg.HTTPClient == nil {
		transport := fetch.NewTransport()
		transport.DialContext = fetch.Dialer(cfg.Network.Stack, 5*time.Second)
		cfg.HTTPClient = &http.Client{Transport: transport}
	}
	cfg.Logger = redact.Logger(cfg.Logger)
	return &Manager{cfg: cfg}
}

// Run tracks launchers until ctx ends or the manager is closed. It then closes
// the manager and returns nil. If it cannot search, it returns the cause and
// may be tried again.
func (m *Manager) Run(ctx context.Context) error {
	if m.life.Closed() {
		return errClosed
	}
	if m.running.Swap(true) {
		return errors.New("launcher: already running")
	}
	defer m.running.Store(false)
	if err := m.life.Do(ctx, m.track); err != nil && ctx.Err() == nil && !m.life.Closed() {
		return fmt.Errorf("launcher: %w", err)
	}
	return m.Close()
}

// Close ends [Manager.Run], the launches that are waiting and the streams of
// [Manager.Watch]. It may be repeated.
func (m *Manager) Close() error {
	m.life.Close()
	m.changes.End(errClosed)
	return nil
}

// Launchers lists the launchers that are present, oldest first.
func (m *Manager) Launchers() []Info {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.table.list()
}

// Identity returns the UDN of a launcher, which unlike its ID can outlast a
// restart, and the addresses that are known to be its own. The UDN is empty if
// the launcher is no longer listed.
func (m *Manager) Identity(id a338.LauncherID) (udn string, addrs []netip.Addr) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if e := m.table.withID(id); e != nil {
		return e.key, m.table.proven(e)
	}
	return "", nil
}

// Watch gives the list of launchers now and after each change, also one of a
// launcher's addresses. A slow reader gets only the latest. The lists are
// shared: do not modify them.
func (m *Manager) Watch(ctx context.Context) *Stream[[]Info] {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.changes.Open(ctx, stream.Latest, m.table.list())
}

// track keeps the table up to date until ctx ends.
func (m *Manager) track(ctx context.Context) error {
	network := m.cfg.Network
	if m.cfg.Host != nil {
		network = m.cfg.Host.Network()
	}
	if network.SSDP == nil {
		node, err := ssdp.Listen(ssdp.Config{Interfaces: network.Interfaces, Groups: network.Groups, Logger: m.cfg.Logger, Stack: network.Stack})
		if err != nil {
			return err
		}
		defer node.Close()
		network.SSDP = node
	}
	devices, err := discovery.Watch(ctx, []string{a338.CompanionDeviceType},
		&discovery.Config{Network: network, HTTPClient: m.cfg.HTTPClient, Logger: m.cfg.Logger})
	if err != nil {
		return err
	}
	defer devices.Close()
	// A device is shown at one address, but its application may use another.
	services, err := network.SSDP.Watch(ctx, a338.CompanionDeviceType)
	if err != nil {
		return err
	}

	var wg sync.WaitGroup
	// record applies news of the launcher with that key. If it is at an address
	// that others had, they must show that they are still there.
	record := func(key string, kind discovery.EventKind, apply func(*table) bool) {
		m.edit(func(t *table) bool {
			changed := apply(t)
			if changed && kind != discovery.Lost {
				for _, check := range t.markUnproven(key) {
					wg.Go(func() { _, _ = m.reach(ctx, check) }) // If it fails, the address stays unproven.
				}
			}
			return changed
		})
	}
	wg.Go(func() {
		defer devices.Close()
		for e := range services.All() {
			record(deviceKey(e.Service.UDN(), e.Service.Location), e.Kind, func(t *table) bool { return t.locate(e) })
		}
	})
	for e := range devices.All() {
		m.cfg.Logger.Debug("launcher "+string(e.Kind), "name", e.Device.Name, "addr", e.Device.Addr, "err", e.Device.Err)
		record(e.Device.Key(), e.Kind, func(t *table) bool { return t.apply(e) })
	}
	_ = services.Close()
	wg.Wait()
	m.edit((*table).clear)
	if err := errors.Join(devices.Err(), services.Err()); err != nil {
		return fmt.Errorf("track launchers: %w", err)
	}
	return nil
}

// edit changes the table, and tells the watchers if the list has changed.
func (m *Manager) edit(change func(*table) (changed bool)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if change(&m.table) {
		m.changes.Send(m.table.list())
	}
}
