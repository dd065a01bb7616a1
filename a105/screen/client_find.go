package screen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/finder"
)

// discovery returns the configuration of a search, which has no Header.
func (cfg *ClientConfig) discovery() *discovery.Config {
	return &discovery.Config{
		Network: cfg.Network, HTTPClient: fetch.On(cfg.Network.Stack, cfg.HTTPClient), AllowURL: cfg.AllowURL, Logger: cfg.Logger,
		LocationHeader: CompanionLocation,
	}
}

func (cfg *ClientConfig) finder() finder.Finder[discovery.Device, discovery.Device] {
	return finder.Finder[discovery.Device, discovery.Device]{
		ID: func(dev discovery.Device) string { return cmp.Or(dev.UDN, dev.Location) },
		Probe: func(_ context.Context, dev discovery.Device) finder.Result[discovery.Device] {
			err := checkReceiver(dev)
			dev.Err = cmp.Or(err, dev.Err)
			return finder.Result[discovery.Device]{Device: dev, Err: err}
		},
		Interfaces: cfg.Network.Interfaces,
		Stack:      cfg.Network.Stack,
	}
}

func (cfg *ClientConfig) watch(ctx context.Context) (*Stream[discovery.Event], error) {
	return discovery.Watch(ctx, []string{DeviceType}, cfg.discovery())
}

// Find searches once and yields each receiver as soon as it is described. Those
// that could not be come last. A device that cannot be dialled has the cause in
// Err. The stream ends by itself.
func Find(ctx context.Context, cfg *ClientConfig) (*Stream[discovery.Device], error) {
	cfg = cfg.withDefaults()
	found, err := discovery.Find(ctx, []string{DeviceType}, cfg.discovery())
	if err != nil {
		return nil, fmt.Errorf("screen: find: %w", err)
	}
	return finder.Find(ctx, cfg.finder(), found), nil
}

// FindFirst returns the first receiver that offers any service of A/105. It
// waits for one to be switched on until ctx ends, and its error then says what
// was wrong with the last device that it saw, or with the interfaces.
func FindFirst(ctx context.Context, cfg *ClientConfig) (dev discovery.Device, _ error) {
	cfg = cfg.withDefaults()
	events, err := cfg.watch(ctx)
	if err == nil {
		dev, err = finder.First(ctx, cfg.finder(), events)
	}
	if err != nil {
		return discovery.Device{}, fmt.Errorf("screen: find: %w", err)
	}
	return dev, nil
}

// Watch reports the receivers that [Find] would list as they appear, move,
// restart and leave, until ctx ends or the stream is closed.
func Watch(ctx context.Context, cfg *ClientConfig) (*Stream[discovery.Event], error) {
	cfg = cfg.withDefaults()
	events, err := cfg.watch(ctx)
	if err != nil {
		return nil, fmt.Errorf("screen: watch: %w", err)
	}
	return finder.Watch[discovery.Event](ctx, cfg.finder(), events), nil
}

// Describe describes the receiver at location without searching for it, as
// [discovery.Describe] does. It fails if the device cannot be dialled, and the
// error is then also in the device's Err.
func Describe(ctx context.Context, location string, cfg *ClientConfig) (discovery.Device, error) {
	dev, err := cfg.withDefaults().describe(ctx, location)
	if err != nil {
		dev.Err = fmt.Errorf("screen: describe: %w", err)
		return dev, dev.Err
	}
	return dev, nil
}

func (cfg *ClientConfig) describe(ctx context.Context, location string) (discovery.Device, error) {
	d := cfg.discovery()
	d.HTTPClient = fetch.WithHeader(d.HTTPClient, cfg.Header)
	dev, _ := discovery.Describe(ctx, location, d) // checkReceiver reads the error from dev
	return dev, checkReceiver(dev)
}

// describeAgain returns the receiver that is at the location of dev now, and
// keeps what only an advertisement tells.
func (cfg *ClientConfig) describeAgain(ctx context.Context, dev discovery.Device) (discovery.Device, error) {
	if dev.Description == nil && errors.Is(dev.Err, discovery.ErrURLRefused) {
		return dev, dev.Err // it advertised a location that is not its own
	}
	now, err := cfg.describe(ctx, dev.Location)
	if err != nil {
		return dev, err
	}
	for d := range now.Description.AllDevices() {
		if dev.UDN != "" && strings.EqualFold(d.UDN, dev.UDN) { // it may be an embedded device
			now.UDN, now.Name, now.Type = dev.UDN, cmp.Or(d.FriendlyName, now.Name), d.Type
		}
	}
	now.BootID, now.Interface, now.Addr = dev.BootID, dev.Interface, cmp.Or(dev.Addr, now.Addr)
	return now, nil
}
