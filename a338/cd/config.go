package cd

import (
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// Config tunes finding and dialling. A nil *Config means the defaults.
type Config struct {
	// Network says where to search. Default: every interface when finding, and
	// where the device was found when reconnecting.
	Network discovery.Network

	// HTTPClient makes the HTTP requests and the WebSocket handshake. Default:
	// one that dials from Network.Stack, uses no proxy and follows no redirect.
	// To trust a TV's self-signed certificate, use [discovery.Pin.HTTPClient].
	HTTPClient *http.Client

	// Origin is sent with every request. Default: none.
	Origin string

	// Header is added to every request to a TV, such as the credentials that its
	// access policy asks for. A search sends it to each device that answers,
	// unless HTTPClient is pinned to one, but never sends [access.SecretHeader].
	// Default: none.
	Header http.Header

	// Launch asks the TV to start the application, through the launcher on this
	// device, when a notification finds it closed (A/338 5.6.2). Opening a stream
	// of a type in LaunchOn registers it. The registration outlives the stream
	// and the client, until [Client.CancelLaunch]. Default: no launch.
	Launch *a338.Launch

	// LaunchOn lists the notifications that are worth a launch. Default: alerts.
	LaunchOn []a338.MsgType

	// AllowURL decides whether the device at the address from may name u as its
	// location, Application-URL or endpoint, or as a guide fragment, alert table
	// or media file to fetch. It is called concurrently. Default: u must be on
	// its own host.
	AllowURL func(u *url.URL, from netip.Addr) bool

	// Timeout bounds each dial and each request to the TV. A request gets
	// longer while a long answer is still arriving. Default: 10 s.
	Timeout time.Duration

	// KeepAlive is how often a silent connection is pinged, and so about how
	// soon a dead one is noticed. Default: that of [jsonrpc.Config].
	KeepAlive time.Duration

	// Poll allows a stream of state to query a TV that does not grant its
	// notifications, and is the time between two queries of one stream. The guide,
	// which is large, is queried at most every 30 s. Alerts are never polled in
	// this way. Default: such a stream fails with [ErrNotGranted].
	Poll time.Duration

	// MaxUnread is how many values a stream of events holds for its reader
	// before it ends with [ErrOverflow]. Default: 16,384.
	MaxUnread int

	// Logger is told of reconnections and unreadable messages. Default: none.
	Logger *slog.Logger
}

func (cfg *Config) withDefaults() Config {
	var c Config
	if cfg != nil {
		c = *cfg
	}
	c.Header = c.Header.Clone()
	if c.Timeout <= 0 {
		c.Timeout = 10 * time.Second
	}
	if c.MaxUnread <= 0 {
		c.MaxUnread = 1 << 14
	}
	c.Logger = redact.Logger(c.Logger)
	return c
}

// header returns the fields that go with each request to a TV.
func (cfg *Config) header() http.Header {
	h := fetch.Canonical(cfg.Header)
	if cfg.Origin != "" {
		h.Set("Origin", cfg.Origin)
	}
	return h
}

// httpClient returns the client to use, or nil for the default. It adds no header.
func (cfg *Config) httpClient() *http.Client { return fetch.On(cfg.Network.Stack, cfg.HTTPClient) }

// withHeader returns a client like c that adds the header to its requests.
func (cfg *Config) withHeader(c *http.Client) *http.Client { return fetch.WithHeader(c, cfg.header()) }

// searchClient returns the client that describes devices. Any device may answer
// a search, so it leaves out the secret by which a TV knows this companion.
func (cfg *Config) searchClient() *http.Client {
	h := cfg.header()
	h.Del(access.SecretHeader)
	return fetch.WithHeader(cfg.httpClient(), h)
}

// guard returns the check of the URLs that dev names.
func (cfg *Config) guard(dev Device) httpurl.Guard {
	return httpurl.Guard{From: dev.Addr, Allow: cfg.AllowURL}
}

func (cfg *Config) discovery() *discovery.Config {
	return &discovery.Config{
		Network:    cfg.Network,
		HTTPClient: cfg.searchClient(),
		Origin:     cfg.Origin,
		AllowURL:   cfg.AllowURL,
		Logger:     cfg.Logger,
	}
}

func (cfg *Config) rpc(handler *jsonrpc.Mux, appID string) *jsonrpc.Config {
	header := cfg.header()
	header.Set(receipt.Header, appID)
	return &jsonrpc.Config{
		Handler:    handler,
		HTTPClient: cfg.httpClient(),
		Header:     header,
		KeepAlive:  cfg.KeepAlive,
		Logger:     cfg.Logger,
	}
}
