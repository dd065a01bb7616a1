package cd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/refusal"
)

// ResolveURL returns the http or https URL of a file that the TV names, such as
// an alert's media, for a player or browser that does its own fetching. A
// relative ref is below the Application-URL (A/338 5.7.3); an absolute one may
// be on any host.
func (d Device) ResolveURL(ref string) (string, error) {
	u, _, err := d.resolve(ref)
	if err != nil {
		return "", wrap("resolve", err)
	}
	return u.String(), nil
}

// resolve returns the URL that ref means, and the TV's base URL.
func (d Device) resolve(ref string) (u, base *url.URL, err error) {
	if base, err = d.base(); err != nil {
		return nil, nil, err
	}
	if ref = strings.TrimSpace(ref); ref == "" {
		return nil, nil, fmt.Errorf("%w: it is empty", discovery.ErrURLRefused)
	}
	if u, err = httpurl.Resolve(base, ref); err != nil {
		return nil, nil, err
	}
	if u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, nil, fmt.Errorf("%w: %q is not an HTTP URL", discovery.ErrURLRefused, ref)
	}
	return u, base, nil
}

// base returns the Application-URL as a directory or, for a TV that is known
// only by its endpoint, the root of that server.
func (d Device) base() (*url.URL, error) {
	if d.ApplicationURL != "" {
		return url.Parse(strings.TrimRight(d.ApplicationURL, "/") + "/")
	}
	u, err := url.Parse(d.WSURL)
	if err != nil {
		return nil, err
	}
	return &url.URL{Scheme: strings.Replace(u.Scheme, "ws", "http", 1), Host: u.Host, Path: "/"}, nil
}

// untilClose returns a context that also ends when the client is closed.
func (c *Client) untilClose(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	if c.work.Closed() {
		cancel(net.ErrClosed)
	}
	stop := context.AfterFunc(c.work.Context(), func() { cancel(net.ErrClosed) })
	return ctx, func(cause error) {
		stop()
		cancel(cause)
	}
}

// A download is a response whose body may take any time, so long as the server
// never keeps its reader waiting for longer than the client's timeout.
type download struct {
	*http.Response
	ctx     context.Context
	cancel  context.CancelCauseFunc
	timeout time.Duration
}

// get requests the file that the TV names by ref, from offset on, through via,
// which is nil for the default client.
func (c *Client) get(ctx context.Context, via *http.Client, ref string, offset int64) (*download, error) {
	return c.getFrom(ctx, c.device(), via, ref, offset)
}

// getFrom is like get for the TV as it is reached at dev.
func (c *Client) getFrom(ctx context.Context, dev Device, via *http.Client, ref string, offset int64) (*download, error) {
	u, base, err := dev.resolve(ref)
	if err != nil {
		return nil, err
	}
	guard := c.cfg.guard(dev)
	guard.Host = base.Hostname()
	if err := guard.Check(u); err != nil {
		return nil, err
	}
	client := fetch.Client(via)
	if httpurl.SameHost(u, base) && (u.Scheme == "https" || base.Scheme == "http") {
		client = c.cfg.withHeader(via) // credentials go only to the TV, and not in the clear if it has TLS
	}
	client.Timeout = 0
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Accept-Encoding", "identity") // offsets and sizes must be those of the file
	if offset > 0 {
		req.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}

	d := &download{timeout: c.cfg.Timeout}
	d.ctx, d.cancel = c.untilClose(ctx)
	err = d.await(func() (err error) {
		d.Response, err = fetch.Traced(c.cfg.Logger, client).Do(req.WithContext(d.ctx)) //nolint:bodyclose // d.Close does.
		return err
	})
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF // a server that hangs up must not pass for the end of the file
	}
	if err != nil {
		d.cancel(nil)
		return nil, err
	}
	if d.StatusCode != http.StatusOK && (d.StatusCode != http.StatusPartialContent || offset == 0) {
		d.Close()
		if denied := refusal.Of(d.Response); denied != nil && httpurl.SameHost(u, base) {
			return nil, fmt.Errorf("%w: %w", statusError(d.StatusCode), denied)
		}
		return nil, statusError(d.StatusCode)
	}
	return d, nil
}

// await runs one step of the exchange, and ends the download if that stalls.
func (d *download) await(step func() error) error {
	if d.ctx.Err() != nil {
		return context.Cause(d.ctx)
	}
	timer := time.AfterFunc(d.timeout, func() { d.cancel(context.DeadlineExceeded) })
	defer timer.Stop()
	err := step()
	if err != nil && !errors.Is(err, io.EOF) && d.ctx.Err() != nil {
		return context.Cause(d.ctx)
	}
	return err
}

func (d *download) Read(p []byte) (n int, err error) {
	err = d.await(func() (err error) {
		n, err = d.Body.Read(p)
		return err
	})
	return n, err
}

func (d *download) Close() error {
	defer d.cancel(nil)
	return d.Body.Close()
}

// A statusError is an HTTP status that brings no file.
type statusError int

func (e statusError) Error() string {
	return fmt.Sprintf("HTTP %d %s", int(e), http.StatusText(int(e)))
}

func (e statusError) Is(target error) bool {
	return target == fs.ErrNotExist && (e == http.StatusNotFound || e == http.StatusGone) ||
		target == fs.ErrPermission && (e == http.StatusUnauthorized || e == http.StatusForbidden)
}
