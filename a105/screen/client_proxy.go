package screen

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// ProxyClient returns an HTTP client whose requests all go to the receiver's
// HTTP Proxy Server (A/105 13.5.5), which also has the files of the broadcast.
// It has no timeout, so give each request a context. Ask again after the
// receiver restarts or moves.
//
// An https URL is handed to the proxy like any other, since a tunnel could reach
// no broadcast file. The receiver, and the network on the way to it, can read
// such a request: send nothing secret.
//
// [ClientConfig.Header] goes to the proxy in fields that are marked as being for
// it alone (RFC 9110 7.6.1). A field that the request has itself is left as it is.
func (c *Client) ProxyClient(ctx context.Context) (*http.Client, error) {
	var out struct{ ProxyURL string }
	l := c.currentLink()
	if err := c.call(ctx, l, ProxyService, actionProxyURL, &out); err != nil {
		return nil, c.failure("proxy", err)
	}
	proxy, err := l.proxyAddress(strings.TrimSpace(out.ProxyURL))
	if err != nil {
		return nil, c.failure("proxy", fmt.Errorf("%s %.80q: %w", varProxyServerURL, out.ProxyURL, err))
	}
	next := http.RoundTripper(fetch.NewTransport())
	if given := fetch.On(c.cfg.Network.Stack, c.cfg.HTTPClient); given != nil && given.Transport != nil {
		next = given.Transport
	}
	via := viaProxy{proxy: proxy, next: next}
	if httpurl.SameHost(proxy, l.location) && (proxy.Scheme == "https" || l.location.Scheme == "http") {
		via.header = fetch.Canonical(c.cfg.Header)
	}
	return &http.Client{Transport: trace.Transport(c.cfg.Logger, via)}, nil
}

func (l *link) proxyAddress(text string) (*url.URL, error) {
	if text == "" {
		return nil, control.ErrNoService
	}
	return l.guard().Resolve(l.dev.Description.Location, text, "http", "https")
}

// viaProxy sends each request to a proxy in absolute form (RFC 9112 3.2.2).
// [http.Transport.Proxy] would ask for a tunnel when the URL is https.
type viaProxy struct {
	proxy  *url.URL
	header http.Header
	next   http.RoundTripper
}

func (v viaProxy) RoundTrip(r *http.Request) (*http.Response, error) {
	target := url.URL{Scheme: r.URL.Scheme, Host: r.URL.Host, Path: r.URL.Path, RawPath: r.URL.RawPath}
	if target.Path == "" {
		target.Path = "/"
	}
	out := r.Clone(r.Context())
	for name, values := range v.header {
		if out.Header[name] == nil {
			out.Header[name] = values
			out.Header.Add("Connection", name)
		}
	}
	out.Host = r.URL.Host
	out.URL = &url.URL{Scheme: v.proxy.Scheme, Host: v.proxy.Host, Opaque: target.String(), RawQuery: r.URL.RawQuery}
	resp, err := v.next.RoundTrip(out)
	if err != nil {
		return nil, fmt.Errorf("screen: proxy: %w", err)
	}
	resp.Request = r
	return resp, nil
}
