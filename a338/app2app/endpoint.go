package app2app

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
)

// maxEndpoint keeps a URL well within the 8,000 bytes that RFC 9110 4.1 asks
// every client to support, and bounds what a waiting connection holds.
const maxEndpoint = 4096

// An endpoint is an app-endpoint with its percent-encoding undone, because
// clients differ in what they escape.
type endpoint struct{ path, query string }

// endpointOf reads what remains of a request's URL once the base is stripped.
func endpointOf(u *url.URL) endpoint {
	query, err := url.PathUnescape(u.RawQuery)
	if err != nil {
		query = u.RawQuery
	}
	return endpoint{strings.TrimPrefix(u.Path, "/"), query}
}

func (e endpoint) String() string {
	if e.query == "" {
		return e.path
	}
	return e.path + "?" + e.query
}

// endpointURL appends an app-endpoint to a base URL, and escapes what cannot
// stand in a request line.
func endpointURL(base, name string) (string, error) {
	u, err := url.Parse(base)
	if err != nil || u.Scheme != "ws" && u.Scheme != "wss" || u.Host == "" || strings.ContainsAny(base, "?#") {
		return "", errors.New("the base must be a ws or wss URL with no query or fragment")
	}
	if name == "" {
		return "", errors.New("the app-endpoint is empty")
	}
	var b strings.Builder
	b.WriteString(strings.TrimSuffix(base, "/") + "/")
	for _, c := range []byte(name) {
		if c <= ' ' || c > '~' || c == '#' {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	if _, err := url.Parse(b.String()); err != nil {
		return "", errors.Unwrap(err) // the cause without the URL
	}
	return b.String(), nil
}
