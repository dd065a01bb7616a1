// Package guard makes HTTP clients for URLs that come off the air. Whoever
// wrote such a URL must not be able to reach the receiver itself, or the home
// network behind it.
//
// The check is made where the connection is opened, on the very address that
// is dialled. So it holds for every redirect and every spelling of a host, and
// for a name whose answer changes from one lookup to the next.
package guard

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
)

const (
	maxRedirects = 10
	maxAttempts  = 8                // addresses dialled for one connection
	stepTimeout  = 10 * time.Second // for a lookup, and for the last address
	nextTimeout  = 3 * time.Second  // for an address when there are more to try
)

// ErrRefused reports a host that has no public or allowed address.
var ErrRefused = errors.New("guard: address refused")

// Config configures a [Client]. Its zero value reaches only the Internet.
type Config struct {
	// Allow admits addresses that are not public, as [netip.Addr.IsLoopback]
	// does for a test bed. It is given IPv4 addresses unmapped. Default: none.
	Allow func(netip.Addr) bool

	// Dial connects to an address that has passed, given as "ip:port".
	// Default: a [net.Dialer].
	Dial func(ctx context.Context, network, address string) (net.Conn, error)

	// Lookup resolves a host name. Default: [net.DefaultResolver].
	Lookup func(ctx context.Context, host string) ([]netip.Addr, error)
}

// Client returns a client that connects only to public addresses and those
// that cfg allows. It uses no proxy and keeps no idle connection.
//
// It has no overall timeout, since a live trigger stream has no end: bound each
// request by its context. A dial may outlast a cancelled request, until it
// times out or [http.Client.CloseIdleConnections] is called.
func Client(cfg Config) *http.Client {
	if cfg.Dial == nil {
		cfg.Dial = new(net.Dialer).DialContext
	}
	if cfg.Lookup == nil {
		cfg.Lookup = func(ctx context.Context, host string) ([]netip.Addr, error) {
			return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		}
	}
	transport := fetch.NewTransport()
	transport.DialContext = cfg.connect
	return &http.Client{Transport: transport, CheckRedirect: limitRedirects}
}

func limitRedirects(_ *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return fmt.Errorf("guard: more than %d redirects", maxRedirects)
	}
	return nil
}

// connect tries the permitted addresses of a host in turn.
func (cfg Config) connect(ctx context.Context, network, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, fmt.Errorf("guard: %w", err)
	}
	addrs, err := cfg.permitted(ctx, host)
	if err != nil {
		return nil, err
	}
	for i, addr := range addrs {
		timeout := nextTimeout
		if i == len(addrs)-1 {
			timeout = stepTimeout
		}
		var conn net.Conn
		attempt, cancel := context.WithTimeout(ctx, timeout)
		conn, err = cfg.Dial(attempt, network, net.JoinHostPort(addr.String(), port))
		cancel()
		if err == nil {
			return conn, nil
		}
		if ctx.Err() != nil {
			break
		}
	}
	return nil, err
}

// permitted returns the addresses of host that may be dialled: at least one.
func (cfg Config) permitted(ctx context.Context, host string) ([]netip.Addr, error) {
	found, err := cfg.resolve(ctx, host)
	if err != nil {
		return nil, fmt.Errorf("guard: %w", err)
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("guard: %q has no address", host)
	}
	var addrs []netip.Addr
	for _, addr := range found {
		addr = addr.Unmap()
		if public(addr) || cfg.Allow != nil && cfg.Allow(addr) {
			addrs = append(addrs, addr)
		}
	}
	if len(addrs) == 0 {
		return nil, fmt.Errorf("%w: %s is not public", ErrRefused, found[0].Unmap())
	}
	return addrs[:min(len(addrs), maxAttempts)], nil
}

func (cfg Config) resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{addr}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	return cfg.Lookup(ctx, host)
}
