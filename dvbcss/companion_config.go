package dvbcss

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/redact"
)

// A ClientConfig tunes finding and dialling. A nil one means the defaults.
type ClientConfig struct {
	// Network says where to search, and its Stack opens every socket. Default:
	// every interface.
	Network discovery.Network

	// UDN limits a search to the TV remembered by this name, with its "uuid:".
	// Default: any TV.
	UDN string

	// Follow makes a [Companion] outlive its connection. It dials the TV again,
	// and searches Network for its UDN in case it has moved. Default: the
	// companion ends when the TV is lost.
	Follow bool

	// MaxAge is the longest that a pause or seek may go unheard while
	// [Companion.Position] still answers; see [timeline.ClientConfig]. Default: 1 s.
	MaxAge time.Duration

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

	// Header is added to every request to the TV, such as the credentials that
	// its access policy asks for. A search keeps it from strangers: it goes only to
	// a device that advertises the UDN above. Default: none.
	Header http.Header

	// AllowURL decides whether the device at the address from may name u as its
	// location, or as its control, DIAL, CII, timeline, wall-clock or app-to-app
	// endpoint. It is called concurrently. Default: u must be on the device's own host.
	AllowURL func(u *url.URL, from netip.Addr) bool

	// Timeout bounds each way of asking a device for its endpoint, the wait for
	// its state, and each attempt to join its timeline. Default: 10 s.
	Timeout time.Duration

	// KeepAlive is the time between pings, and the time that the TV has to answer
	// one before it counts as lost. Default: 15 s. A negative value sends no
	// pings, and so turns MaxAge off.
	KeepAlive time.Duration

	// Logger learns of unusable sockets, malformed timeline messages and lost
	// connections. Default: none.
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
	c.Logger = redact.Logger(c.Logger)
	c.WallClock.Logger = cmp.Or(c.WallClock.Logger, c.Logger)
	c.Header = fetch.Canonical(c.Header)
	c.HTTPClient = fetch.On(c.Network.Stack, c.HTTPClient)
	if c.WallClock.DialContext == nil && c.Network.Stack != nil {
		c.WallClock.DialContext = c.Network.Stack.DialContext
	}
	return c
}

// client returns the HTTP client for requests to the TV.
func (cfg *ClientConfig) client() *http.Client { return fetch.WithHeader(cfg.HTTPClient, cfg.Header) }

// discovery configures a search, which asks every device and so sends no Header.
func (cfg *ClientConfig) discovery() *discovery.Config {
	return &discovery.Config{Network: cfg.Network, HTTPClient: cfg.HTTPClient, AllowURL: cfg.AllowURL, Logger: cfg.Logger}
}
