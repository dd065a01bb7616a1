package dvbcss

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// The paths of a [TV].
const (
	// Prefix is where to mount it on a mux of your own, without stripping.
	Prefix = "/dvbcss/"
	// DescriptionPath is where its device description is served.
	DescriptionPath = Prefix + "description.xml"

	ciiPath  = Prefix + "cii"
	tsPath   = Prefix + "ts"
	dialPath = Prefix + "apps"
)

// tvDeviceType is UPnP's generic type, since TS 103 286-3 clause 5 prescribes none.
const tvDeviceType = "urn:schemas-upnp-org:device:Basic:1"

var errTVClosed = fmt.Errorf("dvbcss: %w", net.ErrClosed)

// Config configures a [TV].
type Config struct {
	// Host serves the TV beside other roles. It supplies Network and Access,
	// which must then be left empty, and the defaults of Name, UUID and Logger.
	// Default: the TV runs by itself.
	Host *discovery.Host

	// Name is what companions show of the TV. Default: "TV".
	Name string

	// Manufacturer and Model describe it. Default: "secondscreen".
	Manufacturer, Model string

	// UUID lets companions find it again after a restart. Each UPnP device needs
	// one of its own. Default: a random one.
	UUID string

	// Network is where [TV.Run] and the wall clock serve. Default: see
	// [discovery.Network].
	Network discovery.Network

	// Access says who may use all but the wall clock, whose datagrams carry
	// nothing to judge. Default: see [access.Policy].
	Access access.Policy

	// WallClockConn is the UDP socket of the wall clock, which then answers any
	// sender. The TV closes it, even if [NewTV] fails. Default: a free port that
	// answers only loopback and the subnets of Network's interfaces, bound to
	// 127.0.0.1 if Network names nothing but loopback.
	WallClockConn net.PacketConn

	// WallClock configures the wall clock's server. Default: see
	// [wallclock.Config].
	WallClock wallclock.Config

	// MaxConns limits the connections to CSS-CII, and those to CSS-TS; one more
	// gets 503. Default: 256 each, or fewer if the process is short of file
	// descriptors.
	MaxConns int

	// Apps are the receiver's own applications. Default: none.
	Apps []App

	// UserAgent and App2AppURL are what [TV.HbbTV] says of the receiver's browser
	// and its app-to-app relay. A URL that begins with a slash is a path on the
	// host and port that the companion reached. Default: empty.
	UserAgent, App2AppURL string

	// LaunchHbbTV decides whether a companion may start an HbbTV application, as
	// by asking the viewer, and starts it. It refuses with [access.ErrRefused];
	// another error is answered with 500, unless it is a [dial.StatusError]. Calls
	// come one at a time, and ctx ends if the companion leaves or the TV closes.
	// Default: launching is not allowed.
	LaunchHbbTV func(ctx context.Context, l HbbTVLaunch) error

	// Logger learns of failed actions and bad messages. Default: no logging.
	Logger *slog.Logger
}

// A TV is the TV Device of TS 103 286: companions find it, learn what it
// presents, and follow its timelines. Its methods may be called concurrently,
// and its setters never wait for the network.
type TV struct {
	role      *discovery.Role
	cfg       Config
	mux       *http.ServeMux
	host      *upnp.Host
	apps      *appTable
	cii       *cii.Server
	ts        *timeline.Server
	wallClock *wallclock.Server
	wcDone    chan error // how serving the wall clock ended
	close     func() error
	life      context.Context // ends when the TV closes
	endLife   context.CancelFunc
	meter     meter.Meter
	launching sync.Mutex // held while Config.LaunchHbbTV runs

	// mu keeps CSS-CII and CSS-TS in agreement. Nothing under it waits for a peer.
	mu     sync.Mutex
	closed bool
	state  cii.State
}

// NewTV returns a TV that presents nothing yet, and must be closed. Its wall
// clock answers from now on. For the rest run its [Config.Host], call [TV.Run], or
// mount it at [Prefix] on a server of your own.
func NewTV(cfg Config) (*TV, error) {
	role, err := discovery.NewRole(cfg.Host, "dvbcss", discovery.HostConfig{
		Name: cfg.Name, UUID: cfg.UUID, Network: cfg.Network, Access: cfg.Access, Logger: cfg.Logger,
	})
	if err != nil {
		if cfg.WallClockConn != nil {
			err = errors.Join(err, cfg.WallClockConn.Close())
		}
		return nil, fmt.Errorf("dvbcss: %w", err)
	}
	given := role.Config()
	cfg.Name, cfg.UUID, cfg.Network, cfg.Access, cfg.Logger = given.Name, given.UUID, given.Network, given.Access, given.Logger
	cfg.WallClock.Clock = cmp.Or(cfg.WallClock.Clock, wallclock.NewClock())
	cfg.WallClock.Logger = cmp.Or(cfg.WallClock.Logger, cfg.Logger)
	conn, err := wallClockConn(cfg)
	if err != nil {
		return nil, fmt.Errorf("dvbcss: wall clock: %w", err)
	}
	tv := &TV{cfg: cfg, role: role, mux: http.NewServeMux(), wcDone: make(chan error, 1)}
	if tv.wallClock, err = wallclock.NewServer(cfg.WallClock); err != nil {
		return nil, errors.Join(fmt.Errorf("dvbcss: %w", err), conn.Close())
	}
	if err := tv.declareDevice(); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	tv.life, tv.endLife = context.WithCancel(context.Background())
	tv.close = sync.OnceValue(tv.shutDown)
	tv.cii = cii.NewServer(cii.Config{Access: cfg.Access, MaxConns: cfg.MaxConns, Logger: cfg.Logger})
	tv.ts = timeline.NewServer(timeline.Config{Clock: tv.Clock(), Access: cfg.Access, MaxConns: cfg.MaxConns, Logger: cfg.Logger})
	go tv.serveWallClock(conn)

	tv.mux.Handle(Prefix, acceptTarget(tv.host))
	tv.mux.Handle(ciiPath, tv.cii)
	tv.mux.Handle(tsPath, tv.ts)
	apps := map[string]dial.App{HbbTVAppName: tv.HbbTV()}
	tv.mux.Handle(dialPath+"/", dial.NewHandler(dial.Config{Prefix: dialPath, Apps: apps, Access: cfg.Access, Logger: cfg.Logger}))

	err = tv.locked(func() error {
		return tv.announce(cii.State{PresentationStatus: cii.Okay, WCURL: wallClockURL(conn.LocalAddr()), TSURL: tsPath})
	})
	if err != nil {
		return nil, errors.Join(err, tv.Close())
	}
	err = role.Join(discovery.Offer{
		Handler:         tv,
		Prefixes:        []string{Prefix},
		Advertisements:  tv.Advertisements(),
		Apps:            apps,
		ApplicationPath: dialPath,
		Close:           tv.Close,
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("dvbcss: %w", err), tv.Close())
	}
	return tv, nil
}

