package screen

import (
	"cmp"
	"context"
	"fmt"
	"net"

	"github.com/secondscreen/secondscreen/discovery"
)

func (cfg *ClientConfig) discovery() *discovery.Config {
	return &discovery.Config{Network: cfg.Network, HTTPClient: cfg.HTTPClient, AllowURL: cfg.AllowURL, Logger: cfg.Logger}
}

// Find searches once and yields each receiver as soon as it is described. Those
// that could not be come last, with the cause in Err. The stream ends by itself.
func Find(ctx context.Context, cfg *ClientConfig) (*Stream[discovery.Device], error) {
	c := cfg.withDefaults()
	found, err := discovery.Find(ctx, []string{DeviceType}, c.discovery())
	if err != nil {
		return nil, fmt.Errorf("screen: find: %w", err)
	}
	return found, nil
}

// FindFirst returns the first receiver that offers any service of A/105. It
// waits for one to be switched on until ctx ends, and its error then says what
// was wrong with the last device that it saw, if any.
func FindFirst(ctx context.Context, cfg *ClientConfig) (discovery.Device, error) {
	c := cfg.withDefaults()
	events, err := discovery.Watch(ctx, []string{DeviceType}, c.discovery())
	if err != nil {
		return discovery.Device{}, fmt.Errorf("screen: find: %w", err)
	}
	defer events.Close()
	var passedOver error
	for e := range events.All() {
		if e.Kind == discovery.Lost {
			continue
		}
		if passedOver = checkReceiver(e.Device); passedOver == nil {
			return e.Device, nil
		}
	}
	err = cmp.Or(events.Err(), net.ErrClosed) // a shared node was closed
	if passedOver != nil {
		err = fmt.Errorf("%w (passed over: %w)", err, passedOver)
	}
	return discovery.Device{}, fmt.Errorf("screen: find: %w", err)
}
