package access

import (
	"net/url"
	"slices"
	"strings"
)

// An origin is what RFC 6454 compares. One that has no host, such as DIAL's
// "package:com.example.app", has a name instead.
type origin struct{ scheme, host, port, name string }

// listed reports whether one of patterns admits the Origin header's value.
func listed(patterns []string, value string) bool {
	o, ok := parseOrigin(value)
	return ok && slices.ContainsFunc(patterns, func(s string) bool {
		pattern, ok := parseOrigin(s)
		return ok && pattern.admits(o)
	})
}

// parseOrigin ignores a path, since the examples of A/338 5.3.1.3 send one.
func parseOrigin(s string) (origin, bool) {
	u, err := url.Parse(s)
	if err != nil || u.Scheme == "" || u.User != nil {
		return origin{}, false
	}
	o := origin{scheme: u.Scheme, host: strings.ToLower(u.Hostname()), port: u.Port(), name: u.Opaque}
	if o.scheme == "http" && o.port == "80" || o.scheme == "https" && o.port == "443" {
		o.port = ""
	}
	return o, true
}

func (pattern origin) admits(o origin) bool {
	if label, parent, _ := strings.Cut(o.host, "."); label != "" && strings.HasPrefix(pattern.host, "*.") {
		o.host = "*." + parent
	}
	return pattern == o
}
