package natsfeed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"regexp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/trigger/live"
)

const (
	// requestTimeout limits one request to NATS. A node that dies answers none.
	requestTimeout = 2 * time.Second

	// operationTimeout limits an operation with all its retries. It is long enough
	// for the cluster to elect a new leader.
	operationTimeout = 30 * time.Second
)

// Config configures [Open].
type Config struct {
	// Name tells feeds apart: up to 64 ASCII letters, digits, '-' and '_'.
	// Default "live".
	Name string

	// History is how many of the latest triggers are kept, and Replicas on how
	// many nodes. They apply when the stream is created. Default 4096 and 3; a
	// lone NATS server needs Replicas 1.
	History, Replicas int

	// MaxStale is how long the feed is served while NATS cannot be reached.
	// Then Read fails, which sends receivers to another server. Default 15 s.
	MaxStale time.Duration

	// Logger is told of outages and of messages that are no triggers. Default none.
	Logger *slog.Logger
}

var validName = regexp.MustCompile(`^[\w-]{1,64}$`)

func (c *Config) complete() error {
	c.Name = cmp.Or(c.Name, "live")
	c.History = cmp.Or(c.History, 4096)
	c.Replicas = cmp.Or(c.Replicas, 3)
	c.MaxStale = cmp.Or(c.MaxStale, 15*time.Second)
	c.Logger = redact.Logger(c.Logger).With("feed", c.Name)
	switch {
	case !validName.MatchString(c.Name):
		return fmt.Errorf("Config.Name: %q is not 1 to 64 letters, digits, '-' and '_'", c.Name)
	case c.History < 0 || c.MaxStale < 0:
		return errors.New("Config.History or Config.MaxStale is negative")
	case c.Replicas < 1 || c.Replicas > 5:
		return fmt.Errorf("Config.Replicas: %d is not 1 to 5", c.Replicas)
	}
	return nil
}

// A Feed is a [live.Feed] in a JetStream stream. It is safe for concurrent use.
type Feed struct {
	cfg Config
	js  jetstream.JetStream

	view     atomic.Pointer[view] // what receivers are served
	nextPoll atomic.Pointer[poll] // the next read of the stream, not yet begun
	pollNow  chan struct{}        // starts that poll early
	writing  chan struct{}        // a semaphore that allows one writer at a time

	life lifetime.Group
	open context.Context // life's context, kept here so that Read takes no lock
}

// A view is the feed at one moment. It never changes.
type view struct {
	history
	stale    error         // why it is too old to serve, if it is
	replaced chan struct{} // closed once there is a newer one
}

// Open loads a feed, creating its stream if there is none, and follows it until
// Close. It tries for up to 30 s while the cluster is not ready. The connection
// stays the caller's, and should reconnect without limit. The config may be nil.
func Open(ctx context.Context, conn *nats.Conn, cfg *Config) (*Feed, error) {
	f := &Feed{pollNow: make(chan struct{}, 1), writing: make(chan struct{}, 1)}
	if cfg != nil {
		f.cfg = *cfg
	}
	if err := f.cfg.complete(); err != nil {
		return nil, fmt.Errorf("natsfeed: %w", err)
	}
	stored, err := conn.SubscribeSync(f.storedSubject())
	if err == nil {
		f.js, err = jetstream.New(conn)
	}
	if err != nil {
		return nil, f.wrap("open", err)
	}
	f.view.Store(&view{replaced: make(chan struct{})})
	f.nextPoll.Store(newPoll())
	f.open = f.life.Context()
	f.life.Go(func() { f.listen(stored) })
	f.life.Go(f.follow)

	err = f.retry(ctx, "open", func(ctx context.Context) error {
		_, err := f.refresh(ctx)
		return err
	})
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Close stops following the stream, which stays in NATS. Calls that are waiting,
// and later ones, return [net.ErrClosed].
func (f *Feed) Close() error {
	f.life.Close()
	return nil
}

// Read implements [live.Feed]. A cursor that is not known here may come from a
// server that is further on, so Read first waits for its next poll of the stream,
// about a second at most. It refuses a cursor that is beyond the stream's end
// even then, since starting at the oldest entry would repeat triggers.
func (f *Feed) Read(ctx context.Context, after live.Cursor) (live.Cursor, []live.Entry, error) {
	v := f.view.Load()
	err := v.stale
	switch {
	case f.open.Err() != nil:
		err = net.ErrClosed
	case err == nil && after.Epoch != 0 && !v.reaches(after):
		// Wait for the regular poll. Starting one early would let receivers put load
		// on NATS.
		v, err = f.await(ctx, f.nextPoll.Load())
		if err == nil && after.Epoch == v.start.Epoch && !v.reaches(after) {
			err = fmt.Errorf("the cursor is at %d, but the stream ends at %d", after.Seq, v.end().Seq)
		}
	}
	if err != nil {
		return live.Cursor{}, nil, f.wrap("read", err)
	}
	if !v.holds(after) {
		after = v.start
	}
	return after, slices.Clip(v.entries[after.Seq-v.start.Seq:]), nil
}

// Wait implements [live.Feed].
func (f *Feed) Wait(ctx context.Context, end live.Cursor) error {
	for f.open.Err() == nil {
		v := f.view.Load()
		if v.stale != nil {
			return f.wrap("wait", v.stale)
		}
		if v.end() != end {
			return nil
		}
		select {
		case <-v.replaced:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return f.wrap("wait", net.ErrClosed)
}

// A finalError is one that trying again would not mend.
type finalError struct{ error }

func (e finalError) Unwrap() error { return e.error }

// retry calls attempt until it succeeds, fails for good, or time runs out.
func (f *Feed) retry(ctx context.Context, operation string, attempt func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, operationTimeout)
	defer cancel()
	defer context.AfterFunc(f.open, cancel)()

	pause := backoff.Backoff{Min: 10 * time.Millisecond, Max: time.Second}
	var cause error
	for f.open.Err() == nil && ctx.Err() == nil {
		err := attempt(ctx)
		if err == nil {
			return nil
		}
		if errors.As(err, new(finalError)) || errors.Is(err, nats.ErrConnectionClosed) {
			return f.wrap(operation, err)
		}
		if ctx.Err() == nil {
			cause = err
		}
		_ = pause.Wait(ctx) // The loop's condition sees why it ended.
	}
	switch {
	case f.open.Err() != nil:
		return f.wrap(operation, net.ErrClosed)
	case cause != nil:
		return f.wrap(operation, fmt.Errorf("%w, after: %w", ctx.Err(), cause))
	}
	return f.wrap(operation, ctx.Err())
}

func (f *Feed) wrap(operation string, err error) error {
	return fmt.Errorf("natsfeed: %s %q: %w", operation, f.cfg.Name, err)
}
