package discovery

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/netip"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

// A Network says where to search, advertise and serve. Its zero value means
// every interface, the standard SSDP groups and a free port.
type Network struct {
	// Interfaces names the interfaces to use. Default: loopback and every one
	// that is up and can multicast.
	Interfaces []string

	// Groups lists the SSDP multicast groups. Default: the standard IPv4 and
	// IPv6 groups, on port 1900.
	Groups []netip.AddrPort

	// SSDP is a node to share. It keeps its own interfaces and groups, and is
	// left open. Default: a node is opened, and closed after use.
	SSDP *ssdp.Node

	// Listener is the TCP listener to serve on; the [Server] closes it.
	// Default: a free port that answers only at the addresses of Interfaces and
	// of loopback, bound to 127.0.0.1 if Interfaces names nothing but loopback.
	Listener net.Listener

	// TLS makes a [Server] speak HTTPS. Default: plain HTTP. Finding ignores
	// it: whom to trust is up to [Config.HTTPClient].
	TLS *tls.Config

	// Stack has the interfaces and opens the sockets, and a TV dials launchers
	// from it. Other requests go by the HTTPClient of their own configuration.
	// Default: the operating system. On Android, use a [SuppliedStack].
	Stack ssdp.Stack

	// MaxQueued bounds the bytes that wait, to be sent or handled, for all the
	// peers of a [Server] together. Past it, the peer that holds the most is cut
	// off. What several peers are sent counts once. Default: 32 MiB.
	MaxQueued int

	// Logger tells of a [Server]'s trouble: a socket or an interface that cannot
	// be used, or a handler that panics. Default: the Logger of the host or role
	// that serves, and otherwise no logging.
	Logger *slog.Logger
}

// openSSDP returns the node to use, and the function that closes it unless it is shared.
func (n Network) openSSDP(log *slog.Logger) (node *ssdp.Node, release func() error, err error) {
	if n.SSDP != nil {
		return n.SSDP, func() error { return nil }, nil
	}
	node, err = ssdp.Listen(ssdp.Config{Interfaces: n.Interfaces, Groups: n.Groups, Logger: log, Stack: n.Stack})
	if err != nil {
		return nil, nil, fmt.Errorf("discovery: %w", err)
	}
	return node, node.Close, nil
}
