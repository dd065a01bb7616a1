package cache

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/systime"
)

const (
	via           = "1.1 secondscreen"
	patience      = 30 * time.Second // with a server that makes no progress
	relayLifetime = time.Minute      // for the knowledge that a file is too large
	downloadTime  = 2 * time.Minute  // so that a trickle cannot hold a slot for ever
)

// download fetches a URL for a User-Agent. If the server says that stale, which
// may be nil, is still good, the result shares its body. It sets answered when the
// response begins.
func (c *Cache) download(ctx context.Context, url, agent string, stale *file, answered *atomic.Bool) (*file, error) {
	ctx, cancel := context.WithTimeout(ctx, downloadTime)
	defer cancel()
	conditions := http.Header{}
	if stale != nil && stale.status == http.StatusOK {
		conditions["If-None-Match"] = stale.header["Etag"]
		conditions["If-Modified-Since"] = stale.header["Last-Modified"]
	}
	sent := systime.Now()
	resp, err := c.request(ctx, http.MethodGet, url, agent, conditions)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	answered.Store(true)
	header := endToEnd(resp.Header)
	header.Del("Content-Length")

	if resp.StatusCode == http.StatusNotModified {
		if len(conditions) == 0 {
			return nil, errors.New("cache: 304 in answer to no condition")
		}
		updated := stale.header.Clone()
		updated.Del("Age")
		maps.Copy(updated, header)
		return newFile(stale.status, updated, stale.body, sent), nil
	}

	limit := c.cfg.Size / 4
	if resp.ContentLength <= int64(limit) {
		body, err := fetch.ReadAll(resp.Body, limit)
		if err == nil {
			return newFile(resp.StatusCode, header, bytes.Clone(body), sent), nil
		}
		if !errors.Is(err, fetch.ErrTooLarge) {
			return nil, fmt.Errorf("cache: %w", err)
		}
	}
	return &file{relay: true, born: systime.Now(), lifetime: relayLifetime}, nil
}

// relay passes one request to its server, and the response back as it comes.
func (c *Cache) relay(w http.ResponseWriter, r *http.Request, u *url.URL) error {
	header := http.Header{}
	for _, name := range []string{"Range", "If-Range", "If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"} {
		header[name] = r.Header[name]
	}
	resp, err := c.request(r.Context(), r.Method, u.String(), userAgent(r.Header), header)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	setHeader(w, endToEnd(resp.Header))
	w.WriteHeader(resp.StatusCode)
	if _, err := io.Copy(w, resp.Body); err != nil {
		c.cfg.Logger.Warn("response cut short", "url", u.String(), "err", err)
		panic(http.ErrAbortHandler) // or the client would take the part for the whole
	}
	return nil
}

// request asks a server, and gives up whenever it is silent for too long.
func (c *Cache) request(ctx context.Context, method, url, agent string, header http.Header) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	req, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		cancel(nil)
		return nil, fmt.Errorf("cache: %w", err)
	}
	maps.DeleteFunc(header, func(_ string, values []string) bool { return len(values) == 0 })
	maps.Copy(req.Header, header)
	req.Header.Set("Accept-Encoding", "identity") // one form for every client and range
	req.Header.Set("Via", via)
	if agent != "" {
		req.Header.Set("User-Agent", agent)
	}

	silence := time.AfterFunc(patience, func() { cancel(os.ErrDeadlineExceeded) })
	resp, err := c.client.Do(req)
	silence.Stop()
	if err != nil {
		cancel(nil)
		return nil, fmt.Errorf("cache: %w", err)
	}
	resp.Body = &watchedBody{resp.Body, silence, cancel}
	if resp.StatusCode < http.StatusOK {
		resp.Body.Close()
		return nil, fmt.Errorf("cache: unexpected status %d", resp.StatusCode)
	}
	return resp, nil
}

// A watchedBody is a server's response, of which no Read waits for ever.
type watchedBody struct {
	io.ReadCloser
	silence *time.Timer
	cancel  context.CancelCauseFunc
}

func (b *watchedBody) Read(p []byte) (int, error) {
	b.silence.Reset(patience)
	defer b.silence.Stop()
	return b.ReadCloser.Read(p)
}

func (b *watchedBody) Close() error {
	defer b.cancel(nil)
	return b.ReadCloser.Close()
}
