package a338test

import (
	"context"
	"errors"
	"fmt"
	"net/http/httptest"
	"testing"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
)

// A TV is a Primary Device on a loopback port, with a companion connected.
// Drive it through the methods of [pd.Device], but for Run. It neither
// advertises nor searches, so it finds no launcher. To test discovery, a restart
// or a dropped link, use package discoverytest.
type TV struct {
	*pd.Device

	Client   *cd.Client // connected to the device
	Location string     // of its description, for [cd.Describe] and [Config.Location]

	server *httptest.Server
}

// Start returns a TV that is closed when the test ends, or fails the test.
func Start(t testing.TB, cfg pd.Config) *TV {
	t.Helper()
	tv, err := NewTV(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := tv.Close(); err != nil {
			t.Error(err)
		}
	})
	return tv
}

// NewTV is [Start] for examples and TestMain: the caller closes the TV. The
// Network of cfg is not used.
func NewTV(cfg pd.Config) (*TV, error) {
	device, err := pd.New(cfg)
	if err != nil {
		return nil, fmt.Errorf("a338test: %w", err)
	}
	server := httptest.NewServer(device)
	tv := &TV{Device: device, Location: server.URL + pd.DescriptionPath, server: server}

	ctx := context.Background() // Each step has a timeout of its own.
	found, err := cd.Describe(ctx, tv.Location, nil)
	if err == nil {
		tv.Client, err = cd.Dial(ctx, found, nil)
	}
	if err != nil {
		defer server.Close()
		return nil, fmt.Errorf("a338test: %w", errors.Join(err, device.Close()))
	}
	return tv, nil
}

// Close closes the client, the device and its server. It may be repeated.
func (tv *TV) Close() error {
	defer tv.server.Close()
	return errors.Join(tv.Client.Close(), tv.Device.Close())
}
