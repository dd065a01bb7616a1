package cd

import (
	"cmp"
	"maps"
	"net/http"

	"github.com/secondscreen/secondscreen/internal/fetch"
)

// header returns the fields that go with each request to a TV.
func (cfg *Config) header() http.Header {
	h := make(http.Header)
	for name, values := range cfg.Header {
		for _, v := range values {
			h.Add(name, v)
		}
	}
	if cfg.Origin != "" {
		h.Set("Origin", cfg.Origin)
	}
	return h
}

// httpClient returns the configured client, with the header.
func (cfg *Config) httpClient() *http.Client { return cfg.withHeader(cfg.HTTPClient) }

// withHeader returns a client like c that adds the header to its requests.
func (cfg *Config) withHeader(c *http.Client) *http.Client {
	client := fetch.Client(c)
	client.Transport = headerAdder{cfg.header(), cmp.Or(client.Transport, http.DefaultTransport)}
	return client
}

type headerAdder struct {
	header http.Header
	next   http.RoundTripper
}

// RoundTrip keeps the header, which may hold credentials, from any other server
// to which a request is redirected.
func (a headerAdder) RoundTrip(r *http.Request) (*http.Response, error) {
	first := r
	for first.Response != nil && first.Response.Request != nil {
		first = first.Response.Request
	}
	if first.Response == nil && r.URL.Scheme == first.URL.Scheme && r.URL.Host == first.URL.Host {
		r = r.Clone(r.Context())
		maps.Copy(r.Header, a.header)
	}
	return a.next.RoundTrip(r)
}
