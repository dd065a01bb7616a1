package pd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/app2app"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/uuid"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

var errClosed = fmt.Errorf("pd: %w", net.ErrClosed)

// A Device is an A/338 Primary Device. Its methods may be called concurrently.
type Device struct {
	cfg         Config
	givenLogger *slog.Logger // cfg.Logger without the masking of credentials; nil if none was given
	description *upnp.Description
	routes      http.Handler
	rpc         *jsonrpc.Server // for companions
	launchers   *launcher.Manager
	relay       *app2app.Relay
	loading     sync.Mutex // orders changes of the guide, which parse outside mu
	guideCache  guideCache
	lls         llsTables
	role        *discovery.Role
	meter       meter.Meter

	guardedRPC, remoteRelay, localRelay http.Handler // served ahead of routes

	broadcaster        *jsonrpc.Server // for the broadcaster application
	broadcasterPath    string
	broadcasterMethods jsonrpc.Mux

	manager launcherManager // launchers, unless a test stands in for it
	run     string          // a random ID in each table's tag, since serial numbers may repeat after a restart
	started time.Time
	ctx     context.Context // ends with Close
	stop    context.CancelFunc
	tasks   sync.WaitGroup // the goroutines that launch, ping and save
	closing sync.Mutex     // stops two calls of Close from saving at once

	// mu makes a change of state and its notification one step, so that every
	// companion sees changes in the same order. Nothing under it waits for a peer.
	mu          sync.Mutex
	closed      bool
	sessions    map[*jsonrpc.Conn]*session
	subscribers map[a338.MsgType]map[*session]bool
	service     string
	guide       guideState
	alerts      alerts
	player      player
	clock       clock
	watchers    watchers
	saver       saver

	serial        uint64          // of the latest notice
	registrations []*registration // oldest first
	directory     directory
}

// New returns a Device with no service, no alerts and an idle player. It opens
// no socket: run its [Config.Host], call [Device.Run], or mount it on a server of
// your own.
func New(cfg Config) (*Device, error) {
	role, err := discovery.NewRole(cfg.Host, "a338", discovery.HostConfig{
		Name: cfg.Name, UUID: cfg.UUID, Store: cfg.Store, Network: cfg.Network, Access: cfg.Access, Logger: cfg.Logger,
	})
	if err != nil {
		return nil, fmt.Errorf("pd: %w", err)
	}
	given, givenLogger := role.Config(), cfg.Logger
	cfg.Name, cfg.Store, cfg.Network, cfg.Access, cfg.Logger = given.Name, given.Store, given.Network, given.Access, given.Logger
	d := &Device{
		role:            role,
		givenLogger:     givenLogger,
		broadcasterPath: "/a338/" + uuid.New(),
		run:             uuid.New(),
		started:         time.Now(),
		sessions:        make(map[*jsonrpc.Conn]*session),
		subscribers:     make(map[a338.MsgType]map[*session]bool),
		player:          player{set: Playback{State: a338.Idle, Rate: 1}},
	}
	storedUUID, store, err := d.restore(cfg.Store, cfg.Logger)
	if err == nil {
		if cfg.UUID == "" {
			given.UUID = cmp.Or(storedUUID, given.UUID)
		}
		cfg.UUID = given.UUID
		err = cfg.complete()
	}
	if err != nil {
		return nil, fmt.Errorf("pd: %w", err)
	}
	d.cfg, d.description = cfg, describe(cfg, role)
	d.saver = saver{store: store, news: make(chan struct{}, 1)}
	d.ctx, d.stop = context.WithCancel(d.meter.Context(context.Background()))
	d.relay = app2app.NewRelay(app2app.Config{Access: cfg.Access, Logger: cfg.Logger})
	d.guide = newGuideState()
	d.launchers = launcher.NewManager(launcher.ManagerConfig{Host: role.Host(), Endpoints: d.endpoints, Logger: cfg.Logger})
	d.manager = d.launchers
	methods := d.methods()
	d.rpc = d.newRPCServer(methods, cfg.MaxConns, d.openSession)
	d.broadcasterMethods.Fallback = methods
	d.launchers.Register(&d.broadcasterMethods)
	d.warnIfShadowed(a338.MethodQueryCompanions)
	d.warnIfShadowed(a338.MethodLaunch)
	d.broadcaster = d.newRPCServer(&d.broadcasterMethods, maxBroadcasterConns, d.openBroadcaster)
	if d.routes, err = d.newRoutes(); err != nil {
		return nil, errors.Join(fmt.Errorf("pd: %w", err), d.Close())
	}
	if storedUUID != cfg.UUID {
		d.saveLater()
		d.logSave(d.save())
	}
	d.resume()
	if err := role.Join(d.hostOffer()); err != nil {
		return nil, errors.Join(fmt.Errorf("pd: %w", err), d.Close())
	}
	return d, nil
}

