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
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/systime"
)

const requestTimeout = 2 * time.Minute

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
	http  *http.Client
	log   *slog.Logger
	clock systime.Clock
}

// NewClient returns a client.
func NewClient(cfg ClientConfig) *Client {
	return &Client{
		http: cmp.Or(cfg.HTTPClient, guard.Client(guard.Config{Allow: cfg.AllowAddr})),
		log:  redact.Logger(cfg.Logger),
	}
}

// Get asks the server at baseURL once. The response may cover another duration
// than the one asked for.
func (c *Client) Get(ctx context.Context, baseURL string, q Query) (*Response, error) {
	if q.Start.IsZero() {
		q.Start = c.clock.Now()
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
