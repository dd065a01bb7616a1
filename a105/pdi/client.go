package pdi

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/stream"
)

const (
	downloadTimeout = 30 * time.Second
	defaultRefresh  = time.Hour
	maxUpdates      = 64
)

// A Stream delivers values in order until it is closed or its source ends.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream whose reader fell too far behind.
var ErrOverflow = stream.ErrOverflow

// ErrRefused reports a host that the default HTTP client may not reach.
var ErrRefused = guard.ErrRefused

// ClientConfig configures [Fetch] and [Follow]. Nil means the defaults.
type ClientConfig struct {
	// HTTPClient downloads tables. Default: a client that refuses loopback,
	// private and link-local addresses, since the URL comes off the air.
	HTTPClient *http.Client

	// AllowAddr admits addresses that the default client refuses, as
	// [netip.Addr.IsLoopback] does for a test bed. Default: none.
	AllowAddr func(netip.Addr) bool

	// Refresh is how often Follow looks for a changed table. Default: 1 hour.
	Refresh time.Duration
}

func (c *ClientConfig) withDefaults() ClientConfig {
	var cfg ClientConfig
	if c != nil {
		cfg = *c
	}
	if cfg.HTTPClient == nil {
		cfg.HTTPClient = guard.Client(guard.Config{Allow: cfg.AllowAddr})
	}
	if cfg.Refresh <= 0 {
		cfg.Refresh = defaultRefresh
	}
	return cfg
}

// Fetch downloads and parses the table at url (A/105 8.4.2), whatever its
// Content-Type. It gives up after 30 seconds.
func Fetch(ctx context.Context, url string, cfg *ClientConfig) (*Table, error) {
	body, err := cfg.withDefaults().download(ctx, url)
	if err != nil {
		return nil, err
	}
	return Parse(body)
}

func (c ClientConfig) download(ctx context.Context, url string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, prefixed(err)
	}
	resp, err := c.HTTPClient.Do(req)
	if err != nil {
		return nil, prefixed(err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("pdi: fetching %q: status %d", req.URL.Redacted(), resp.StatusCode)
	}
	body, err := fetch.ReadAll(resp.Body, MaxSize)
	if errors.Is(err, fetch.ErrTooLarge) {
		err = fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, MaxSize)
	}
	if err != nil {
		return nil, fmt.Errorf("pdi: fetching %q: %w", req.URL.Redacted(), err)
	}
	return body, nil
}

// An Update is a table that has arrived or changed, or a failure to get it.
type Update struct {
	URL   string
	Table *Table // nil if Err is set
	Err   error
}

// Follow downloads the table of whichever channel the engine is on: as soon as
// a caption command or a UrlList names it, and again to see if it has changed.
// A failure is reported and tried again, after pauses that grow from about 5 s
// to the refresh period. The stream holds 64 updates, and ends with ctx or the
// engine.
func Follow(ctx context.Context, engine *a105.Engine, cfg *ClientConfig) *Stream[Update] {
	client := cfg.withDefaults()
	return stream.Go(ctx, maxUpdates, func(ctx context.Context, send func(Update)) error {
		events := engine.Events(ctx)
		defer events.Close()
		var (
			current string
			stop    = func() {}
		)
		defer func() { stop() }()
		for {
			// Read the URL from the engine, not from the event, which may be out of
			// date by now.
			if url := engine.ServiceURLs().PDI; url != current {
				stop()
				current, stop = url, client.watch(ctx, url, send)
			}
			if _, err := events.Next(ctx); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return prefixed(err)
			}
		}
	})
}

// watch polls url, if there is one, until stop is called. stop waits for it.
func (c ClientConfig) watch(ctx context.Context, url string, send func(Update)) (stop func()) {
	if url == "" {
		return func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		c.poll(ctx, url, send)
	}()
	return func() {
		cancel()
		<-done
	}
}

func (c ClientConfig) poll(ctx context.Context, url string, send func(Update)) {
	retry := backoff.Backoff{Min: min(5*time.Second, c.Refresh), Max: c.Refresh}
	var last []byte
	for {
		var table *Table
		body, err := c.download(ctx, url)
		if err == nil && (last == nil || !bytes.Equal(body, last)) {
			table, err = Parse(body)
		}
		if ctx.Err() != nil {
			return
		}
		if table != nil || err != nil {
			send(Update{URL: url, Table: table, Err: err})
		}
		pause := c.Refresh
		if err != nil {
			pause = retry.Next()
		} else {
			last = body
			retry.Reset()
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}
