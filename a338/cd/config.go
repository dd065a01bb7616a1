package cd

import (
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// Config tunes finding and dialling. A nil *Config means the defaults.
type Config struct {
	// Network says where to search. Default: every interface when finding, and
	// where the device was found when reconnecting.
	Network discovery.Network

	// HTTPClient makes the HTTP requests and the WebSocket handshake. Default:
	// one that uses no proxy and follows no redirect.
	HTTPClient *http.Client

	// Origin is sent with every request. Default: none.
	Origin string

	// AllowURL decides whether the device at the address from may name u as its
	// location, Application-URL or endpoint. It is called concurrently.
	// Default: u must be on the device's own host.
	AllowURL func(u *url.URL, from netip.Addr) bool

	// Timeout bounds each dial and each request to the TV. Default: 10 s.
	Timeout time.Duration

	// KeepAlive is how often a silent connection is pinged, and so about how
	// soon a dead one is noticed. Default: that of [jsonrpc.Config].
	KeepAlive time.Duration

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
	if c.Timeout <= 0 {
		c.Timeout = 10 * time.Second
	}
	if c.MaxUnread <= 0 {
		c.MaxUnread = 1 << 14
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	return c
}

func (cfg *Config) discovery() *discovery.Config {
	return &discovery.Config{
		Network:    cfg.Network,
		HTTPClient: cfg.HTTPClient,
		Origin:     cfg.Origin,
		AllowURL:   cfg.AllowURL,
		Logger:     cfg.Logger,
	}
}

func (cfg *Config) rpc(handler *jsonrpc.Mux) *jsonrpc.Config {
	c := &jsonrpc.Config{Handler: handler, HTTPClient: cfg.HTTPClient, KeepAlive: cfg.KeepAlive, Logger: cfg.Logger}
	if cfg.Origin != "" {
		c.Header = http.Header{"Origin": {cfg.Origin}}
	}
	return c
}
