package cs2015

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/refusal"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Stream delivers values in order; see [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream of alerts whose reader is 1,024 tables behind.
var ErrOverflow = stream.ErrOverflow

// ErrNoGuide reports that the TV has no guide for what was asked.
var ErrNoGuide = errors.New("the TV has no such guide")

// A StatusError is a TV's refusal: an HTTP status, or a PDCDRespCode.
type StatusError int

func (e StatusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the TV answered %d %s", int(e), http.StatusText(int(e))))
}

const (
	maxResponse = 64 << 20 // room for a whole guide
	maxUnread   = 1024     // alert tables, for each reader
)

// ClientConfig tunes a [Client]. The zero value works.
type ClientConfig struct {
	// Network is that of the search. Only its Stack is used, to open sockets.
	Network discovery.Network

	// HTTPClient makes the HTTP requests and the WebSocket handshakes.
	// Default: one that uses no proxy and follows no redirect.
	HTTPClient *http.Client

	// Header is sent with every request to the TV, and to nobody else. Default: none.
	Header http.Header

	// Timeout bounds each request to the TV. Default: 10 s.
	Timeout time.Duration

	// Lease is how long to subscribe for at a time. Default: 5 minutes.
	Lease time.Duration

	// Reconnect is how long a stream tries to get back a lost connection, at
	// the same URL, before it ends. Negative: it ends at once. Default: 30 s.
	Reconnect time.Duration

	// Logger is told of lost connections and unreadable messages. Default: none.
	Logger *slog.Logger
}

// A Client is a companion of one TV. It holds no connection: each stream has
// its own, and ends with the cause if that is lost and cannot be replaced. Its
// methods may be called concurrently.
type Client struct {
	dev     cd.Device
	cfg     ClientConfig
	resumed *recheck.Signal
}

// NewClient returns a client of a TV that package [cd] found or described.
func NewClient(dev cd.Device, cfg ClientConfig) *Client {
	cfg.HTTPClient = fetch.On(cfg.Network.Stack, cfg.HTTPClient)
	cfg.Header = fetch.Canonical(cfg.Header)
	cfg.Timeout = cmp.Or(max(cfg.Timeout, 0), fetch.Timeout)
	cfg.Lease = cmp.Or(max(cfg.Lease, 0), 5*time.Minute)
	cfg.Reconnect = cmp.Or(cfg.Reconnect, 30*time.Second)
	cfg.Logger = redact.Logger(cfg.Logger)
	return &Client{dev, cfg, new(recheck.Signal)}
}

// Resume tells the client that the application was suspended, or that the network
// has changed. Each stream pings the TV at once, and reconnects if no answer comes
// in 2 s; a multicast group is joined afresh. Resume does not wait, and does a sound
// connection no harm.
func (c *Client) Resume() { c.resumed.Raise() }

// QueryCurrent asks for parts of what the TV knows of its service (5.6.2.4).
func (c *Client) QueryCurrent(ctx context.Context, parts Parts) (Current, error) {
	return get[Current](ctx, c, queryCurrent, fmt.Sprintf("?%s=%d", paramParts, parts))
}

// QueryTimeline asks where in the media the TV is (5.6.5).
func (c *Client) QueryTimeline(ctx context.Context) (Timeline, error) {
	return get[Timeline](ctx, c, queryTimeline, "")
}

// Guide fetches the service guide (5.6.3) and returns it with its scope, which
// may be narrower than was asked. A fragment that cannot be read is left out
// and reported in an error that comes with the rest.
func (c *Client) Guide(ctx context.Context, scope Scope) (*esg.Guide, Scope, error) {
	body, err := get[guideBody](ctx, c, queryGuide, fmt.Sprintf("?%s=%d", paramScope, scope))
	if err != nil {
		return nil, 0, err
	}
	if body.Scope == nil {
		return nil, 0, wrap(queryGuide, ErrNoGuide)
	}
	var guide esg.Guide
	var faults []error
	for _, containers := range [][]map[string]string{body.Services, body.Schedules, body.Contents} {
		for _, container := range containers {
			for _, xml := range container {
				faults = append(faults, guide.Load([]byte(xml)))
			}
		}
	}
	return &guide, *body.Scope, wrap(queryGuide, errors.Join(faults...))
}

// get asks an HTTP service. The text gives two bases for its URL, so the second
// is tried if the first is unknown.
func get[T any](ctx context.Context, c *Client, service, query string) (T, error) {
	var body T
	if c.dev.ApplicationURL == "" {
		return body, wrap(service, cd.ErrNoEndpoint)
	}
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
	defer cancel()
	base := strings.TrimSuffix(c.dev.ApplicationURL, "/")
	m, err := c.fetch(ctx, base+resourcePath+"/"+service+query)
	if errors.Is(err, StatusError(http.StatusNotFound)) {
		m, err = c.fetch(ctx, base+"/"+service+query)
	}
	if err == nil {
		err = m.decode(&body)
	}
	return body, wrap(service, err)
}

func (c *Client) fetch(ctx context.Context, url string) (message, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return message{}, err
	}
	resp, err := fetch.Do(fetch.Traced(c.cfg.Logger, fetch.WithHeader(c.cfg.HTTPClient, c.cfg.Header)), req, maxResponse)
	if err != nil {
		return message{}, err
	}
	if denied := refusal.Of(&http.Response{StatusCode: resp.StatusCode, Header: resp.Header}); denied != nil {
		return message{}, fmt.Errorf("%w: %w", StatusError(resp.StatusCode), denied)
	}
	if !resp.OK() {
		return message{}, StatusError(resp.StatusCode)
	}
	return parseMessage(resp.Body)
}

func wrap(op string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cs2015: %s: %w", op, err)
}
