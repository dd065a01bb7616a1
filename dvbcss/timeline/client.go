package timeline

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// answerTimeout is twice the time that HbbTV gives a TV to answer setup data.
const answerTimeout = 10 * time.Second

// The shortest and longest waits before the setup data. Even the first attempt
// waits, since pydvbcss loses one of its few places for good each time it hangs up.
const (
	firstPause = 25 * time.Millisecond
	lastPause  = 400 * time.Millisecond
)

var (
	// ErrUnavailable means that the TV does not offer the timeline at present,
	// or presents content that the stem does not match.
	ErrUnavailable = errors.New("timeline: not available")
	// ErrOutOfSync means that the TV's wall clock is not known at present, or
	// that the connection has stalled or been lost.
	ErrOutOfSync = errors.New("timeline: not in sync with the TV")

	errClosed     = fmt.Errorf("timeline: %w", net.ErrClosed)
	errNoSelector = errors.New("timeline: the selector is empty")
)

// A Stream delivers values until it is closed or its source ends. Read it with
// All or Next, learn why it ended from Err, and Close it when done.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// A Clock estimates the TV's wall clock, as a [*wallclock.Client] does.
type Clock interface {
	// Now returns the time and the most that it can be wrong by, or false if
	// the time is not known.
	Now() (t wallclock.Time, bound time.Duration, ok bool)
}

// A Setup says which timeline to follow.
type Setup struct {
	// ContentIDStem restricts the timeline to content whose ID begins with it.
	// Default: any content.
	ContentIDStem string
	// Selector names the timeline, as [PTS] does. It is required.
	Selector string
	// Rate is the timeline's tick rate, which CSS-TS does not carry: take it
	// from CSS-CII. It is required.
	Rate Rate
	// Accuracy is how far the TV says that its own timestamps may be off. It is
	// added to every error bound. Default: 0.
	Accuracy time.Duration
}

func (s Setup) validate() error {
	switch {
	case s.Selector == "":
		return errNoSelector
	case s.Accuracy < 0:
		return fmt.Errorf("timeline: the accuracy %v is negative", s.Accuracy)
	}
	return s.Rate.Validate()
}

// ClientConfig sets up a [Client]. The zero value is ready to use.
type ClientConfig struct {
	// HTTPClient makes the handshake. Default: one that uses no proxy, follows
	// no redirect and gives up after 10 s.
	HTTPClient *http.Client
	// Header is added to the handshake. Default: none.
	Header http.Header
	// KeepAlive is how often the connection is checked, and the time that the TV
	// then has to answer a ping before the client hangs up. Default: 15 s. A
	// negative value sends no pings at all, and so turns MaxAge off.
	KeepAlive time.Duration
	// MaxAge is the longest that a pause or seek may go unheard while
	// [Client.Position] still answers. The client pings four times in this time,
	// and needs round trips of under half of it. Default: 1 s.
	MaxAge time.Duration
	// Logger is told of every malformed message. Default: no logging.
	Logger *slog.Logger
}

// maxAge returns the MaxAge in force, or 0 if it is turned off.
func (cfg *ClientConfig) maxAge() time.Duration {
	switch {
	case cfg.KeepAlive < 0:
		return 0
	case cfg.MaxAge <= 0:
		return defaultMaxAge
	}
	return max(cfg.MaxAge, minMaxAge)
}

// A State is what the TV last said of a timeline.
type State struct {
	// Available is false while the TV does not offer the timeline. Of the
	// Timestamp, only At is then set.
	Available bool
	Timestamp
	// Malformed, if not nil, says why the TV's latest message was rejected.
	// The other fields are then those of the last good one.
	Malformed error
}

// A Client follows one timeline of a TV. Its methods are safe for concurrent
// use. It does not reconnect.
type Client struct {
	conn     *ws.Conn
	clock    Clock
	setup    Setup
	maxAge   time.Duration
	running  sync.WaitGroup
	changes  stream.Hub[State]
	answered atomic.Bool // a good timestamp has come

	mu        sync.Mutex
	state     State
	confirmed time.Time // state includes all that the TV sent before this time
	err       error     // why the connection ended
}

