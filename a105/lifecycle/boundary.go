package lifecycle

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
)

// A Boundary is the set of origins whose pages belong to an application (A/105
// 5.4). The zero Boundary contains nothing.
//
// The origin of an http or https URL is its scheme, host and port (RFC 6454),
// so a subdomain is outside unless it is listed. The origin of a tag URI, which
// names a file delivered by FLUTE, is its authority and date (RFC 4151). No
// other URL has an origin.
type Boundary struct{ origins map[string]bool }

// NewBoundary returns the boundary of the application that is launched from
// the URL entry, widened by the OriginURL elements of its TPT entry. The error
// names each URL that has no origin; the boundary holds the others even then.
func NewBoundary(entry string, originURLs ...string) (Boundary, error) {
	b := Boundary{origins: make(map[string]bool)}
	var errs []error
	for _, u := range append([]string{entry}, originURLs...) {
		if o, ok := origin(u); ok {
			b.origins[o] = true
		} else {
			errs = append(errs, fmt.Errorf("lifecycle: boundary: %q is not an absolute http, https or tag URL", u))
		}
	}
	return b, errors.Join(errs...)
}

// Contains reports whether an absolute URL is inside the boundary.
func (b Boundary) Contains(rawURL string) bool {
	o, ok := origin(rawURL)
	return ok && b.origins[o]
}

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// origin returns the origin of rawURL in a form fit for comparing.
func origin(rawURL string) (string, bool) {
	u, err := url.Parse(strings.Trim(rawURL, " \t\r\n"))
	if err != nil {
		return "", false
	}
	if u.Scheme == "tag" {
		entity, _, complete := strings.Cut(u.Opaque, ":")
		authority, date, _ := strings.Cut(entity, ",")
		return "tag:" + entity, complete && authority != "" && date != ""
	}
	defaultPort, web := defaultPorts[u.Scheme]
	port, err := strconv.ParseUint(cmp.Or(u.Port(), defaultPort), 10, 16)
	if !web || err != nil || u.Hostname() == "" {
		return "", false
	}
	host := strings.Map(lowerASCII, u.Hostname())
	return u.Scheme + "://" + net.JoinHostPort(host, strconv.FormatUint(port, 10)), true
}

// lowerASCII leaves other letters alone: Unicode would fold "İ" into "i", and
// so one host into another.
func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}
