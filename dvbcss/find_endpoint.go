package dvbcss

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/httpurl"
)

// ErrNoEndpoint is matched by the Err of a device that has no running CSS-CII
// application.
var ErrNoEndpoint = errors.New("the device offers no CSS-CII endpoint")

// errUnrelated marks a device that does not know the way in which it was asked.
var errUnrelated = fmt.Errorf("%w: it has neither Application Management nor HbbTV", ErrNoEndpoint)

// detailsTimeout is how long a TV whose endpoint is known waits to be listed for
// the sake of its HbbTV resource.
const detailsTimeout = time.Second

// A Device is a TV and its CII endpoint. It can be dialled if Err is nil. Store
// its UDN to find it again; see [ClientConfig.UDN].
type Device struct {
	discovery.Device

	CIIURL string // the CSS-CII endpoint, ready to dial

	// What an HbbTV terminal says of itself, even if it has no CII endpoint.
	App2AppURL string // its relay, to which an app-endpoint is appended
	UserAgent  string // of its browser
}

// Describe describes the TV whose device description is at location, without
// searching. The error is also in the device's Err.
func Describe(ctx context.Context, location string, cfg *ClientConfig) (Device, error) {
	c := cfg.withDefaults()
	dev := c.complete(ctx, c.describe(ctx, location))
	return dev, dev.Err
}

// describe reads the description at location. Any error is in the device's Err.
func (cfg *ClientConfig) describe(ctx context.Context, location string) discovery.Device {
	dc := cfg.discovery()
	dc.HTTPClient = cfg.client()
	d, _ := discovery.Describe(ctx, location, dc)
	return d
}

// complete adds the endpoint to a described device, or the reason it has none.
// A fault in one way of asking does not cost the user a TV that knows the other.
func (cfg *ClientConfig) complete(ctx context.Context, d discovery.Device) Device {
	dev := Device{Device: d}
	asking, cancel := context.WithTimeout(ctx, cfg.Timeout)
	endpoint, upnpErr := cfg.askUPnP(asking, d)
	cancel()

	timeout := cfg.Timeout
	if upnpErr == nil {
		timeout = min(timeout, detailsTimeout)
	}
	asking, cancel = context.WithTimeout(ctx, timeout)
	hbbtvEndpoint, hbbtvErr := cfg.askHbbTV(asking, &dev)
	cancel()

	if upnpErr == nil || hbbtvErr == nil {
		dev.CIIURL, dev.Err = cmp.Or(endpoint, hbbtvEndpoint), nil
		return cfg.ownDevice(ctx, dev)
	}
	fault := d.Err
	for _, err := range []error{upnpErr, hbbtvErr} {
		if !errors.Is(err, errUnrelated) {
			fault = cmp.Or(fault, err)
		}
	}
	dev.Err = fmt.Errorf("dvbcss: device at %q: %w", d.Location, cmp.Or(fault, errUnrelated))
	return dev
}

// ownDevice returns dev under the name of the [TV] that serves its endpoint. A
// receiver is one DIAL device, which may belong to another standard, and a
// companion would otherwise remember whichever UDN answered first. A device that
// was asked for by its UDN keeps it.
func (cfg *ClientConfig) ownDevice(ctx context.Context, dev Device) Device {
	location, err := cfg.endpoint(dev.Location, dev.Addr, DescriptionPath, "http", "https")
	if err != nil || cfg.UDN != "" || location == dev.Location || !strings.HasSuffix(dev.CIIURL, ciiPath) {
		return dev
	}
	ctx, cancel := context.WithTimeout(ctx, cfg.Timeout)
	defer cancel()
	own := cfg.describe(ctx, location)
	if endpoint, err := cfg.askUPnP(ctx, own); err != nil || endpoint != dev.CIIURL {
		return dev
	}
	dev.Device = withDescription(dev.Device, own)
	dev.UDN = own.UDN
	return dev
}

