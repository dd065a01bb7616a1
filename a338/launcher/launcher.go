package launcher

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"runtime"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/store"
)

// documentName is what a launcher keeps in its Store; see docs/storage.md.
const documentName = "a338-launcher.json"

var errClosed = fmt.Errorf("launcher: %w", net.ErrClosed)

// A Store keeps documents across restarts; see [secondscreen.Store].
type Store = secondscreen.Store

// DirStore returns a Store that keeps files, readable only by their owner, in
// the folder at path. It creates the folder when it first saves.
func DirStore(path string) Store { return store.Dir(path) }

// Config describes a [Launcher]. The zero value works, and launches nothing.
type Config struct {
	// Host serves the launcher beside other roles. It supplies Network and Access,
	// which must then be left empty, and the defaults of Name, UUID, Store and Logger.
	// Default: the launcher runs by itself.
	Host *discovery.Host

	// Name is what a TV shows its user. Default: "Companion device".
	Name string

	// OS names the operating system to the TV. Default: [runtime.GOOS].
	OS string

	// UUID identifies the device. A TV knows a phone by it, whatever the phone's
	// address. Default: the one in Store, or else a random one.
	UUID string

	// Store keeps the UUID across restarts; see [DirStore]. Without it or UUID,
	// a TV can find a restarted launcher only at the address it had before.
	// Default: none.
	Store Store

	// Consent decides on a request and, if it agrees, launches or installs the
	// application and returns nil. It refuses with [a338.ErrLaunchBlocked] if
	// the user said no, and with [a338.ErrLaunchRejected] if nobody was asked.
	// Any other error is a failure, whose text the TV is not told.
	//
	// It may take its time, and up to 16 calls run at once. ctx ends when the TV
	// gives up or the launcher closes. Default: every request is rejected.
	Consent func(ctx context.Context, r Request) error

	// Network is where [Launcher.Run] listens and advertises.
	// Default: every interface, and a free port.
	Network discovery.Network

	// Access guards every endpoint. Whatever its Origins, a request that has an
	// Origin is refused: it comes from a web page. Default: the zero Policy.
	Access access.Policy

	// Logger is told of refused payloads and failures. Default: no logging.
	Logger *slog.Logger
}

// A Request is a valid payload and its sender, who may be anyone on the network.
type Request struct {
	Launch a338.Launch
	From   netip.Addr
}

// A Launcher is the CD Launcher of a Companion Device. Its methods may be
// called concurrently.
type Launcher struct {
	cfg     Config
	role    *discovery.Role
	life    lifetime.Group // the calls of Consent
	routes  http.Handler
	waiting chan struct{} // a token for each call of Consent
}

// New returns a Launcher. It opens no socket: run its [Config.Host], call
// [Launcher.Run], or mount it on a server of your own.
func New(cfg Config) (*Launcher, error) {
	role, err := discovery.NewRole(cfg.Host, "a338-launcher", discovery.HostConfig{
		Name: cfg.Name, UUID: cfg.UUID, Store: cfg.Store, Network: cfg.Network, Access: cfg.Access, Logger: cfg.Logger,
	})
	if err != nil {
		return nil, fmt.Errorf("launcher: %w", err)
	}
	given := role.Config()
	cfg.Name, cfg.Store, cfg.Access, cfg.Logger = given.Name, given.Store, given.Access, given.Logger
	if cfg.Store == nil {
		cfg.UUID = given.UUID
	} else if cfg.UUID, err = store.UUID(cfg.Store, documentName, cfg.UUID, cfg.Logger); err != nil {
		return nil, fmt.Errorf("launcher: %w", err)
	}
	cfg.Name = cmp.Or(cfg.Name, "Companion device")
	cfg.OS = cmp.Or(cfg.OS, runtime.GOOS)
	if cfg.Consent == nil {
		cfg.Consent = func(context.Context, Request) error { return a338.ErrLaunchRejected }
	}
	l := &Launcher{cfg: cfg, role: role, waiting: make(chan struct{}, maxConsents)}
	if l.routes, err = l.newRoutes(); err != nil {
		return nil, fmt.Errorf("launcher: %w", err)
	}
	offer := discovery.Offer{Handler: l, Prefixes: []string{prefix}, Advertisements: l.Advertisements(), Close: l.Close}
	if err := role.Join(offer); err != nil {
		return nil, fmt.Errorf("launcher: %w", err)
	}
	return l, nil
}

// Run serves and advertises the launcher on [Config.Network] until ctx ends or
// the launcher is closed. It then closes the launcher and returns nil. If it
// cannot listen, it returns the cause and may be tried again. With a
// [Config.Host], it is that host's Run.
func (l *Launcher) Run(ctx context.Context) error {
	if err := l.role.Host().Run(ctx); err != nil {
		return fmt.Errorf("launcher: %w", err)
	}
	return nil
}

// Resume tells the launcher that the application was suspended, or that the network
// has changed. If it is running, it opens its SSDP sockets afresh and announces
// itself, so that TVs learn its address at once. Resume does not wait for that.
func (l *Launcher) Resume() {
	if node := l.role.Host().Network().SSDP; node != nil {
		node.Resume()
	}
}

// Close ends [Launcher.Run] and the calls of Consent. It may be repeated. Since
// it waits for them, Consent must not call it.
func (l *Launcher) Close() error {
	l.life.Stop()
	defer l.life.Close()
	if err := l.role.Leave(); err != nil {
		return fmt.Errorf("launcher: %w", err)
	}
	return nil
}

// Advertisements returns what [Launcher.Run] advertises: the Companion Device
// type (A/338 5.3.3 and 5.3.5), the root device and its UUID.
func (l *Launcher) Advertisements() []ssdp.Advertisement {
	udn := "uuid:" + l.cfg.UUID
	return []ssdp.Advertisement{
		{
			Type:    a338.CompanionDeviceType,
			USN:     udn + ":" + a338.CompanionDeviceType, // A/338 5.3.3 has one colon.
			Path:    DescriptionPath,
			DevName: l.cfg.Name,
		},
		{Type: ssdp.RootDevice, USN: udn + "::" + ssdp.RootDevice, Path: DescriptionPath},
		{Type: udn, USN: udn, Path: DescriptionPath},
	}
}
