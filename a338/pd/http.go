package pd

import (
	"maps"
	"net/http"
	"strings"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/admitted"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/gated"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// Where a [Device] serves what it tells companions of.
const (
	// DescriptionPath is the path of the LOCATION that it advertises.
	DescriptionPath = "/a338/description.xml"

	// ApplicationPath is the path of its Application-URL.
	ApplicationPath = "/applications"

	// App2AppPath is the path of X_ATSC_App2AppURL, to which a companion adds
	// an app-endpoint. Without one, it serves JSON-RPC as X_ATSC_WSURL does.
	App2AppPath = "/app2app/"
)

const (
	companionPath = "/a338/companion"
	relayPath     = "/app2app" // the relay itself takes off the slash that follows
)

// ServeHTTP serves the device's endpoints under /a338/, /applications/ and
// /app2app/, and [Config.Media] at any other path. Mount it at "/". Once the
// device is closed, it answers 503.
//
// An [http.ServeMux] in front of it redirects an app-endpoint that holds "//" or
// a dot segment, so make the device the server's handler, or use a [Config.Host].
func (d *Device) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	trace.Serve(d.cfg.Logger, d.route, w, d.meter.Request(r))
}

func (d *Device) route(w http.ResponseWriter, r *http.Request) {
	if d.isClosed() {
		http.Error(w, "the device is closed", http.StatusServiceUnavailable)
		return
	}
	switch path := r.URL.Path; {
	case admitted.Has(r.Context()):
		d.rpc.ServeHTTP(w, r)
	case path == relayPath || path == App2AppPath && r.URL.RawQuery == "":
		// A/338 5.3.1.2 names X_ATSC_App2AppURL itself as the endpoint of the APIs.
		d.guardedRPC.ServeHTTP(w, r)
	case strings.HasPrefix(path, App2AppPath):
		d.remoteRelay.ServeHTTP(w, r)
	case strings.HasPrefix(path, d.broadcasterPath+App2AppPath):
		d.localRelay.ServeHTTP(w, r)
	default:
		d.routes.ServeHTTP(w, r)
	}
}

// interceptRelay takes the relay's requests before the host's ServeMux can clean
// their paths: an app-endpoint is the rest of the target, untouched.
func (d *Device) interceptRelay(r *http.Request) http.Handler {
	if strings.HasPrefix(strings.TrimPrefix(r.URL.Path, d.broadcasterPath)+"/", App2AppPath) {
		return d
	}
	return nil
}

// Advertisements returns what [Device.Run] advertises: the root device, its
// UUID, the Primary Device type and the DIAL service.
func (d *Device) Advertisements() []ssdp.Advertisement {
	udn := d.description.Device.UDN
	return []ssdp.Advertisement{
		{
			Type: a338.PrimaryDeviceType,
			USN:  udn + ":" + a338.PrimaryDeviceType, // A/338 5.3.2 has one colon.
			Path: DescriptionPath,
			// The example in A/338 5.3.1.3 finds a PD by this target.
			AlsoAnswers: []string{a338.CompanionDeviceType},
		},
		{Type: dial.SearchTarget, USN: udn + "::" + dial.SearchTarget, Path: DescriptionPath},
		{Type: "upnp:rootdevice", USN: udn + "::upnp:rootdevice", Path: DescriptionPath},
		{Type: udn, USN: udn, Path: DescriptionPath},
	}
}

// hostOffer returns what the device brings to its host.
func (d *Device) hostOffer() discovery.Offer {
	return discovery.Offer{
		Handler:         d,
		Intercept:       d.interceptRelay,
		Prefixes:        []string{"/a338/", ApplicationPath + "/", App2AppPath, "/"},
		Advertisements:  d.Advertisements(),
		Apps:            d.apps(),
		ApplicationPath: ApplicationPath,
		Run:             d.launchers.Run,
		Close:           d.Close,
	}
}

func (d *Device) apps() map[string]dial.App {
	apps := map[string]dial.App{a338.AppName: {Info: d.appInfo}}
	maps.Copy(apps, d.cfg.Apps)
	return apps
}

func describe(cfg Config, role *discovery.Role) *upnp.Description {
	return &upnp.Description{Device: role.Mark(upnp.Device{
		Type:         a338.PrimaryDeviceType,
		FriendlyName: cfg.Name,
		Manufacturer: cfg.Manufacturer,
		ModelName:    cfg.Model,
		UDN:          "uuid:" + cfg.UUID,
	})}
}

func (d *Device) newRoutes() (http.Handler, error) {
	description, err := upnp.DescriptionHandler(d.description, ApplicationPath)
	if err != nil {
		return nil, err
	}
	d.guardedRPC = d.cfg.Access.Wrap(d.rpc)
	d.remoteRelay = http.StripPrefix(relayPath, d.relay.Remote())
	d.localRelay = http.StripPrefix(d.broadcasterPath+relayPath, d.relay.Local())

	apps := d.apps()
	mux := http.NewServeMux()
	mux.Handle(DescriptionPath, d.cfg.Access.Wrap(description))
	mux.Handle(companionPath, d.guardedRPC)
	mux.Handle(guidePath, d.cfg.Access.Wrap(http.HandlerFunc(d.serveFragment)))
	d.routeBroadcaster(mux)

	// Any other path, under the root or the Application-URL, names a media file.
	media := d.cfg.Access.Wrap(http.HandlerFunc(d.serveMedia))
	appOrMedia := d.cfg.Access.Wrap(gated.Discovery{Handler: http.HandlerFunc(d.serveMediaIfAllowed)})
	mux.Handle("/", media)
	resources := dial.NewHandler(dial.Config{Prefix: ApplicationPath, Apps: apps, Access: d.cfg.Access, Logger: d.cfg.Logger})
	mux.HandleFunc(ApplicationPath+"/", func(w http.ResponseWriter, r *http.Request) {
		name, _, nested := strings.Cut(strings.TrimPrefix(r.URL.Path, ApplicationPath+"/"), "/")
		switch _, isApp := apps[name]; {
		case isApp:
			resources.ServeHTTP(w, r)
		case !nested:
			http.StripPrefix(ApplicationPath, appOrMedia).ServeHTTP(w, r)
		default:
			http.StripPrefix(ApplicationPath, media).ServeHTTP(w, r)
		}
	})
	return mux, nil
}

// serveMediaIfAllowed serves a name directly under the Application-URL. A search
// asks there for DIAL applications that we lack, and must cause no prompt, so a
// device that the viewer has not allowed gets 404.
func (d *Device) serveMediaIfAllowed(w http.ResponseWriter, r *http.Request) {
	if d.cfg.Access.Gate != nil && access.DeviceID(r.Context()) == "" {
		http.NotFound(w, r)
		return
	}
	d.serveMedia(w, r)
}

// appInfo names the endpoints by the address that the companion reached.
func (d *Device) appInfo(r *http.Request) dial.Info {
	return dial.Info{
		State: dial.Running,
		Data: dial.Data{
			{Name: a338.DataApp2AppURL, Value: httpurl.WebSocketBase(r) + App2AppPath},
			{Name: a338.DataWSURL, Value: httpurl.WebSocketBase(r) + companionPath},
			{Name: a338.DataUserAgent, Value: d.cfg.UserAgent},
		},
	}
}
