package screen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/feed"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/meter"
)

// The paths of a [Receiver].
const (
	// Prefix is where to mount it on a mux of your own, without stripping.
	Prefix = "/a105/"
	// DescriptionPath is where its device description is served.
	DescriptionPath = Prefix + "description.xml"
)

var errReceiverClosed = fmt.Errorf("screen: %w", net.ErrClosed)

// Config configures a [Receiver].
type Config struct {
	// Host serves the receiver beside other roles. It supplies Network and Access,
	// which must then be left empty, and the defaults of Name, UUID and Logger.
	// Default: the receiver runs by itself.
	Host *discovery.Host

	// Name is what phones show of the receiver. Default: "TV".
	Name string

	// Manufacturer and Model describe it. Default: "secondscreen".
	Manufacturer, Model string

	// UUID lets phones know it again after a restart. Each UPnP device needs one
	// of its own. Default: a random one.
	UUID string

	// Network is where [Receiver.Run] serves. Default: see [discovery.Network].
	Network discovery.Network

	// Access says who may use the services. A two-way connection has no request
	// to judge: with an Authorize function or a Gate, it is taken only from an
	// address that has been let subscribe. Default: see [access.Policy].
	Access access.Policy

	// TwoWayPort takes two-way connections. It is opened on each address at which
	// a phone subscribes. Default: any free port.
	TwoWayPort uint16

	// Proxy is offered as the HTTP Proxy Server service, and closed with the
	// receiver. Default: that service is not offered.
	Proxy *Proxy

	// Services and Embedded are further services and devices to offer, such as
	// those of package remoteui. Default: none.
	Services []*upnp.LocalService
	Embedded []upnp.LocalDevice

	// CompanionPath is advertised as a URL in the [CompanionLocation] header. It is
	// [DescriptionPath], or the path of another description that you serve on the
	// same port. Default: the header is not sent.
	CompanionPath string

	// Logger is told what could not be delivered. Default: no logging.
	Logger *slog.Logger
}

// A Receiver is the UPnP device of A/105 13.5: it offers second screens what an
// engine knows. Its methods may be called concurrently.
type Receiver struct {
	cfg    Config
	engine *a105.Engine
	host   *upnp.Host
	feed   *feed.Feed[a105.Event]
	stop   context.CancelFunc // ends the feed
	peers  *peerTable
	ports  *twoWayPorts
	role   *discovery.Role
	meter  meter.Meter
	close  func() error

	unfiltered, filtered *triggerOutlet
	connectionAddress    *upnp.Variable[string]
	status               *upnp.Variable[bool]
	appURLService        *upnp.LocalService
	appURL, appName      *upnp.Variable[string]

	// mu makes each change of state one step. Nothing under it waits for a peer.
	mu        sync.Mutex
	closed    bool
	announced netip.Addr // in connectionAddress
	companion companionApp
	suspended map[lifecycle.App]companionApp
}

// NewReceiver returns a receiver that follows engine from now on, and must be
// closed. It opens no socket: run its [Config.Host], call [Receiver.Run], or mount
// it at [Prefix] on a server of your own.
func NewReceiver(engine *a105.Engine, cfg Config) (*Receiver, error) {
	if engine == nil {
		return nil, errors.New("screen: a receiver needs an engine")
	}
	role, err := discovery.NewRole(cfg.Host, "a105", discovery.HostConfig{
		Name: cfg.Name, UUID: cfg.UUID, Network: cfg.Network, Access: cfg.Access, Logger: cfg.Logger,
	})
	if err != nil {
		return nil, fmt.Errorf("screen: %w", err)
	}
	given := role.Config()
	cfg.Name, cfg.UUID, cfg.Network, cfg.Access, cfg.Logger = given.Name, given.UUID, given.Network, given.Access, given.Logger
	r := &Receiver{cfg: cfg, role: role, engine: engine, feed: feed.New[a105.Event](), peers: newPeerTable(), suspended: map[lifecycle.App]companionApp{}}
	r.peers.meter, r.peers.log = &r.meter, cfg.Logger
	r.ports = &twoWayPorts{peers: r.peers, port: cfg.TwoWayPort, stack: cfg.Network.Stack}
	r.ports.guarded = cfg.Access.Authorize != nil || cfg.Access.Gate != nil
	r.close = sync.OnceValue(r.shutDown)

	policy := cfg.Access
	policy.Authorize = r.authorize
	r.host, err = upnp.NewHost(upnp.HostConfig{
		Device: role.Mark(upnp.Device{
			Type:         DeviceType,
			FriendlyName: cmp.Or(cfg.Name, "TV"),
			Manufacturer: cfg.Manufacturer,
			ModelName:    cfg.Model,
			UDN:          "uuid:" + cfg.UUID,
		}),
		Services: append(r.declareServices(), cfg.Services...),
		Embedded: cfg.Embedded,
		Prefix:   Prefix,
		Access:   policy,
		Stack:    cfg.Network.Stack,
		Logger:   cfg.Logger,
	})
	if err != nil {
		return nil, fmt.Errorf("screen: %w", err)
	}
	if cfg.Proxy != nil {
		cfg.Proxy.attach(engine, cfg.Access, cfg.Network.Stack)
	}

	ctx, stop := context.WithCancel(context.Background())
	r.stop = stop
	go r.feed.Run(engine.Events(ctx), r.handle, func() *a105.Stream[a105.Event] {
		events := engine.Events(ctx)
		r.lostEvents()
		return events
	})
	offer := discovery.Offer{Handler: r, Prefixes: []string{Prefix}, Advertisements: r.Advertisements(), Close: r.Close}
	if err := role.Join(offer); err != nil {
		return nil, errors.Join(fmt.Errorf("screen: %w", err), r.Close())
	}
	return r, nil
}

