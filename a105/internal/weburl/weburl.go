// Package weburl gives each http or https URL one spelling, by which it is judged,
// fetched and cached.
package weburl

import (
	"cmp"
	"net/url"
	"strings"
)

// Canonical returns u with its host in lower case, and without a default port or a
// fragment. It reports false unless u is an absolute http or https URL without
// credentials.
func Canonical(u *url.URL) (*url.URL, bool) {
	port, ok := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	if !ok || u.Hostname() == "" || u.User != nil {
		return nil, false
	}
	return &url.URL{
		Scheme:   u.Scheme,
		Host:     strings.TrimSuffix(strings.ToLower(u.Host), port),
		Path:     cmp.Or(u.Path, "/"),
		RawPath:  u.RawPath,
		RawQuery: u.RawQuery,
	}, true
}
