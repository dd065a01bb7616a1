package a338test

import (
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
)

// Config says which receiver to check, and how. A nil *Config means the defaults.
//
// Its three hooks make the receiver act, through a debug port or a remote
// control, and need Location. One that returns [errors.ErrUnsupported] skips
// its check, as does a nil one.
type Config struct {
	// Location is the URL of the receiver's description, as it advertises it.
	// Default: every receiver that answers a search is checked.
	Location string

	// BroadcasterURL is the wsURL that the receiver gives to a broadcaster
	// application, without "/atscCmd". A receiver may answer it only on its own
	// machine. It needs Location. Default: the checks of 5.8 and of the relay
	// are skipped.
	BroadcasterURL string

	// NoSearch sends no multicast, and skips the checks of SSDP and those that
	// need a launcher. It needs Location. Default: they are made.
	NoSearch bool

	// Network says where to search; only its Interfaces and Groups count.
	// Default: every interface, and the group of A/338, 239.255.255.250:1900.
	Network discovery.Network

	// HTTPClient makes the HTTP requests and the WebSocket handshakes. Default:
	// one that uses no proxy and follows no redirect.
	HTTPClient *http.Client

	// Header is added to every request, such as credentials, or an Origin that
	// the receiver admits. Default: the Origin "http://companion.example".
	Header http.Header

	// AllowURL decides whether the receiver at the address from may name u as
	// its location or an endpoint. A URL that it refuses fails its check and is
	// not dialled. Default: u must be on the receiver's own host.
	AllowURL func(u *url.URL, from netip.Addr) bool

	// Timeout bounds each check, with its hook. Default: 5 s.
	Timeout time.Duration

	// HookTimeout gives each hook a time of its own, such as a person needs.
	// Its check then has Timeout anew. Default: the hook counts toward Timeout.
	HookTimeout time.Duration

	// Provoke makes the receiver change whatever notifications of type t
	// report: the service, the guide, the alerts or playback. Each call must
	// make a new change. Default: none.
	Provoke func(ctx context.Context, t a338.MsgType) error

	// PublishEvent makes the receiver send e as if from the broadcast.
	// Default: none.
	PublishEvent func(ctx context.Context, e a338.Event) error

	// Announce makes the receiver advertise itself, as on joining the network.
	// Default: an advertisement is judged only if one happens to be heard.
	Announce func(ctx context.Context) error
}

func (cfg *Config) withDefaults() Config {
	var c Config
	if cfg != nil {
		c = *cfg
	}
	if c.Timeout <= 0 {
		c.Timeout = 5 * time.Second
	}
	c.HookTimeout = max(c.HookTimeout, 0)
	if len(c.Network.Groups) == 0 {
		c.Network.Groups = []netip.AddrPort{netip.MustParseAddrPort("239.255.255.250:1900")}
	}
	if c.Header = c.Header.Clone(); c.Header == nil {
		c.Header = make(http.Header)
	}
	if c.Header.Get("Origin") == "" {
		c.Header.Set("Origin", "http://companion.example")
	}
	return c
}
