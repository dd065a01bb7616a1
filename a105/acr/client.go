package acr

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/fetch"
)

var errSilent = errors.New("the server has fallen silent")

// A Sampler takes fingerprints or watermark codes from what is being shown.
type Sampler interface {
	// Sample returns a frame's signature and when that frame was shown.
	// An empty signature, as of a blank screen, is skipped.
	Sample(ctx context.Context) (signature []byte, shown time.Time, err error)
}

// ClientConfig configures a [Client].
type ClientConfig struct {
	URL     string       // of the server; required
	Sampler Sampler      // required
	Engine  *a105.Engine // is given the triggers; required

	// EventDriven keeps a stream open, so that late activations come at once.
	// Default: they come with the answer to the next signature.
	EventDriven bool

	// Interval is the time between signatures. It must be less than the
	// server's [IngestConfig.Interval]. Default: 5 s.
	Interval time.Duration

	// Grace is how long after a Null a segment has to be recognised again. Then
	// its applications end: see [a105.Engine.EndSegment]. Default: two and a half
	// intervals.
	Grace time.Duration

	// HTTPClient should have no Timeout if EventDriven. Default: one that uses
	// no proxy and follows no redirect.
	HTTPClient *http.Client

	// OnError is told of each failure that does not end Run. Default: none.
	OnError func(error)
}

// A Client sends a receiver's signatures to a [Server], and gives the triggers
// that come back to its engine.
type Client struct {
	cfg ClientConfig
}

// NewClient returns a Client, which does nothing until [Client.Run].
func NewClient(cfg ClientConfig) (*Client, error) {
	if cfg.Sampler == nil || cfg.Engine == nil {
		return nil, errors.New("acr: a client needs a Sampler and an Engine")
	}
	if u, err := url.Parse(cfg.URL); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, fmt.Errorf("acr: %q is not an HTTP URL", cfg.URL)
	}
	cfg.Interval = cmp.Or(max(cfg.Interval, 0), defaultInterval)
	cfg.Grace = cmp.Or(max(cfg.Grace, 0), cfg.Interval*5/2)
	cfg.HTTPClient = fetch.Client(cmp.Or(cfg.HTTPClient, &http.Client{Transport: fetch.NewTransport()}))
	if cfg.OnError == nil {
		cfg.OnError = func(error) {}
	}
	return &Client{cfg}, nil
}

// A message is a record and when its frame was shown, or a failure.
type message struct {
	record Record
	texts  []string // of the record's triggers, as they came
	shown  time.Time
	err    error
}

// read takes a record's line into m.
func (m *message) read(line string) {
	m.record, m.err = parseRecord(line)
	if m.err == nil {
		m.texts = strings.Fields(line)[1:]
	}
}

// Run feeds the engine until ctx ends, and then returns nil. It carries on after
// failures of the server and the Sampler. If a trigger finds the engine closed,
// the error is [net.ErrClosed].
func (c *Client) Run(ctx context.Context) error {
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	messages := make(chan message)
	wg.Go(func() {
		c.exchange(ctx, func(m message) {
			select {
			case messages <- m:
			case <-ctx.Done():
			}
		})
	})

	var viewing bool
	var graceOver <-chan time.Time
	for {
		var err error
		select {
		case <-ctx.Done():
			return nil
		case <-graceOver:
			graceOver, err = nil, c.cfg.Engine.EndSegment()
		case m := <-messages:
			switch {
			case m.err != nil:
				err = m.err
			case len(m.record.Triggers) > 0:
				viewing, graceOver = true, nil
				err = c.cfg.Engine.TriggerTextsAt(m.texts, m.record.Model, m.shown)
				if errors.Is(err, net.ErrClosed) {
					return fmt.Errorf("acr: %w", err)
				}
			case viewing:
				viewing, graceOver = false, time.After(c.cfg.Grace)
			}
		}
		if err != nil && ctx.Err() == nil {
			c.cfg.OnError(fmt.Errorf("acr: %w", err))
		}
	}
}

