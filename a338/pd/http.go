package pd

import (
	"maps"
	"net/http"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/httpurl"
)

// DescriptionPath is where a [Device] serves its description: the path of the
// LOCATION that it advertises.
const DescriptionPath = "/a338/description.xml"

const (
	applicationPath = "/applications"
	companionPath   = "/a338/companion"
)

// ServeHTTP serves the description, the DIAL applications and the companions'
// WebSocket, under /a338/ and /applications/. Mount it at "/". Once the device
// is closed, it answers 503.
func (d *Device) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if d.isClosed() {
		http.Error(w, "the device is closed", http.StatusServiceUnavailable)
		return
	}
	d.routes.ServeHTTP(w, r)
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

func describe(cfg Config) *upnp.Description {
	return &upnp.Description{Device: upnp.Device{
		Type:         a338.PrimaryDeviceType,
		FriendlyName: cfg.Name,
		Manufacturer: cfg.Manufacturer,
		ModelName:    cfg.Model,
		UDN:          "uuid:" + cfg.UUID,
	}}
}

func (d *Device) newRoutes() (http.Handler, error) {
	description, err := upnp.DescriptionHandler(d.description, applicationPath)
	if err != nil {
		return nil, err
	}
	apps := map[string]dial.App{a338.AppName: {Info: d.appInfo}}
	maps.Copy(apps, d.cfg.Apps)

	mux := http.NewServeMux()
	mux.Handle(DescriptionPath, d.cfg.Access.Wrap(description))
	mux.Handle(companionPath, d.cfg.Access.Wrap(d.rpc))
	mux.Handle(applicationPath+"/", dial.NewHandler(dial.Config{
		Prefix: applicationPath,
		Apps:   apps,
		Access: d.cfg.Access,
		Logger: d.cfg.Logger,
	}))
	return mux, nil
}

// appInfo names the endpoints by the address that the companion reached.
func (d *Device) appInfo(r *http.Request) dial.Info {
	return dial.Info{
		State: dial.Running,
		Data: dial.Data{
			{Name: a338.DataApp2AppURL},
			{Name: a338.DataWSURL, Value: httpurl.WebSocketBase(r) + companionPath},
			{Name: a338.DataUserAgent, Value: d.cfg.UserAgent},
		},
	}
}
