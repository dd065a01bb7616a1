package upnp

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/gated"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/refusal"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// applicationURLHeader is spelt as in DIAL, for clients that mind the case.
const applicationURLHeader = "Application-URL"

// DescriptionHandler serves d, as it is now, at whatever path it is mounted.
//
// Unless applicationPath is empty, each response has an Application-URL header:
// that path on the host by which the peer reached us. The handler admits
// everyone and sets no CORS headers; give it directly to access.Policy.Wrap,
// whose Gate then lets it be read without asking the viewer.
func DescriptionHandler(d *Description, applicationPath string) (http.Handler, error) {
	if applicationPath != "" && !strings.HasPrefix(applicationPath, "/") {
		return nil, fmt.Errorf("upnp: application path %q does not begin with a slash", applicationPath)
	}
	body, err := d.Marshal()
	if err != nil {
		return nil, err
	}
	path := (&url.URL{Path: applicationPath}).EscapedPath()
	return gated.Discovery{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			h.Set("Allow", "GET, HEAD")
			http.Error(w, "method not allowed", http.StatusMethodNotAllowed)
			return
		}
		if path != "" {
			h[applicationURLHeader] = []string{httpurl.Base(r) + path}
		}
		h.Set("Content-Type", `text/xml; charset="utf-8"`)
		h.Set("Content-Language", "en")
		h.Set("Content-Length", strconv.Itoa(len(body)))
		_, _ = w.Write(body) // fails only if the peer has gone
	})}, nil
}

// A FetchConfig says how to fetch a description.
type FetchConfig struct {
	// HTTPClient makes the request. It follows redirects only if it has a
	// CheckRedirect. Default: a client with no proxy and a 10 s timeout.
	HTTPClient *http.Client

	// Origin is sent as the Origin header. Default: none.
	Origin string

	// Transcode converts a description that is not UTF-8 from the encoding that
	// it declares. Default: UTF-16 and the common European code pages are read,
	// and whatever discovery/charsets adds if the program imports it. In any other
	// encoding, what is not ASCII becomes U+FFFD.
	Transcode func(encoding string, document []byte) (utf8 []byte, err error)

	// Logger learns of a description that was read despite a tag that is not
	// closed. Default: none.
	Logger *slog.Logger
}

// FetchDescription gets the description at location, of at most 1 MiB, and the
// absolute Application-URL that came with it, if one did. The device chooses
// that URL's host, so check it before dialling.
//
// Some receivers send the header with an empty body; then only Location is set
// in the description. If the body is unreadable, the Application-URL is
// returned beside the error.
func FetchDescription(ctx context.Context, location string, cfg *FetchConfig) (d *Description, applicationURL string, err error) {
	if cfg == nil {
		cfg = new(FetchConfig)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, location, nil)
	if err != nil {
		return nil, "", fmt.Errorf("upnp: description: %w", err)
	}
	if cfg.Origin != "" {
		req.Header.Set("Origin", cfg.Origin)
	}
	resp, err := fetch.Do(fetch.Traced(cfg.Logger, cfg.HTTPClient), req, uda.MaxDescriptionBytes)
	if err != nil {
		return nil, "", fmt.Errorf("upnp: description: %w", err)
	}
	if err := refusal.Of(&http.Response{StatusCode: resp.StatusCode, Header: resp.Header}); err != nil {
		return nil, "", fmt.Errorf("upnp: description at %q: status %d: %w", location, resp.StatusCode, err)
	}
	if !resp.OK() {
		return nil, "", fmt.Errorf("upnp: description at %q: status %d", location, resp.StatusCode)
	}
	applicationURL = absolute(req.URL, resp.Header.Get(applicationURLHeader))
	if applicationURL != "" && len(bytes.TrimSpace(resp.Body)) == 0 {
		return &Description{Location: location}, applicationURL, nil
	}
	d, flaw, err := cfg.parse(resp.Body)
	if err != nil {
		return nil, applicationURL, fmt.Errorf("upnp: description at %q: %w", location, err)
	}
	if flaw != nil && cfg.Logger != nil {
		redact.Logger(cfg.Logger).Debug("description is not well formed", "location", location, "err", flaw)
	}
	d.Location = location
	return d, applicationURL, nil
}

func (c *FetchConfig) parse(body []byte) (d *Description, flaw, err error) {
	if encoding := xmldoc.DeclaredEncoding(body); c.Transcode != nil && encoding != "" && !utf8.Valid(body) {
		if body, err = c.Transcode(encoding, body); err != nil {
			return nil, nil, err
		}
	}
	return parseDescription(body)
}

// absolute returns ref as an absolute URL, or nothing if it is not a URL: a
// bad header must not cost the caller the description.
func absolute(base *url.URL, ref string) string {
	host, _, _ := strings.Cut(ref, "/")
	if _, err := netip.ParseAddrPort(host); err == nil {
		ref = "//" + ref // some receivers leave the scheme out of their URLs
	}
	u, err := httpurl.Resolve(base, ref)
	if ref == "" || err != nil {
		return ""
	}
	return u.String()
}