func (tv *TV) declareDevice() error {
	svc, apps, err := newAppService(tv.cfg.Apps)
	if err != nil {
		return err
	}
	tv.apps = apps
	tv.host, err = upnp.NewHost(upnp.HostConfig{
		Device: tv.role.Mark(upnp.Device{
			Type:         tvDeviceType,
			FriendlyName: cmp.Or(tv.cfg.Name, "TV"),
			Manufacturer: tv.cfg.Manufacturer,
			ModelName:    tv.cfg.Model,
			UDN:          tv.UDN(),
		}),
		Services:        []*upnp.LocalService{svc},
		Prefix:          Prefix,
		ApplicationPath: dialPath,
		Access:          tv.cfg.Access,
		Stack:           tv.cfg.Network.Stack,
		Logger:          tv.cfg.Logger,
	})
	if err != nil {
		return fmt.Errorf("dvbcss: %w", err)
	}
	return nil
}

// UDN returns the name by which a companion can find the TV again.
func (tv *TV) UDN() string { return "uuid:" + tv.cfg.UUID }

// Clock returns the wall clock that the TV shares with its companions.
func (tv *TV) Clock() *wallclock.Clock { return tv.cfg.WallClock.Clock }

// ServeHTTP serves the description, the Application Management service, CSS-CII,
// CSS-TS and the DIAL application HbbTV, all under [Prefix].
func (tv *TV) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	trace.Serve(tv.cfg.Logger, tv.mux.ServeHTTP, w, tv.meter.Request(r))
}

// Companions lists the connections to CSS-CII and CSS-TS, and the subscribers to
// the Application Management service, oldest first.
func (tv *TV) Companions() []secondscreen.Companion { return tv.meter.Companions() }

// Counters returns what the TV has done since [NewTV]. It launches nothing on
// companions, and the wall clock is not counted.
func (tv *TV) Counters() secondscreen.Counters { return tv.meter.Counters() }

// Advertisements returns what to announce over SSDP, for a server of your own.
// DIAL is not among it, since a receiver should be one DIAL device: mount
// [TV.HbbTV] on that.
func (tv *TV) Advertisements() []ssdp.Advertisement { return tv.host.Advertisements() }

// SetAppStatus tells companions that one of [Config.Apps] has changed state, as
// when the viewer opens it.
func (tv *TV) SetAppStatus(id string, status RunningStatus) error {
	return tv.locked(func() error { return tv.apps.setStatus(id, status) })
}

// Run serves the TV on [Config.Network], and advertises it both for UPnP and for
// DIAL, until ctx ends or the TV is closed. It then closes the TV and returns
// nil. If it cannot listen, it returns the cause and may be tried again.
// With a [Config.Host], it is that host's Run.
func (tv *TV) Run(ctx context.Context) error {
	if err := tv.role.Host().Run(ctx); err != nil {
		return fmt.Errorf("dvbcss: %w", err)
	}
	return nil
}

// locked runs f under the lock, unless the TV is closed.
func (tv *TV) locked(f func() error) error {
	tv.mu.Lock()
	defer tv.mu.Unlock()
	if tv.closed {
		return errTVClosed
	}
	if err := f(); err != nil {
		return fmt.Errorf("dvbcss: %w", err)
	}
	return nil
}

// Close ends [TV.Run], disconnects the companions and stops the wall clock. It
// may be repeated. Since it waits for running handlers, the functions of an
// [App] and [Config.LaunchHbbTV] must not call it.
func (tv *TV) Close() error { return tv.close() }

func (tv *TV) shutDown() error {
	tv.mu.Lock()
	tv.closed = true
	tv.mu.Unlock()
	tv.endLife()

	// The WebSockets go first, so that their peers are told why.
	return errors.Join(tv.cii.Close(), tv.ts.Close(), tv.role.Leave(), tv.host.Close(), tv.wallClock.Close(), <-tv.wcDone)
}
