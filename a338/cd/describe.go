package cd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
)

// ErrNoEndpoint is matched by the Err of a device that offers no WebSocket
// endpoint to companions, such as some network tuners.
var ErrNoEndpoint = errors.New("the device offers no companion endpoint")

const errNoApp = dial.StatusError(http.StatusNotFound)

// A Device is a TV and its endpoints (A/338 5.3.1). It can be dialled if Err is nil.
type Device struct {
	discovery.Device

	WSURL      string // the JSON-RPC endpoint, ready to dial
	App2AppURL string // base of the application-to-application endpoints, if any
	UserAgent  string // of the TV's browser

	foundOn *discovery.Network // nil unless a search found it or a network was named
}

// Describe describes the TV whose device description is at location, without
// searching. The error is also in the device's Err.
func Describe(ctx context.Context, location string, cfg *Config) (Device, error) {
	c := cfg.withDefaults()
	described, _ := discovery.Describe(ctx, location, c.discovery())
	dev := c.complete(ctx, described)
	if isUnset(c.Network) && c.Network.Stack == nil {
		dev.foundOn = nil
	}
	return dev, dev.Err
}

func isUnset(n discovery.Network) bool {
	return len(n.Interfaces) == 0 && len(n.Groups) == 0 && n.SSDP == nil
}

// complete adds the endpoints to a described device, or the reason it has none.
func (cfg *Config) complete(ctx context.Context, d discovery.Device) Device {
	dev := Device{Device: d, foundOn: &cfg.Network}
	// A sound ATSC resource makes up for a description that cannot be read.
	if d.Err == nil || d.ApplicationURL != "" {
		if err := cfg.readEndpoints(ctx, &dev); err == nil || d.Err == nil {
			dev.Err = wrap(fmt.Sprintf("device at %q", d.Location), err)
		}
	}
	return dev
}

func (cfg *Config) readEndpoints(ctx context.Context, dev *Device) error {
	if dev.ApplicationURL == "" {
		return ErrNoEndpoint
	}
	ctx, cancel := context.WithTimeout(ctx, cfg.Timeout)
	defer cancel()
	client := dial.Client{HTTPClient: cfg.searchClient(), Origin: cfg.Origin, Logger: cfg.Logger}
	info, err := client.Query(ctx, dev.ApplicationURL, a338.AppName)
	if errors.Is(err, errNoApp) {
		return fmt.Errorf("%w: %w", ErrNoEndpoint, err)
	} else if err != nil {
		return err
	}
	dev.UserAgent = info.Data.Get(a338.DataUserAgent)

	// A bad relay endpoint is left out; it need not cost the user the TV.
	app2app := info.Data.Get(a338.DataApp2AppURL)
	dev.App2AppURL, _ = cfg.endpoint(dev, app2app)

	// A/338 5.3.1.2 names the one element as the endpoint, and 5.3.1.3 the other.
	dev.WSURL, err = cfg.endpoint(dev, cmp.Or(info.Data.Get(a338.DataWSURL), app2app))
	return err
}

// endpoint checks a WebSocket URL that dev named, and makes it ready to dial.
func (cfg *Config) endpoint(dev *Device, ref string) (string, error) {
	if ref == "" {
		return "", ErrNoEndpoint
	}
	u, err := cfg.guard(*dev).Resolve(dev.ApplicationURL, ref, "ws", "wss")
	if err != nil {
		return "", fmt.Errorf("endpoint: %w", err)
	}
	return u.String(), nil
}
