package cache

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"

	"github.com/secondscreen/secondscreen/a105/internal/weburl"
	"github.com/secondscreen/secondscreen/internal/guard"
)

const maxURL = 8 << 10

var errForbidden = errors.New("cache: the receiver does not allow this URL")

// Handler returns a handler from which a browser or a proxy reads the cache. It
// takes GET and HEAD for an absolute http or https URL (RFC 9112 3.2.2). A
// redirect goes back to the client.
//
// A URL that [Config.Files] lacks gets 403 unless allow accepts it. A nil allow
// accepts all. It is the caller's business to decide who may reach the handler.
func (c *Cache) Handler(allow func(*url.URL) bool) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		u, ok := weburl.Canonical(r.URL)
		switch {
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "only GET and HEAD are relayed", http.StatusMethodNotAllowed)
		case len(r.URL.String()) > maxURL:
			http.Error(w, "the URL is too long", http.StatusRequestURITooLong)
		case !ok:
			http.Error(w, "ask for an absolute http or https URL without credentials", http.StatusBadRequest)
		default:
			ctx, cancel := context.WithCancel(r.Context())
			defer cancel()
			defer context.AfterFunc(c.life.Context(), cancel)()
			w.Header().Set("Via", via)
			if err := c.serve(w, r.WithContext(ctx), u, allow); err != nil {
				c.cfg.Logger.Warn("request failed", "url", u.String(), "err", err)
				status := statusOf(err)
				http.Error(w, http.StatusText(status), status)
			}
		}
	})
}

// serve answers r, or returns an error having written nothing.
func (c *Cache) serve(w http.ResponseWriter, r *http.Request, u *url.URL, allow func(*url.URL) bool) error {
	if err := c.serveBroadcast(w, r, u); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	allowed := allow == nil || allow(new(*u))
	q := query{url: u.String(), agent: userAgent(r.Header), maxAge: acceptableAge(r.Header)}
	held, feed := c.find(u, q.agent)
	switch {
	case held != nil && allowed:
		serveHeld(w, r, held)
		return nil
	case c.cfg.Offline:
		http.NotFound(w, r)
		return nil
	case !allowed:
		return errForbidden
	}
	var earlier *file
	if feed {
		q.maxAge = 0
	} else {
		earlier = c.earlier(q.url, q.agent)
	}
	q.hurried = earlier != nil
	f, err := c.get(r.Context(), q)
	if earlier != nil && (err != nil || f.status >= http.StatusInternalServerError) {
		c.cfg.Logger.Warn("server failed, so an earlier copy is served", "url", q.url, "err", err)
		serveHeld(w, r, earlier)
		return nil
	}
	switch {
	case err != nil:
		return err
	case f.relay:
		return c.relay(w, r, u)
	}
	f.serve(w, r)
	return nil
}

// serveHeld serves a file of an application. The client must ask each time, or its
// own cache would hide the next version. It is given no date to ask by, since two
// versions may share one.
func serveHeld(w http.ResponseWriter, r *http.Request, held *file) {
	f := *held
	f.header = held.header.Clone()
	f.header.Set("Cache-Control", "no-cache")
	f.header.Del("Expires")
	f.header.Del("Last-Modified")
	f.serve(w, r)
}

func (c *Cache) serveBroadcast(w http.ResponseWriter, r *http.Request, u *url.URL) error {
	return c.withBroadcast(r.Context(), u, func(f BroadcastFile) error {
		if f.ContentType != "" {
			w.Header().Set("Content-Type", f.ContentType)
		}
		w.Header().Set("Cache-Control", "no-cache") // the broadcast may replace it at any time
		http.ServeContent(w, r, u.Path, f.ModTime, f.Content)
		return nil
	})
}

// withBroadcast calls use with the broadcast's file at u, or returns an error that
// is [fs.ErrNotExist] if there is none.
func (c *Cache) withBroadcast(ctx context.Context, u *url.URL, use func(BroadcastFile) error) error {
	if c.cfg.Files == nil {
		return fs.ErrNotExist
	}
	f, err := c.cfg.Files.Open(ctx, new(*u))
	if err != nil {
		return fmt.Errorf("cache: broadcast file: %w", err)
	}
	if f.Content == nil {
		return errors.New("cache: broadcast file has no Content")
	}
	if closer, ok := f.Content.(io.Closer); ok {
		defer closer.Close()
	}
	return use(f)
}

// statusOf is all that a client learns of err, which may name addresses and files
// of the receiver.
func statusOf(err error) int {
	if errors.Is(err, errForbidden) || errors.Is(err, guard.ErrRefused) {
		return http.StatusForbidden
	}
	if e, ok := errors.AsType[net.Error](err); ok && e.Timeout() {
		return http.StatusGatewayTimeout
	}
	return http.StatusBadGateway
}
