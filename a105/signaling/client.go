package signaling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/stream"
)

const (
	requestTimeout = 2 * time.Minute
	maxLead        = 5 * time.Minute // the most by which a request comes before its interval
	minPause       = time.Second     // between requests, when catching up
	maxPause       = time.Minute     // between attempts
	maxUnread      = 64
)

// A Stream delivers values in order until it is closed or its source ends.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream whose reader fell too far behind.
var ErrOverflow = stream.ErrOverflow

// ErrRefused reports a host that the default HTTP client may not reach.
var ErrRefused = guard.ErrRefused

// errRejected marks a failure that a retry would only repeat.
var errRejected = errors.New("the query was rejected")

// ClientConfig configures a [Client].
type ClientConfig struct {
	// HTTPClient makes the requests. Default: a client that refuses loopback,
	// private and link-local addresses, since the URL comes off the air.
	HTTPClient *http.Client

	// AllowAddr admits addresses that the default client refuses, as
	// [netip.Addr.IsLoopback] does for a test bed. Default: none.
	AllowAddr func(netip.Addr) bool

	// Logger is told of the failures that Follow retries. Default: none.
	Logger *slog.Logger
}

// A Client asks Signaling Servers for tables. It is safe for concurrent use,
// and holds nothing that needs closing.
type Client struct {
	http *http.Client
	log  *slog.Logger
}

// NewClient returns a client.
func NewClient(cfg ClientConfig) *Client {
	return &Client{
		http: cmp.Or(cfg.HTTPClient, guard.Client(guard.Config{Allow: cfg.AllowAddr})),
		log:  cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
	}
}

// Get asks the server at baseURL once. The response may cover another duration
// than the one asked for.
func (c *Client) Get(ctx context.Context, baseURL string, q Query) (*Response, error) {
	if q.Start.IsZero() {
		q.Start = time.Now()
	}
	body, err := c.download(ctx, baseURL, q)
	if err != nil {
		return nil, fmt.Errorf("signaling: %w", err)
	}
	r, err := ParseResponse(body)
	if err != nil {
		return nil, err
	}
	r.Start = fromGPS(toGPS(q.Start))
	return r, nil
}

func (c *Client) download(ctx context.Context, baseURL string, q Query) ([]byte, error) {
	target, err := q.url(baseURL)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errRejected, err)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errRejected, err)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	switch code := resp.StatusCode; {
	case code == http.StatusOK:
		return fetch.ReadAll(resp.Body, maxResponse)
	case code/100 == 4 && code != http.StatusRequestTimeout && code != http.StatusTooManyRequests:
		return nil, fmt.Errorf("%w: status %d from %s", errRejected, code, req.URL.Redacted())
	default:
		return nil, fmt.Errorf("status %d from %s", code, req.URL.Redacted())
	}
}

// Follow gives the response to q, and then the updates of each later interval
// shortly before it begins (A/105 15.1.1). The intervals leave no gap: a request
// that fails is repeated, after pauses that grow to a minute.
//
// The stream ends with ctx, or with an error that would only recur: a bad URL
// or query, [ErrRefused], or a 4xx status other than 408 and 429.
func (c *Client) Follow(ctx context.Context, baseURL string, q Query) *Stream[*Response] {
	return stream.Go(ctx, maxUnread, func(ctx context.Context, send func(*Response)) error {
		for {
			r, err := c.getWithRetry(ctx, baseURL, q)
			if err != nil {
				return err
			}
			q.Start, q.Update = r.Start.Add(r.Duration), true
			lead := min(r.Duration/4, maxLead)
			send(r)
			select {
			case <-time.After(max(time.Until(q.Start)-lead, minPause)):
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
	})
}

// getWithRetry repeats a query until its response covers some time.
func (c *Client) getWithRetry(ctx context.Context, baseURL string, q Query) (*Response, error) {
	pause := backoff.Backoff{Min: minPause, Max: maxPause}
	for {
		r, err := c.Get(ctx, baseURL, q)
		switch {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case errors.Is(err, errRejected), errors.Is(err, ErrRefused):
			return nil, err
		case err == nil && r.Duration > 0:
			return r, nil
		case err == nil:
			err = errors.New("signaling: the response covers no time")
		}
		c.log.WarnContext(ctx, "signaling: will ask again", "table", q.Table, "err", err)
		if pause.Wait(ctx) != nil {
			return nil, context.Cause(ctx)
		}
	}
}