// resume acts on the stored registrations, and starts the background work.
func (d *Device) resume() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tasks.Go(d.keepSaving)
	if d.cfg.NoAutoLaunch {
		d.registrations = nil
		return
	}
	d.expireAbsent()
	for _, r := range d.registrations {
		d.permit(r, r.gateID)
		d.wake(r)
	}
	lists := d.launchers.Watch(d.ctx)
	d.tasks.Go(func() {
		defer lists.Close()
		for list := range lists.All() {
			d.launchersChanged(list)
		}
	})
	d.tasks.Go(func() {
		days := time.NewTicker(24 * time.Hour)
		defer days.Stop()
		for {
			select {
			case <-days.C:
				d.saveAbsences()
			case <-d.ctx.Done():
				return
			}
		}
	})
}

// saveAbsences ends the registrations of applications that have stayed away too
// long. It saves the others' absences if one has changed by more than an hour.
func (d *Device) saveAbsences() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.expireAbsent()
	unsaved := func(r *registration) bool { return (r.absence() - r.savedAbsence).Abs() > time.Hour }
	if d.find(unsaved) != nil {
		d.saveLater()
	}
}

func (d *Device) newRPCServer(methods *jsonrpc.Mux, maxConns int, open func(*jsonrpc.Conn, *http.Request)) *jsonrpc.Server {
	return jsonrpc.NewServer(jsonrpc.ServerConfig{
		Config:      jsonrpc.Config{Handler: methods, Logger: d.cfg.Logger},
		MaxConns:    maxConns,
		AllowOrigin: func(*http.Request) bool { return true }, // Config.Access has checked the origin.
		OnConnect:   open,
		OnClose:     d.closeSession,
	})
}

// Config returns the device's configuration, with its defaults filled in. The
// caller must not modify what it refers to.
func (d *Device) Config() Config {
	cfg := d.cfg
	cfg.Logger = cmp.Or(d.givenLogger, cfg.Logger)
	return cfg
}

// Run serves and advertises the device on [Config.Network] until ctx ends or
// the device is closed. It then closes the device and returns nil. If it
// cannot listen, it returns the cause and may be tried again. With a
// [Config.Host], it is that host's Run.
func (d *Device) Run(ctx context.Context) error {
	if err := d.role.Host().Run(ctx); err != nil {
		return fmt.Errorf("pd: %w", err)
	}
	return nil
}

// Close ends [Device.Run], or takes the device off its host, and disconnects the
// companions. It may be repeated. Since it waits for running handlers, a handler
// must not call it.
func (d *Device) Close() error {
	d.mu.Lock()
	d.closed = true
	d.scheduleTick()
	d.scheduleGuide()
	d.mu.Unlock()

	err := errors.Join(d.role.Leave(), d.launchers.Close(), d.relay.Close(), d.broadcaster.Close(), d.rpc.Close())
	d.stop()
	d.tasks.Wait()
	d.endWatchers()

	d.closing.Lock()
	defer d.closing.Unlock()
	d.saveAbsences()
	if err = errors.Join(err, d.save()); err != nil {
		return fmt.Errorf("pd: %w", err)
	}
	return nil
}

func (d *Device) isClosed() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.closed
}

// update runs change under the lock, unless the device is closed.
func (d *Device) update(change func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return errClosed
	}
	return change()
}