// exchange talks to the server until ctx ends.
func (c *Client) exchange(ctx context.Context, emit func(message)) {
	if !c.cfg.EventDriven {
		c.sample(ctx, emit, func(signature []byte, shown time.Time) {
			body, err := c.post(ctx, signature, http.Header{})
			m := message{shown: shown, err: err}
			if err == nil {
				m.read(string(body))
			}
			emit(m)
		})
		return
	}
	retry := backoff.Backoff{Min: time.Second, Max: 30 * time.Second}
	for {
		start := time.Now()
		emit(message{err: fmt.Errorf("event stream: %w", c.follow(ctx, emit))})
		if time.Since(start) > retry.Max {
			retry.Reset()
		}
		if retry.Wait(ctx) != nil {
			return
		}
	}
}

// sample calls send with a signature now and at each interval, until ctx ends.
func (c *Client) sample(ctx context.Context, emit func(message), send func([]byte, time.Time)) {
	tick := time.NewTicker(c.cfg.Interval)
	defer tick.Stop()
	for ctx.Err() == nil {
		if signature, shown, err := c.cfg.Sampler.Sample(ctx); err != nil {
			emit(message{err: fmt.Errorf("sampling: %w", err)})
		} else if len(signature) > 0 {
			send(signature, shown)
		}
		select {
		case <-tick.C:
		case <-ctx.Done():
		}
	}
}

func (c *Client) post(ctx context.Context, signature []byte, header http.Header) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, fetch.Timeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.cfg.URL, bytes.NewReader(signature))
	if err != nil {
		return nil, err
	}
	req.Header = header
	req.Header.Set("Content-Type", "application/octet-stream")
	resp, err := fetch.Do(c.cfg.HTTPClient, req, maxLine)
	if err != nil {
		return nil, err
	}
	if !resp.OK() {
		return nil, fmt.Errorf("a signature got status %d", resp.StatusCode)
	}
	return resp.Body, nil
}

// follow runs one event-driven session, and returns what ended it.
func (c *Client) follow(ctx context.Context, emit func(message)) error {
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(3*heartbeat, func() { cancel(errSilent) })
	defer watchdog.Stop()

	req, err := http.NewRequestWithContext(ctx, http.MethodGet, c.cfg.URL, nil)
	if err != nil {
		return err
	}
	// The engine tells a repeat from a resumed airing by how far the last one got.
	req.Header.Set(basesHeader, "all")
	resp, err := c.cfg.HTTPClient.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	id, origin := resp.Header.Get(sessionHeader), time.Now()
	if resp.StatusCode != http.StatusOK || id == "" {
		return fmt.Errorf("status %d and no session", resp.StatusCode)
	}
	wg.Go(func() {
		c.sample(ctx, emit, func(signature []byte, shown time.Time) {
			clock := strconv.FormatInt(shown.Sub(origin).Milliseconds(), 10)
			if _, err := c.post(ctx, signature, http.Header{sessionHeader: {id}, clockHeader: {clock}}); err != nil {
				cancel(err)
			}
		})
	})

	lines := bufio.NewScanner(resp.Body)
	lines.Buffer(nil, maxLine)
	lines.Split(scanWholeLines)
	for lines.Scan() {
		watchdog.Reset(3 * heartbeat)
		if line := strings.TrimSpace(lines.Text()); line != "" {
			emit(parseMessage(line, origin))
		}
	}
	return cmp.Or(context.Cause(ctx), lines.Err(), io.EOF)
}

// scanWholeLines drops a last line that has no line end, because a trigger that
// is cut short may still parse, with a wrong time.
func scanWholeLines(data []byte, _ bool) (int, []byte, error) { return bufio.ScanLines(data, false) }

// parseMessage reads a line of an event stream whose clock began at origin.
func parseMessage(line string, origin time.Time) message {
	clock, record, _ := strings.Cut(line, " ")
	m := message{shown: time.Now()}
	if clock != "-" {
		at, err := parseClock(clock)
		if err != nil {
			return message{err: fmt.Errorf("%.20q is not a clock reading", clock)}
		}
		m.shown = origin.Add(at)
	}
	m.read(record)
	return m
}
