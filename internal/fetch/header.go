package fetch

import (
	"cmp"
	"maps"
	"net/http"
)

// WithHeader returns [Client](c), made to add header to each request. The header
// may hold credentials, so it does not follow a redirect to another server.
func WithHeader(c *http.Client, header http.Header) *http.Client {
	client := Client(c)
	if len(header) > 0 {
		client.Transport = headerAdder{Canonical(header), cmp.Or(client.Transport, http.DefaultTransport)}
	}
	return client
}

// Canonical returns a copy of header, never nil, with its names in canonical
// form. A header written as a literal may spell them otherwise.
func Canonical(header http.Header) http.Header {
	h := make(http.Header)
	for name, values := range header {
		for _, v := range values {
			h.Add(name, v)
		}
	}
	return h
}

type headerAdder struct {
	header http.Header
	next   http.RoundTripper
}

func (a headerAdder) RoundTrip(r *http.Request) (*http.Response, error) {
	first := r // the request that began a chain of redirects
	for first.Response != nil && first.Response.Request != nil {
		first = first.Response.Request
	}
	if first.Response == nil && r.URL.Scheme == first.URL.Scheme && r.URL.Host == first.URL.Host {
		r = r.Clone(r.Context())
		maps.Copy(r.Header, a.header)
	}
	return a.next.RoundTrip(r)
}
