package upnp

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/gated"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/trace"
	"github.com/secondscreen/secondscreen/internal/uuid"
)

// A HostConfig says what device a [Host] offers, and to whom.
type HostConfig struct {
	// Device describes the root device. Type and FriendlyName are required.
	// Manufacturer and ModelName default to "secondscreen", and UDN to a random
	// one: give your own, so that the device is known again after a restart.
	// Any Services and Devices in it are described, but are yours to serve.
	Device Device

	// Services are the root device's. Default: none.
	Services []*LocalService

	// Embedded are the devices within it. Default: none.
	Embedded []LocalDevice

	// Prefix is the path under which all is served. Default: "/upnp/".
	Prefix string

	// ApplicationPath is where DIAL is served, for the description's
	// Application-URL header. Default: no such header.
	ApplicationPath string

	// Access says who may use the device. Its Gate asks the viewer about actions
	// and subscriptions, but not about descriptions. Default: see [access.Policy].
	Access access.Policy

	// MaxRequestBytes limits the body of an action. Default: 1 MiB.
	MaxRequestBytes int

	// MaxSubscribers limits each service's subscriptions, of which one address
	// may hold a quarter. Default: 1,024, or fewer if the process is short of file
	// descriptors.
	MaxSubscribers int

	// AllowCallback lets a subscriber have its events sent to an address other
	// than its own, as when it subscribes over IPv6 and listens on IPv4. It may
	// be called concurrently. Default: none may.
	AllowCallback func(subscriber, callback netip.Addr) bool

	// Stack opens the connections that carry events. Pass the Stack of a
	// discovery.Network. Default: the operating system.
	Stack ssdp.Stack

	// Logger learns of failed actions and events. Default: none.
	Logger *slog.Logger
}

// A LocalDevice is an embedded device. Its fields are as in [HostConfig].
type LocalDevice struct {
	Device   Device
	Services []*LocalService
	Embedded []LocalDevice
}

// A Host serves a root device: its description, and for each service an SCPD,
// actions and events. Pass it and its [Host.Advertisements] to the Serve method
// of a discovery.Server, or mount it at its prefix on a mux of your own.
type Host struct {
	cfg      HostConfig
	routes   map[string]http.Handler // by path
	handler  http.Handler
	ads      []ssdp.Advertisement
	services []hostedService
	requests lifetime.Group
}

// NewHost checks the declarations and returns their host, which has the
// services to itself until it is closed.
func NewHost(cfg HostConfig) (*Host, error) {
	cfg.Prefix = strings.TrimSuffix(cmp.Or(cfg.Prefix, "/upnp/"), "/") + "/"
	cfg.MaxRequestBytes = cmp.Or(cfg.MaxRequestBytes, 1<<20)
	cfg.Logger = redact.Logger(cfg.Logger)
	h := &Host{cfg: cfg, routes: make(map[string]http.Handler)}
	switch p := h.DescriptionPath(); {
	case !path.IsAbs(p) || path.Clean(p) != p || (&url.URL{Path: p}).EscapedPath() != p:
		return nil, fmt.Errorf("upnp: prefix %q is not a plain absolute path", cfg.Prefix)
	case cfg.MaxRequestBytes < 0 || cfg.MaxSubscribers < 0:
		return nil, errors.New("upnp: a limit is negative")
	}
	root, err := h.addDevice(LocalDevice{cfg.Device, cfg.Services, cfg.Embedded})
	d := &Description{Device: root}
	if err == nil {
		h.routes[h.DescriptionPath()], err = DescriptionHandler(d, cfg.ApplicationPath)
	}
	if err != nil {
		return nil, errors.Join(err, h.Close())
	}
	h.ads = d.Advertisements(h.DescriptionPath())
	h.handler = cfg.Access.Wrap(gated.Discovery{Handler: http.HandlerFunc(h.route), Only: h.isDiscovery})
	return h, nil
}

// addDevice adds the routes of a device and of those in it, and describes it.
func (h *Host) addDevice(local LocalDevice) (Device, error) {
	d := local.Device
	d.Manufacturer = cmp.Or(d.Manufacturer, "secondscreen")
	d.ModelName = cmp.Or(d.ModelName, "secondscreen")
	d.UDN = cmp.Or(d.UDN, "uuid:"+uuid.New())
	d.Services, d.Devices = slices.Clone(d.Services), slices.Clone(d.Devices)
	for _, s := range local.Services {
		described, err := h.addService(s)
		if err != nil {
			return d, err
		}
		d.Services = append(d.Services, described)
	}
	for _, e := range local.Embedded {
		described, err := h.addDevice(e)
		if err != nil {
			return d, err
		}
		d.Devices = append(d.Devices, described)
	}
	return d, nil
}

// DescriptionPath returns the path of the device description.
func (h *Host) DescriptionPath() string { return h.cfg.Prefix + "description.xml" }

// Advertisements returns what to announce over SSDP, which also answers
// searches for earlier versions of each type.
func (h *Host) Advertisements() []ssdp.Advertisement { return slices.Clone(h.ads) }

// ServeHTTP serves the paths under the prefix, which must not be stripped.
func (h *Host) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !h.requests.Enter() {
		http.Error(w, "the device has shut down", http.StatusServiceUnavailable)
		return
	}
	defer h.requests.Leave()
	trace.Serve(h.cfg.Logger, h.handler.ServeHTTP, w, r)
}

// isDiscovery reports whether r is one that a search may send. A path that is not
// served counts as one, since a 404 is not worth a prompt.
func (h *Host) isDiscovery(r *http.Request) bool {
	handler, ok := h.routes[r.URL.Path]
	return !ok || gated.IsDiscovery(handler, r)
}

func (h *Host) route(w http.ResponseWriter, r *http.Request) {
	handler, ok := h.routes[r.URL.Path]
	if !ok {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Server", runtime.GOOS+"/1 UPnP/1.0 secondscreen/1")
	handler.ServeHTTP(w, r)
}

// Close waits for the requests being served, so an action's handler must not
// call it, and then ends all subscriptions. Later requests get 503. It may be
// repeated.
func (h *Host) Close() error {
	h.requests.Close()
	var errs []error
	for _, s := range h.services {
		errs = append(errs, s.release())
	}
	return errors.Join(errs...)
}