// Dial connects to a TV's tsUrl and returns once the TV has said whether the
// timeline is available; it is no error if it is not. The context bounds only
// the dialling, and cfg may be nil. The clock stays the caller's to close, and
// may serve many clients. If the TV turns the companion away, the error matches
// access.ErrPending or access.ErrRefused.
//
// Some TVs hang up on setup data that comes right after the handshake, so Dial
// waits 25 ms before it sends that. If the connection is still lost before the TV
// has said anything, it tries twice more, and waits 100 and then 400 ms.
func Dial(ctx context.Context, tsURL string, clock Clock, setup Setup, cfg *ClientConfig) (*Client, error) {
	if clock == nil {
		return nil, errors.New("timeline: the clock is nil")
	}
	if err := setup.validate(); err != nil {
		return nil, err
	}
	cfg = cmp.Or(cfg, &ClientConfig{})
	for pause := firstPause; ; pause *= 4 {
		conn, err := ws.Dial(ctx, tsURL, &ws.Config{
			MaxMessage: maxMessage, KeepAlive: cfg.KeepAlive, HTTPClient: cfg.HTTPClient, Header: cfg.Header,
			Protocol: "timeline", Logger: cfg.Logger,
		})
		if err != nil {
			return nil, fmt.Errorf("timeline: dial %q: %w", redact.Text(tsURL), err)
		}
		c := &Client{conn: conn, clock: clock, setup: setup, maxAge: cfg.maxAge(), confirmed: time.Now()}
		err = c.start(ctx, pause, redact.Logger(cfg.Logger))
		if err == nil {
			return c, nil
		}
		_ = c.Close()
		dropped := errors.Is(err, ErrOutOfSync) && c.state.Malformed == nil
		if !dropped || pause >= lastPause {
			return nil, fmt.Errorf("timeline: dial %q: %w", tsURL, err)
		}
	}
}

// start sends the setup data after a pause, and waits for the first good
// timestamp. If the connection is lost, the error matches ErrOutOfSync.
func (c *Client) start(ctx context.Context, pause time.Duration, log *slog.Logger) error {
	select {
	case <-time.After(pause):
	case <-ctx.Done():
		return ctx.Err()
	}
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	answers := c.changes.Open(ctx, stream.Latest)
	defer answers.Close()
	ended := make(chan struct{})
	c.running.Go(func() {
		defer close(ended)
		c.read(log)
	})
	if c.maxAge > 0 {
		c.running.Go(func() { c.confirm(ended) })
	}

	request, _ := json.Marshal(setupMessage{&c.setup.ContentIDStem, &c.setup.Selector}) // strings cannot fail
	if err := c.conn.Write(ws.Text, request); err != nil {
		return fmt.Errorf("%w: %w", ErrOutOfSync, err)
	}
	var malformed error
	for state := range answers.All() {
		if c.answered.Load() { // even if a malformed message has since followed
			return nil
		}
		malformed = state.Malformed
	}
	return errors.Join(fmt.Errorf("no control timestamp: %w", answers.Err()), malformed)
}

// read follows the connection until it ends.
func (c *Client) read(log *slog.Logger) {
	for {
		_, data, err := c.conn.Read()
		if err != nil {
			c.end(fmt.Errorf("%w: %w", ErrOutOfSync, err))
			return
		}
		state, err := parseControl(data)
		if err != nil {
			log.Warn("malformed timeline message", "err", err)
		}
		c.mu.Lock()
		if err != nil {
			c.state.Malformed = fmt.Errorf("timeline: control timestamp: %w", err)
		} else {
			c.state = state
			c.answered.Store(true)
		}
		c.changes.Send(c.state)
		c.mu.Unlock()
	}
}

// end records the cause and hangs up.
func (c *Client) end(err error) {
	c.mu.Lock()
	if !errors.Is(c.err, errClosed) {
		c.err = err
	}
	if errors.Is(err, errClosed) {
		err = nil
	}
	c.changes.End(err)
	c.mu.Unlock()
	c.conn.Close(ws.Normal, "")
}

// Changes returns a stream of the present state and then each new one. A slow
// reader skips to the latest. It ends in good order at Close, and with
// [ErrOutOfSync] and the cause when the connection is lost.
func (c *Client) Changes(ctx context.Context) *Stream[State] {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.changes.Open(ctx, stream.Latest, c.state)
}

// Close hangs up and waits for the client's goroutines. Later use gives
// [net.ErrClosed]. It may be repeated, and always returns nil.
func (c *Client) Close() error {
	c.end(errClosed)
	c.running.Wait()
	return nil
}
