package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	maxUnread = 16384 // triggers in a stream: four times a feed's default history

	// maxCatchUp is how many missed short polls are made up for.
	maxCatchUp = 64

	// minInterval is the least time between requests, so that a server that answers
	// at once cannot make the client spin.
	minInterval = 10 * time.Millisecond
)

// A Stream delivers values in order until it is closed or its context ends.
// Read it with All or Next; Err then says why it ended.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

var (
	// ErrOverflow ends a stream that has 16,384 triggers unread.
	ErrOverflow = stream.ErrOverflow

	// ErrGap tells [ClientConfig.OnError] that triggers may have been missed:
	// the client was away for too long, or the feed has started again.
	ErrGap = errors.New("triggers may have been missed")
)

// ClientConfig configures [Follow]. Its functions are called one at a time, on
// the stream's goroutine, so they must not close the stream or block for long.
type ClientConfig struct {
	// HTTPClient makes the requests, and should have no Timeout. The default
	// uses no proxy and follows no redirect, but dials any address.
	HTTPClient *http.Client

	// PollPeriod is the TPT's pollPeriod. The mode and the period that the
	// server states take precedence. Default 5 s, if it asks for short polling.
	PollPeriod time.Duration

	// MediaTime returns the receiver's Media Time, if it has one. Without one,
	// which is the default, requests have no mt term; A/105 expects one.
	MediaTime func() (time.Duration, bool)

	// DecimalMediaTime writes the mt term as decimal. Default hexadecimal.
	DecimalMediaTime bool

	// OnError is told of errors that do not end the stream: a failed request, a
	// text that is not a trigger, or [ErrGap]. Default none.
	OnError func(error)
}

// Follow returns the triggers of the server at an http or https URL. It
// connects in the background and retries after any failure, so the stream ends
// only with ctx, Close, [ErrOverflow] or a URL that cannot be used. The config
// may be nil.
func Follow(ctx context.Context, url string, cfg *ClientConfig) *Stream[trigger.Trigger] {
	return follow(ctx, url, cfg, func(r Received) trigger.Trigger { return r.Trigger })
}

// A Received is a trigger and the text that it was read from.
type Received struct {
	Trigger trigger.Trigger
	Text    string
}

// FollowText is [Follow] for a caller that passes triggers on, and so needs each
// one's text as the server wrote it.
func FollowText(ctx context.Context, url string, cfg *ClientConfig) *Stream[Received] {
	return follow(ctx, url, cfg, func(r Received) Received { return r })
}

func follow[T any](ctx context.Context, url string, cfg *ClientConfig, value func(Received) T) *Stream[T] {
	f := &follower{}
	if cfg != nil {
		f.cfg = *cfg
	}
	return stream.Go(ctx, maxUnread, func(ctx context.Context, send func(T)) error {
		f.send = func(r Received) { send(value(r)) }
		return f.run(ctx, url)
	})
}

// A follower is the state of one [Follow].
type follower struct {
	cfg  ClientConfig
	url  *url.URL
	send func(Received)

	period    time.Duration // of short polling; zero in the other modes
	cursor    Cursor
	hasCursor bool

	// A server without cursors answers a short poll with the triggers of one period
	// of Media Time, a window. These fields let the client ask for consecutive
	// windows, and drop the repeats where two overlap.
	covered position                // the end of the last window that was read whole
	seen    map[trigger.Trigger]int // how often each trigger came in the last response
	partial bool                    // the last response broke off, so its window is asked for again
}

