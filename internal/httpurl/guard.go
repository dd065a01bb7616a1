package httpurl

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// ErrRefused reports a URL that a device named, and that may not be dialled.
var ErrRefused = errors.New("URL refused")

// A Guard decides which URLs one device may name. Without it, any device on the
// network could make us send requests to any host.
type Guard struct {
	Host  string                                 // the device's name or address: the only host allowed by default
	From  netip.Addr                             // the device's address, for Allow
	Allow func(u *url.URL, from netip.Addr) bool // the user's AllowURL; if set, it replaces the default
}

// Check returns an error that matches [ErrRefused] unless u has a host, has one
// of the schemes if any are given, and is allowed. It ignores IPv6 zones, so u
// should come from [Resolve], which replaces the zone that a device wrote.
func (g Guard) Check(u *url.URL, schemes ...string) error {
	switch {
	case len(schemes) > 0 && !slices.Contains(schemes, u.Scheme):
		return fmt.Errorf("%w: the scheme of %q is not %s", ErrRefused, u.Redacted(), strings.Join(schemes, " or "))
	case u.Hostname() == "":
		return fmt.Errorf("%w: %q has no host", ErrRefused, u.Redacted())
	case g.Allow != nil:
		if !g.Allow(new(*u), g.From) { // a copy, so that it cannot change what is dialled
			return fmt.Errorf("%w: AllowURL rejects %q", ErrRefused, u.Redacted())
		}
	case !g.isOwn(u.Hostname()):
		return fmt.Errorf("%w: %q is not on the device's host, %s", ErrRefused, u.Redacted(), g.Host)
	}
	return nil
}

func (g Guard) isOwn(host string) bool {
	named, _ := netip.ParseAddr(host)
	own, _ := netip.ParseAddr(g.Host)
	return strings.EqualFold(host, g.Host) || named.IsValid() && named.Unmap().WithZone("") == own.Unmap().WithZone("")
}

// Resolve resolves ref, which the device named in the document at source, and
// checks the result. If g has no Host, it is that of source.
func (g Guard) Resolve(source, ref string, schemes ...string) (*url.URL, error) {
	base, err := url.Parse(source)
	if err != nil {
		return nil, err
	}
	u, err := Resolve(base, ref)
	if err != nil {
		return nil, err
	}
	if g.Host == "" {
		g.Host = base.Hostname()
	}
	if err := g.Check(u, schemes...); err != nil {
		return nil, err
	}
	return u, nil
}
