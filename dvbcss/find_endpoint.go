package dvbcss

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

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

// A Device is a TV and its CII endpoint. It can be dialled if Err is nil. Store
// its UDN to find it again; see [ClientConfig.UDN].
type Device struct {
	discovery.Device

	CIIURL string // the CSS-CII endpoint, ready to dial
}

// Describe describes the TV whose device description is at location, without
// searching. The error is also in the device's Err.
func Describe(ctx context.Context, location string, cfg *ClientConfig) (Device, error) {
	c := cfg.withDefaults()
	described, _ := discovery.Describe(ctx, location, c.discovery())
	dev := c.complete(ctx, described)
	return dev, dev.Err
}

// complete adds the endpoint to a described device, or the reason it has none.
// A fault in one way of asking does not cost the user a TV that knows the other.
func (cfg *ClientConfig) complete(ctx context.Context, d discovery.Device) Device {
	dev := Device{Device: d}
	fault := d.Err
	for _, ask := range []func(context.Context, discovery.Device) (string, error){cfg.askUPnP, cfg.askHbbTV} {
		ctx, cancel := context.WithTimeout(ctx, cfg.Timeout)
		endpoint, err := ask(ctx, d)
		cancel()
		if err == nil {
			dev.CIIURL, dev.Err = endpoint, nil
			return dev
		}
		if !errors.Is(err, errUnrelated) {
			fault = cmp.Or(fault, err)
		}
	}
	dev.Err = fmt.Errorf("dvbcss: device at %q: %w", d.Location, cmp.Or(fault, errUnrelated))
	return dev
}

// askUPnP asks each Application Management service in turn, since any device in
// the description may hold the CII application (TS 103 286-3 4.4).
func (cfg *ClientConfig) askUPnP(ctx context.Context, d discovery.Device) (string, error) {
	if d.Description == nil {
		return "", errUnrelated
	}
	uc := control.Config{HTTPClient: cfg.HTTPClient, Logger: cfg.Logger}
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
		if fault = cmp.Or(fault, err); ctx.Err() != nil {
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
	if ids.AppIDs = strings.TrimSpace(ids.AppIDs); ids.AppIDs == "" {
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

// askHbbTV reads the endpoint from the DIAL resource of an HbbTV terminal.
func (cfg *ClientConfig) askHbbTV(ctx context.Context, d discovery.Device) (string, error) {
	if d.ApplicationURL == "" {
		return "", errUnrelated
	}
	info, err := dial.Client{HTTPClient: cfg.HTTPClient}.Query(ctx, d.ApplicationURL, HbbTVAppName)
	if errors.Is(err, dial.StatusError(http.StatusNotFound)) {
		return "", errUnrelated
	} else if err != nil {
		return "", err
	}
	return cfg.endpoint(d.ApplicationURL, d.Addr, info.Data.Get(hbbtvSyncURL), "ws", "wss")
}

// endpoint checks ref, which the device at the address from named in what it
// served at source, and makes it ready to dial.
func (cfg *ClientConfig) endpoint(source string, from netip.Addr, ref string, schemes ...string) (string, error) {
	if ref == "" {
		return "", ErrNoEndpoint
	}
	base, err := url.Parse(source)
	if err != nil {
		return "", err
	}
	u, err := httpurl.Resolve(base, ref)
	switch {
	case err != nil:
		return "", fmt.Errorf("endpoint: %w", err)
	case !slices.Contains(schemes, u.Scheme) || u.Hostname() == "":
		return "", fmt.Errorf("%w: %q is not a %s URL", discovery.ErrURLRefused, ref, schemes[0])
	case cfg.AllowURL != nil && !cfg.AllowURL(u, from):
		return "", fmt.Errorf("%w: AllowURL rejects %q", discovery.ErrURLRefused, u.Redacted())
	case cfg.AllowURL == nil && !httpurl.SameHost(u, base):
		return "", fmt.Errorf("%w: %q is not on the device's host, %s", discovery.ErrURLRefused, u.Redacted(), base.Hostname())
	}
	return u.String(), nil
}