func (f *follower) run(ctx context.Context, address string) (err error) {
	f.url, err = url.Parse(address)
	if err != nil {
		return fmt.Errorf("live: %w", err)
	}
	if f.url.Scheme != "http" && f.url.Scheme != "https" || f.url.Host == "" {
		return fmt.Errorf("live: %q is not an http or https URL", f.url.Redacted())
	}
	if f.cfg.HTTPClient == nil {
		transport := fetch.NewTransport()
		transport.DisableKeepAlives = false
		defer transport.CloseIdleConnections()
		f.cfg.HTTPClient = fetch.Client(&http.Client{Transport: transport})
	}
	f.period = max(f.cfg.PollPeriod, 0)

	var retry backoff.Backoff
	for {
		began := time.Now()
		count, err := f.request(ctx)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		took := time.Since(began)
		if took >= keepAlive {
			retry.Reset() // A connection that lasted this long counts as a success.
		}
		var pause time.Duration
		switch {
		case errors.Is(err, errEarly):
			pause = 2*maxEarly - took // It paces a paused receiver, and ends before the trigger can be due.
		case err != nil:
			f.report(err)
			pause = retry.Next()
		case f.period > 0:
			retry.Reset()
			pause = f.untilPoll(took)
		case count == 0 && took < time.Second:
			pause = retry.Next() // An empty long poll or stream ended at once: do not spin.
		default:
			retry.Reset()
		}
		pause = max(pause, minInterval-took)
		if pause <= 0 {
			continue
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// request makes one request and returns how many triggers it brought.
func (f *follower) request(ctx context.Context) (int, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(f.idleTimeout(), func() { cancel(errSilent) })
	defer silence.Stop()

	asked := f.nextPosition()
	resp, err := f.get(ctx, asked)
	if err != nil {
		return 0, cmp.Or(context.Cause(ctx), err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusNoContent {
		return 0, fmt.Errorf("status %d", resp.StatusCode)
	}
	f.readHeaders(resp.Header)
	heard := func() { silence.Reset(f.idleTimeout()) }
	heard()

	count, seen := 0, map[trigger.Trigger]int{}
	step := ahead(asked.mediaTime, f.covered.mediaTime)
	if overlaps := f.windowed() && asked.known && step.Abs() < f.period; !overlaps && !f.partial {
		f.seen = nil
	}
	err = f.readWords(ctx, resp.Body, asked, heard, func(word string) {
		f.cursor.Seq++
		t, err := trigger.Parse(word)
		if err != nil {
			f.report(fmt.Errorf("%q: %w", word, err))
			return
		}
		count++
		if f.period > 0 && len(seen) < maxUnread {
			seen[t]++
		}
		if f.seen[t] > 0 {
			f.seen[t]--
			return
		}
		f.send(Received{Trigger: t, Text: word})
	})
	f.seen, f.partial = seen, err != nil && f.period > 0 && !f.hasCursor
	if err != nil {
		return count, cmp.Or(context.Cause(ctx), err)
	}
	f.covered = asked
	return count, nil
}

func (f *follower) get(ctx context.Context, asked position) (*http.Response, error) {
	target := *f.url
	if asked.known {
		if target.RawQuery != "" {
			target.RawQuery += "&"
		}
		target.RawQuery += "mt=" + strconv.FormatUint(uint64(millis(asked.mediaTime)), radix(f.cfg.DecimalMediaTime))
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set(cursorHeader, noCursor)
	if f.hasCursor {
		req.Header.Set(cursorHeader, formatCursor(f.cursor))
	}
	return f.cfg.HTTPClient.Do(req)
}

// readHeaders takes the mode and the cursor from a response.
func (f *follower) readHeaders(header http.Header) {
	if mode, period, ok := parseMode(header.Get(modeHeader)); ok && mode == ShortPolling {
		f.period = cmp.Or(period, f.period, max(f.cfg.PollPeriod, 0), defaultPollPeriod)
	} else if ok {
		f.period = 0
	}
	cursor, ok := parseCursor(header.Get(cursorHeader))
	if f.hasCursor && cursor != f.cursor {
		f.report(ErrGap)
	}
	f.cursor, f.hasCursor = cursor, ok
}

// windowed reports whether the client must ask for consecutive windows of Media
// Time, because it polls a server that has no cursors.
func (f *follower) windowed() bool { return f.period > 0 && !f.hasCursor && f.covered.known }

// nextPosition returns the Media Time to ask with. A short poll covers one
// period, so after a late or failed one it is that of the first window missed.
func (f *follower) nextPosition() position {
	p := f.position()
	if p.known && f.windowed() {
		if behind := ahead(p.mediaTime, f.covered.mediaTime); behind > maxCatchUp*f.period {
			f.covered = position{}
			f.report(ErrGap)
		} else if behind > f.period {
			p.mediaTime = f.covered.mediaTime + f.period
		}
	}
	return p
}

// untilPoll returns the pause after a short poll that took some time.
func (f *follower) untilPoll(took time.Duration) time.Duration {
	if p := f.position(); p.known && f.windowed() {
		return f.period - max(ahead(p.mediaTime, f.covered.mediaTime), 0)
	}
	return f.period - took
}

func (f *follower) position() position {
	var p position
	if f.cfg.MediaTime != nil {
		p.mediaTime, p.known = f.cfg.MediaTime()
	}
	p.at = time.Now()
	return p
}

var errSilent = errors.New("the server is silent")

// idleTimeout returns how long the server may send nothing before the connection
// is taken to be dead.
func (f *follower) idleTimeout() time.Duration {
	if f.hasCursor || f.period > 0 {
		return 3 * keepAlive
	}
	return 10 * time.Minute // Such a server may say nothing between triggers.
}

func (f *follower) report(err error) {
	if f.cfg.OnError != nil {
		f.cfg.OnError(fmt.Errorf("live: %s: %w", f.url.Redacted(), err))
	}
}
