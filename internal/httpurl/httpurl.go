// Package httpurl works out the URLs that devices tell one another.
//
// An IPv6 zone names an interface of one machine and means nothing to another,
// so it is left out of the URLs we send and added to those we receive.
package httpurl

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// Base returns the scheme and host by which the sender of r reached us, such
// as "http://192.0.2.1:8080".
func Base(r *http.Request) string {
	if r.TLS != nil {
		return "https://" + host(r)
	}
	return "http://" + host(r)
}

// WebSocketBase is [Base] with the scheme ws or wss.
func WebSocketBase(r *http.Request) string {
	return "ws" + strings.TrimPrefix(Base(r), "http")
}

func host(r *http.Request) string {
	host := r.Host
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok && host == "" {
		host = local.String() // HTTP/1.0 needs no Host header
	}
	if zone, end := strings.Index(host, "%"), strings.LastIndex(host, "]"); 0 <= zone && zone < end {
		return host[:zone] + host[end:]
	}
	return host
}

// Peer returns the address of the sender of r in a form fit for comparing:
// unmapped and without a zone. It is the zero Addr if r did not come over IP.
func Peer(r *http.Request) netip.Addr {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	return peer.Addr().Unmap().WithZone("")
}

// Resolve resolves ref, found in a document that was fetched from base.
//
// It follows RFC 3986 but for two things. A colon in the first segment of a
// relative path, as in "_urn:a:b" or "urn:a:b", does not end a scheme. And a
// link-local host gets the zone of base in place of any that the device wrote.
func Resolve(base *url.URL, ref string) (*url.URL, error) {
	if i := strings.IndexAny(ref, ":/?#"); i >= 0 && ref[i] == ':' && !hasAuthority(ref) {
		ref = "./" + ref
	}
	ref, _ = CutZone(ref)
	u, err := url.Parse(ref)
	if err != nil {
		return nil, err
	}
	u = base.ResolveReference(u)
	from, _ := netip.ParseAddr(base.Hostname())
	AddZone(u, from.Zone())
	return u, nil
}

// AddZone gives u the zone, if its host is link-local IPv6 and has none.
func AddZone(u *url.URL, zone string) {
	host, _ := netip.ParseAddr(u.Hostname())
	if host.Is6() && host.IsLinkLocalUnicast() && host.Zone() == "" && zone != "" {
		u.Host = strings.Replace(u.Host, "]", "%"+zone+"]", 1)
	}
}

// hasAuthority reports whether ref names a host.
func hasAuthority(ref string) bool {
	i := strings.IndexAny(ref, "/?#")
	return i >= 0 && strings.HasPrefix(ref[i:], "//") && (i == 0 || ref[i-1] == ':')
}

// CutZone takes the zone out of the host of a URL, which may lack its scheme.
// The zone may follow "%25", as RFC 6874 has it, or a bare "%".
func CutZone(ref string) (without, zone string) {
	host := ref
	if hasAuthority(ref) {
		_, host, _ = strings.Cut(ref, "//")
	}
	start, end := strings.IndexAny(host, "%/?#"), strings.Index(host, "]")
	if start < 0 || start > end || host[0] != '[' || host[start] != '%' {
		return ref, ""
	}
	without, zone = ref[:len(ref)-len(host)+start]+host[end:], host[start+1:end]
	if escaped, ok := strings.CutPrefix(zone, "25"); ok && escaped != "" {
		if name, err := url.PathUnescape(escaped); err == nil {
			zone = name
		}
	}
	return without, zone
}