// authorize runs the user's Authorize, and opens the two-way port for a subscriber
// that passes it and the gate, so that its first event can name the port.
func (r *Receiver) authorize(req *http.Request) error {
	if check := r.cfg.Access.Authorize; check != nil {
		if err := check(req); err != nil {
			return err
		}
	}
	allowed := r.cfg.Access.Gate.WhileAllowed(access.DeviceID(req.Context()))
	if req.Method == "SUBSCRIBE" && allowed.Err() == nil {
		if shared := budget.From(req.Context()); shared != nil {
			r.peers.budget.Store(shared)
		}
		r.ports.addSubscriber(allowed, httpurl.Peer(req))
		local, _ := req.Context().Value(http.LocalAddrContextKey).(net.Addr)
		if err := r.announcePort(addrPortOf(local).Addr()); err != nil {
			r.cfg.Logger.Warn("no port for two-way communication", "err", err)
		}
	}
	return nil
}

// ServeHTTP serves the description and the services, under [Prefix].
func (r *Receiver) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	r.host.ServeHTTP(w, r.meter.Request(req))
}

// Companions lists the subscribers to the services, among them those of
// [Config.Services] and [Config.Embedded], and the two-way connections, oldest first.
func (r *Receiver) Companions() []secondscreen.Companion { return r.meter.Companions() }

// Counters returns what the receiver has done since [NewReceiver]. A/105 launches
// nothing, and the proxy is not counted.
func (r *Receiver) Counters() secondscreen.Counters { return r.meter.Counters() }

// Advertisements returns what to announce over SSDP, for a server of your own.
func (r *Receiver) Advertisements() []ssdp.Advertisement {
	ads := r.host.Advertisements()
	if path := r.cfg.CompanionPath; path != "" {
		for i := range ads {
			ads[i].Locations = ssdp.Header{{Name: CompanionLocation, Value: path}}
		}
	}
	return ads
}

// Run serves and advertises the receiver on [Config.Network] until ctx ends or
// the receiver is closed. It then closes the receiver and returns nil. If it
// cannot listen, it returns the cause and may be tried again. With a
// [Config.Host], it is that host's Run.
func (r *Receiver) Run(ctx context.Context) error {
	if err := r.role.Host().Run(ctx); err != nil {
		return fmt.Errorf("screen: %w", err)
	}
	return nil
}

// locked runs f under the lock, unless the receiver is closed.
func (r *Receiver) locked(f func() error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return errReceiverClosed
	}
	if err := f(); err != nil {
		return fmt.Errorf("screen: %w", err)
	}
	return nil
}

// Close ends [Receiver.Run], disconnects the second screens and closes the proxy,
// but not the engine. It may be repeated. Since it waits for running handlers, a
// handler must not call it.
func (r *Receiver) Close() error { return r.close() }

func (r *Receiver) shutDown() error {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()

	r.stop()
	<-r.feed.Done()
	errs := []error{r.role.Leave(), r.host.Close()}
	if r.cfg.Proxy != nil {
		errs = append(errs, r.cfg.Proxy.Close())
	}
	r.ports.close()
	r.peers.close()
	return errors.Join(errs...)
}
