package control

import (
	"cmp"
	"net/http"
	"net/url"

	"github.com/secondscreen/secondscreen/internal/httpurl"
)

// onDevice reports whether u is on the host of location, and is https if that is.
func onDevice(u, location *url.URL) bool {
	return httpurl.Guard{Host: location.Hostname()}.Check(u, "https", location.Scheme) == nil
}

// withHeader returns client, adding header to the requests for one device.
func withHeader(client *http.Client, location *url.URL, header http.Header) *http.Client {
	if len(header) == 0 {
		return client
	}
	c := *client
	c.Transport = headerTransport{cmp.Or(c.Transport, http.DefaultTransport), location, header.Clone()}
	return &c
}

// A headerTransport judges each request, so a redirect cannot take the header
// to another host.
type headerTransport struct {
	next     http.RoundTripper
	location *url.URL
	header   http.Header
}

func (t headerTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	if onDevice(req.URL, t.location) {
		own := req.Header
		req = req.Clone(req.Context())
		req.Header = t.header.Clone()
		for name, values := range own {
			req.Header.Del(name) // the protocol's own headers win, whatever their case
			req.Header[name] = values
		}
	}
	return t.next.RoundTrip(req)
}