// withDescription returns d with the fields that come from a description taken
// from described. Those that come from its advertisement are kept.
func withDescription(d, described discovery.Device) discovery.Device {
	d.Name, d.Type, d.Description, d.Err = described.Name, described.Type, described.Description, described.Err
	d.Location, d.ApplicationURL = described.Location, described.ApplicationURL
	return d
}

// askUPnP asks each Application Management service in turn, since any device in
// the description may hold the CII application (TS 103 286-3 4.4).
func (cfg *ClientConfig) askUPnP(ctx context.Context, d discovery.Device) (string, error) {
	if d.Description == nil {
		return "", errUnrelated
	}
	uc := control.Config{HTTPClient: cfg.client(), Logger: cfg.Logger}
	if cfg.AllowURL != nil {
		uc.AllowURL = func(u *url.URL) bool { return cfg.AllowURL(u, d.Addr) }
	}
	var fault error
	for part := range d.Description.AllDevices() {
		uc.UDN = part.UDN
		service, err := control.NewClient(d.Description, ServiceType, uc)
		if errors.Is(err, control.ErrNoService) {
			continue
		} else if err != nil {
			return "", err
		}
		address, err := connectionAddress(ctx, service)
		if err == nil {
			return cfg.endpoint(d.Location, d.Addr, address, "ws", "wss")
		}
		fault = cmp.Or(fault, err)
		if ctx.Err() != nil {
			break
		}
	}
	return "", cmp.Or(fault, errUnrelated)
}

// connectionAddress takes step 4 of TS 103 286-3 4.5.
func connectionAddress(ctx context.Context, service *control.Client) (string, error) {
	var ids struct{ AppIDs string }
	query := struct{ Target, TargetFields string }{CIIProtocolName, fieldProtocolName}
	if err := service.Call(ctx, "GetAppIDList", query, &ids); err != nil {
		return "", err
	}
	ids.AppIDs = strings.TrimSpace(ids.AppIDs)
	if ids.AppIDs == "" {
		return "", ErrNoEndpoint
	}
	var info struct{ AppInfo string }
	if err := service.Call(ctx, "GetAppInfoByIDs", ids, &info); err != nil {
		return "", err
	}
	list, err := ParseAppInfoList([]byte(info.AppInfo))
	if err != nil {
		return "", err
	}
	if address := list.CIIURL(); address != "" {
		return address, nil
	}
	return "", fmt.Errorf("%w: its application is not running", ErrNoEndpoint)
}

// askHbbTV reads the endpoint from the DIAL resource of an HbbTV terminal, and
// adds to d what else the resource says.
func (cfg *ClientConfig) askHbbTV(ctx context.Context, d *Device) (string, error) {
	if d.ApplicationURL == "" {
		return "", errUnrelated
	}
	info, err := dial.Client{HTTPClient: cfg.client(), Logger: cfg.Logger}.Query(ctx, d.ApplicationURL, HbbTVAppName)
	if errors.Is(err, dial.StatusError(http.StatusNotFound)) {
		return "", errUnrelated
	} else if err != nil {
		return "", err
	}
	d.UserAgent = info.Data.Get(hbbtvUserAgent)
	d.App2AppURL, err = cfg.endpoint(d.ApplicationURL, d.Addr, info.Data.Get(hbbtvApp2AppURL), "ws", "wss")
	if err != nil && !errors.Is(err, ErrNoEndpoint) && cfg.Logger != nil {
		cfg.Logger.WarnContext(ctx, "HbbTV app-to-app URL left out", "location", d.Location, "err", err)
	}
	return cfg.endpoint(d.ApplicationURL, d.Addr, info.Data.Get(hbbtvSyncURL), "ws", "wss")
}

// endpoint checks ref, which the device at the address from named in what it
// served at source, and makes it ready to dial.
func (cfg *ClientConfig) endpoint(source string, from netip.Addr, ref string, schemes ...string) (string, error) {
	if ref == "" {
		return "", ErrNoEndpoint
	}
	u, err := httpurl.Guard{From: from, Allow: cfg.AllowURL}.Resolve(source, ref, schemes...)
	if err != nil {
		return "", fmt.Errorf("endpoint: %w", err)
	}
	return u.String(), nil
}
