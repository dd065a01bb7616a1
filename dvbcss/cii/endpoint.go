package cii

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/internal/httpurl"
)

func (s *State) endpoints() []*string { return []*string{&s.WCURL, &s.TSURL, &s.TEURL} }

// A route holds the addresses at which one companion reached the TV.
type route struct {
	base url.URL // the WebSocket scheme, and the host that it asked for
	ip   string  // the TV's end of the connection
}

func routeOf(r *http.Request) route {
	scheme, host, _ := strings.Cut(httpurl.WebSocketBase(r), "://")
	rt := route{base: url.URL{Scheme: scheme, Host: host}}
	rt.ip = rt.base.Hostname()
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr); ok {
		rt.ip = local.IP.String()
	}
	return rt
}

// complete gives a host to each endpoint that lacks one.
func (rt route) complete(s State) State {
	for _, endpoint := range s.endpoints() {
		u, err := url.Parse(*endpoint)
		if *endpoint == "" || err != nil || u.Opaque != "" || u.Hostname() != "" && !net.ParseIP(u.Hostname()).IsUnspecified() {
			continue
		}
		if u.Scheme == "" {
			u.Scheme = rt.base.Scheme
		}
		switch {
		case u.Scheme == "udp": // a name might resolve to an address that the clock does not serve
			u.Host = net.JoinHostPort(rt.ip, u.Port())
		case u.Port() != "":
			u.Host = net.JoinHostPort(rt.base.Hostname(), u.Port())
		default:
			u.Host = rt.base.Host
		}
		*endpoint = u.String()
	}
	return s
}

// withZone makes link-local endpoints reachable by giving them the zone of tv,
// the URL that s came from.
func withZone(s State, tv *url.URL) State {
	if addr, _ := netip.ParseAddr(tv.Hostname()); addr.Zone() == "" {
		return s
	}
	for _, endpoint := range s.endpoints() {
		if u, err := httpurl.Resolve(tv, *endpoint); err == nil && *endpoint != "" {
			*endpoint = u.String()
		}
	}
	return s
}
