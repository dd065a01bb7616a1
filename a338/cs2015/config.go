package cs2015

import (
	"cmp"
	"log/slog"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/redact"
)

// Config describes a [Server]. The zero value works. The Network and Access
// of the device apply to this edition too.
type Config struct {
	// AlertGroup is where emergency messages are multicast.
	// Default: 239.255.33.8:33815.
	AlertGroup netip.AddrPort

	// NoMulticast keeps emergency messages to the WebSocket, as a datagram is
	// subject to neither Access nor TLS. Default: they are multicast too.
	NoMulticast bool

	// AlertApp is the URL of an application to launch on every companion for
	// each new alert or update (5.7.1). Its query gets multicast_group and, given
	// Run or Network.Listener, the WebSocket's URL as application_uri.
	// Default: none is launched.
	AlertApp string

	// MaxLease is the longest subscription granted at a time, in whole
	// seconds. Default: an hour.
	MaxLease time.Duration

	// MaxConns limits the open WebSockets; one more is refused with HTTP
	// status 503, unless another host has more than its share and must give way.
	// Default: 4,096, or fewer if the process is short of file descriptors.
	MaxConns int

	// Logger is told of messages that are ignored or cannot be sent.
	// Default: the device's if it has a Host, and otherwise no logging.
	Logger *slog.Logger
}

func (c Config) withDefaults() Config {
	c.AlertGroup = cmp.Or(c.AlertGroup, netip.MustParseAddrPort("239.255.33.8:33815"))
	c.MaxLease = cmp.Or(max(c.MaxLease, 0), time.Hour)
	c.MaxConns = cmp.Or(max(c.MaxConns, 0), conns.Companions15.Limit())
	c.Logger = redact.Logger(c.Logger)
	return c
}
