package dvbcss

import (
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
)

// A ClientConfig tunes finding and dialling. A nil one means the defaults.
type ClientConfig struct {
	// Network says where to search. Default: every interface.
	Network discovery.Network

	// UDN limits a search to the TV remembered by this name, with its "uuid:".
	// Default: any TV.
	UDN string

	// Timeline says which timeline a [Companion] follows. Its Selector defaults to
	// the first that the TV lists, and its Rate and Accuracy to those listed for
	// it. A timeline that is not listed can be followed if it is given a Rate.
	Timeline timeline.Setup

	// WallClock tunes its copy of the TV's clock. Default: see [wallclock.ClientConfig].
	WallClock wallclock.ClientConfig

	// HTTPClient makes the HTTP requests and the WebSocket handshakes. Default:
	// one that uses no proxy and follows no redirect. To trust a TV's self-signed
	// certificate, use [discovery.Pin.HTTPClient].
	HTTPClient *http.Client

	// AllowURL decides whether the device at the address from may name u as its
	// location, or as its control, DIAL, CII, timeline or wall-clock endpoint. It
	// is called concurrently. Default: u must be on the device's own host.
	AllowURL func(u *url.URL, from netip.Addr) bool

	// Timeout bounds each way of asking a device for its endpoint, the wait for
	// its state, and each attempt to join its timeline. Default: 10 s.
	Timeout time.Duration

	// KeepAlive is the time between pings, and the time that the TV has to answer
	// one before it counts as lost. Default: 15 s.
	KeepAlive time.Duration

	// Logger learns of unusable sockets and malformed timeline messages.
	// Default: none.
	Logger *slog.Logger
}

func (cfg *ClientConfig) withDefaults() ClientConfig {
	var c ClientConfig
	if cfg != nil {
		c = *cfg
	}
	if c.Timeout <= 0 {
		c.Timeout = 10 * time.Second
	}
	return c
}

func (cfg *ClientConfig) discovery() *discovery.Config {
	return &discovery.Config{Network: cfg.Network, HTTPClient: cfg.HTTPClient, AllowURL: cfg.AllowURL, Logger: cfg.Logger}
}
