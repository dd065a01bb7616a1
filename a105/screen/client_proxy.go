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
)

// ProxyClient returns an HTTP client whose requests all go to the receiver's
// HTTP Proxy Server (A/105 13.5.5), which also has the files of the broadcast.
// It has no timeout, so give each request a context. Ask again after the
// receiver restarts.
//
// An https URL is handed to the proxy like any other, since a tunnel could reach
// no broadcast file. The receiver, and the network on the way to it, can read
// such a request: send nothing secret.
func (c *Client) ProxyClient(ctx context.Context) (*http.Client, error) {
	var out struct{ ProxyURL string }
	if err := c.call(ctx, ProxyService, actionProxyURL, &out); err != nil {
		return nil, c.failure("proxy", err)
	}
	proxy, err := c.proxyAddress(strings.TrimSpace(out.ProxyURL))
	if err != nil {
		return nil, c.failure("proxy", fmt.Errorf("%s %.80q: %w", varProxyServerURL, out.ProxyURL, err))
	}
	next := http.RoundTripper(fetch.NewTransport())
	if given := c.cfg.HTTPClient; given != nil && given.Transport != nil {
		next = given.Transport
	}
	return &http.Client{Transport: viaProxy{proxy, next}}, nil
}

func (c *Client) proxyAddress(text string) (*url.URL, error) {
	if text == "" {
		return nil, control.ErrNoService
	}
	u, err := httpurl.Resolve(c.location, text)
	if err != nil {
		return nil, err
	}
	if u.Scheme != "http" && u.Scheme != "https" || !c.allows(u) {
		return nil, control.ErrURLRefused
	}
	return u, nil
}

// viaProxy sends each request to a proxy in absolute form (RFC 9112 3.2.2).
// [http.Transport.Proxy] would ask for a tunnel when the URL is https.
type viaProxy struct {
	proxy *url.URL
	next  http.RoundTripper
}

func (v viaProxy) RoundTrip(r *http.Request) (*http.Response, error) {
	target := url.URL{Scheme: r.URL.Scheme, Host: r.URL.Host, Path: r.URL.Path, RawPath: r.URL.RawPath}
	if target.Path == "" {
		target.Path = "/"
	}
	out := r.Clone(r.Context())
	out.Host = r.URL.Host
	out.URL = &url.URL{Scheme: v.proxy.Scheme, Host: v.proxy.Host, Opaque: target.String(), RawQuery: r.URL.RawQuery}
	resp, err := v.next.RoundTrip(out)
	if err != nil {
		return nil, fmt.Errorf("screen: proxy: %w", err)
	}
	resp.Request = r
	return resp, nil
}
