package dial

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/refusal"
)

// A Client uses the applications of DIAL devices. The zero value is ready, and
// it may be used concurrently.
//
// Its methods take a device's Application-URL, with or without a final slash.
// One that already ends in the application's name, as some receivers send, is
// used as it is. A device's refusal is reported as a [StatusError].
type Client struct {
	// HTTPClient makes the requests. It follows redirects only if it has a
	// CheckRedirect. Default: a client with no proxy and a 10 s timeout.
	HTTPClient *http.Client

	// Origin is sent as the Origin header, which some applications require.
	// Default: none.
	Origin string

	// Logger takes the trace of requests and responses. Default: none.
	Logger *slog.Logger
}

// Query returns what the device says about an application. It asks as a DIAL 2.1
// client, since older ones are told that a [Hidden] application has stopped. A
// device that answers 400 or 404 is asked again without the version.
func (c Client) Query(ctx context.Context, applicationURL, name string) (*Info, error) {
	app, err := resourceURL(applicationURL, name)
	if err != nil {
		return nil, err
	}
	versioned := *app
	versioned.RawQuery = strings.TrimPrefix(app.RawQuery+"&clientDialVer="+version21, "&")
	body, err := c.do(ctx, http.MethodGet, &versioned, nil)
	if errors.Is(err, StatusError(http.StatusBadRequest)) || errors.Is(err, StatusError(http.StatusNotFound)) {
		body, err = c.do(ctx, http.MethodGet, app, nil)
	}
	if err != nil {
		return nil, err
	}
	return ParseInfo(body)
}

// Launch starts an application and gives it the payload, which may be nil. It
// also succeeds if the application was running.
func (c Client) Launch(ctx context.Context, applicationURL, name string, payload []byte) error {
	app, err := resourceURL(applicationURL, name)
	if err != nil {
		return err
	}
	_, err = c.do(ctx, http.MethodPost, app, payload)
	return err
}

// Stop ends an application. It tries the usual instance, "run", without asking
// first, since some TVs that can stop an application cannot report on it. Only
// if there is no such instance does it ask for the application's link.
func (c Client) Stop(ctx context.Context, applicationURL, name string) error {
	return c.onInstance(ctx, applicationURL, name, http.MethodDelete, "")
}

// Hide puts a running application out of sight, until it is launched again. It
// finds the instance as [Client.Stop] does. A device that cannot hide the
// application answers 501.
func (c Client) Hide(ctx context.Context, applicationURL, name string) error {
	return c.onInstance(ctx, applicationURL, name, http.MethodPost, hideAction)
}

// onInstance makes a request of the running instance, or of an action below it.
func (c Client) onInstance(ctx context.Context, applicationURL, name, method, action string) error {
	app, err := resourceURL(applicationURL, name)
	if err != nil {
		return err
	}
	usual := app.JoinPath(instance)
	_, err = c.do(ctx, method, usual.JoinPath(action), nil)
	if !errors.Is(err, StatusError(http.StatusNotFound)) {
		return err
	}
	info, queryErr := c.Query(ctx, applicationURL, name)
	if queryErr != nil || info.Link == "" {
		return err
	}
	linked, linkErr := httpurl.Resolve(app.JoinPath("/"), info.Link)
	if linkErr != nil || linked.Scheme != app.Scheme || linked.Host != app.Host || linked.Path == usual.Path {
		return err
	}
	if action != "" {
		linked = linked.JoinPath(action)
	}
	_, err = c.do(ctx, method, linked, nil)
	return err
}

// do makes one request and returns the body of a successful response.
func (c Client) do(ctx context.Context, method string, u *url.URL, payload []byte) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, method, u.String(), bytes.NewReader(payload))
	if err != nil {
		return nil, fmt.Errorf("dial: %w", err)
	}
	if len(payload) > 0 {
		req.Header.Set("Content-Type", `text/plain; charset="utf-8"`)
	}
	if c.Origin != "" {
		req.Header.Set("Origin", c.Origin)
	}
	resp, err := fetch.Do(fetch.Traced(c.Logger, c.HTTPClient), req, maxInfoBytes)
	if err != nil {
		return nil, fmt.Errorf("dial: %w", err)
	}
	if err := refusal.Of(&http.Response{StatusCode: resp.StatusCode, Header: resp.Header}); err != nil {
		return nil, fmt.Errorf("dial: %s %q: %w: %w", method, u.Redacted(), StatusError(resp.StatusCode), err)
	}
	if !resp.OK() {
		return nil, fmt.Errorf("dial: %s %q: %w", method, u.Redacted(), StatusError(resp.StatusCode))
	}
	return resp.Body, nil
}

// resourceURL returns the URL of the application's resource.
func resourceURL(applicationURL, name string) (*url.URL, error) {
	u, err := url.Parse(applicationURL)
	switch {
	case err != nil:
		return nil, fmt.Errorf("dial: Application-URL: %w", err)
	case u.Host == "":
		return nil, fmt.Errorf("dial: Application-URL %q is not absolute", applicationURL)
	case name == "" || name == "." || name == "..":
		return nil, fmt.Errorf("dial: %q is not an application's name", name)
	}
	u.Path, u.RawPath = strings.TrimRight(u.Path, "/"), strings.TrimRight(u.RawPath, "/")
	if !strings.HasSuffix(u.Path, "/"+name) {
		u.Path, u.RawPath = u.Path+"/"+name, u.EscapedPath()+"/"+url.PathEscape(name)
	}
	return u, nil
}
