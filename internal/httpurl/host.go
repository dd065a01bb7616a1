package httpurl

import (
	"net/netip"
	"net/url"
	"strings"
)

// SameHost reports whether two URLs name one host, whatever their ports and
// however they spell it. No name is looked up.
func SameHost(a, b *url.URL) bool {
	x, _ := netip.ParseAddr(a.Hostname())
	y, _ := netip.ParseAddr(b.Hostname())
	return x.IsValid() && x.Unmap() == y.Unmap() || strings.EqualFold(a.Hostname(), b.Hostname())
}
