package screen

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
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
)

const (
	proxyVia           = "1.1 secondscreen"
	proxyRelayLifetime = time.Minute     // for the knowledge that a file is too large
	proxyDownloadTime  = 2 * time.Minute // so that a trickle cannot hold a slot for ever
)

// download is the cache's [proxyDownloader].
func (p *Proxy) download(ctx context.Context, url, agent string, stale *proxyFile) (*proxyFile, error) {
	ctx, cancel := context.WithTimeout(ctx, proxyDownloadTime)
	defer cancel()
	conditions := http.Header{}
	if stale != nil && stale.status == http.StatusOK {
		conditions["If-None-Match"] = stale.header["Etag"]
		conditions["If-Modified-Since"] = stale.header["Last-Modified"]
	}
	sent := time.Now()
	resp, err := p.request(ctx, http.MethodGet, url, agent, conditions)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	header := proxyEndToEnd(resp.Header)
	header.Del("Content-Length")

	if resp.StatusCode == http.StatusNotModified {
		if len(conditions) == 0 {
			return nil, errors.New("screen: proxy: 304 in answer to no condition")
		}
		updated := stale.header.Clone()
		updated.Del("Age")
		maps.Copy(updated, header)
		return newProxyFile(stale.status, updated, stale.body, sent), nil
	}

	limit := p.cfg.CacheSize / 4
	if resp.ContentLength <= int64(limit) {
		body, err := fetch.ReadAll(resp.Body, limit)
		if err == nil {
			return newProxyFile(resp.StatusCode, header, bytes.Clone(body), sent), nil
		}
		if !errors.Is(err, fetch.ErrTooLarge) {
			return nil, fmt.Errorf("screen: proxy: %w", err)
		}
	}
	return &proxyFile{relay: true, born: time.Now(), lifetime: proxyRelayLifetime}, nil
}

// relay passes one request to its server, and the response back as it comes.
func (p *Proxy) relay(w http.ResponseWriter, r *http.Request, u *url.URL) error {
	header := http.Header{}
	for _, name := range []string{"Range", "If-Range", "If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"} {
		header[name] = r.Header[name]
	}
	resp, err := p.request(r.Context(), r.Method, u.String(), proxyAgent(r.Header), header)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	proxySetHeader(w, proxyEndToEnd(resp.Header))
	w.WriteHeader(resp.StatusCode)
	if _, err := io.Copy(w, resp.Body); err != nil {
		p.cfg.Logger.Warn("proxy response cut short", "url", u.String(), "err", err)
		panic(http.ErrAbortHandler) // or the phone would take the part for the whole
	}
	return nil
}

// request asks a server, and gives up whenever it is silent for too long.
func (p *Proxy) request(ctx context.Context, method, url, agent string, header http.Header) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	req, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		cancel(nil)
		return nil, fmt.Errorf("screen: proxy: %w", err)
	}
	maps.DeleteFunc(header, func(_ string, values []string) bool { return len(values) == 0 })
	maps.Copy(req.Header, header)
	req.Header.Set("Accept-Encoding", "identity") // one form for every phone and range
	req.Header.Set("Via", proxyVia)
	if agent != "" {
		req.Header.Set("User-Agent", agent)
	}

	silence := time.AfterFunc(proxyPatience, func() { cancel(os.ErrDeadlineExceeded) })
	resp, err := p.client.Do(req)
	silence.Stop()
	if err != nil {
		cancel(nil)
		return nil, fmt.Errorf("screen: proxy: %w", err)
	}
	resp.Body = &proxyBody{resp.Body, silence, cancel}
	if resp.StatusCode < http.StatusOK {
		resp.Body.Close()
		return nil, fmt.Errorf("screen: proxy: unexpected status %d", resp.StatusCode)
	}
	return resp, nil
}

// A proxyBody is a server's response, of which no Read waits for ever.
type proxyBody struct {
	io.ReadCloser
	silence *time.Timer
	cancel  context.CancelCauseFunc
}

func (b *proxyBody) Read(p []byte) (int, error) {
	b.silence.Reset(proxyPatience)
	defer b.silence.Stop()
	return b.ReadCloser.Read(p)
}

func (b *proxyBody) Close() error {
	defer b.cancel(nil)
	return b.ReadCloser.Close()
}

// A proxyWriter is a response to a phone, of which no Write waits for ever. On a
// ResponseWriter without deadlines, that is left to the server's own timeouts.
type proxyWriter struct {
	http.ResponseWriter
	mu    sync.Mutex
	ended bool
}

// newProxyWriter returns a writer that also fails once ctx ends, and a function
// to call before the handler returns.
func newProxyWriter(ctx context.Context, w http.ResponseWriter) (*proxyWriter, func()) {
	pw := &proxyWriter{ResponseWriter: w}
	stop := context.AfterFunc(ctx, func() { pw.allow(-time.Second, true) })
	return pw, func() {
		stop()
		pw.allow(proxyPatience, true)
	}
}

func (w *proxyWriter) Write(p []byte) (int, error) {
	w.allow(proxyPatience, false)
	return w.ResponseWriter.Write(p)
}

// allow moves the write deadline, unless it has been set for the last time.
func (w *proxyWriter) allow(d time.Duration, last bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.ended {
		w.ended = last
		_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(d))
	}
}
