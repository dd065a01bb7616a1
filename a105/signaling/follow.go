package signaling

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/stream"
)

const (
	maxLead   = 5 * time.Minute // the most by which a request comes before its interval
	minPause  = time.Second     // between requests, when catching up
	maxPause  = time.Minute     // between attempts
	maxUnread = 64

	clockSlack = time.Minute // the most by which two readings of the present differ
	firstYear  = 2015        // of A/105; a clock that reads less has not been set
)

// Follow gives the response to q, and then the updates of each later interval
// shortly before it begins (A/105 15.1.1). The intervals leave no gap: a request
// that fails is repeated, after pauses that grow to a minute.
//
// A query that starts at the present, or has no Start, stays with the clock. If
// that is set or the receiver wakes from standby, Follow begins again at the new
// present, with all the tables then in effect.
//
// The stream ends with ctx, or with an error that would only recur: a bad URL
// or query, [ErrRefused], or a 4xx status other than 408 and 429. But if the
// present is refused while the clock is before 2015, Follow asks until it is set.
func (c *Client) Follow(ctx context.Context, baseURL string, q Query) *Stream[*Response] {
	f := &follower{client: c, baseURL: baseURL, next: q, jump: c.clock.Watch()}
	if q.Start.IsZero() || c.clock.Now().Sub(q.Start).Abs() < clockSlack {
		f.atPresent = true
		q.Start = fromGPS(0) // so that the clock is no part of the check below
	}
	return stream.Go(ctx, maxUnread, func(ctx context.Context, send func(*Response)) error {
		if _, err := q.url(baseURL); err != nil {
			return fmt.Errorf("signaling: %w: %w", errRejected, err)
		}
		return f.run(ctx, send)
	})
}

// A follower asks for one interval after another.
type follower struct {
	client    *Client
	baseURL   string
	atPresent bool // it stays with the clock
	jump      func() time.Duration

	next     Query
	answered bool // since the clock last jumped
}

func (f *follower) run(ctx context.Context, send func(*Response)) error {
	pause := backoff.Backoff{Min: minPause, Max: maxPause}
	for {
		r, err := f.client.Get(ctx, f.baseURL, f.next)
		if err == nil && r.Duration <= 0 {
			err = errors.New("signaling: the response covers no time")
		}
		var due time.Time
		rest := minPause
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case err == nil:
			f.next.Start, f.next.Update, f.answered = r.Start.Add(r.Duration), true, true
			due = f.next.Start.Add(-min(r.Duration/4, maxLead))
			pause.Reset()
			send(r)
		case errors.Is(err, ErrRefused), errors.Is(err, errRejected) && !f.clockAtFault():
			return err
		default:
			f.client.log.WarnContext(ctx, "signaling: will ask again", "table", f.next.Table, "err", err)
			rest = pause.Next()
		}
		if err := f.wait(ctx, rest, due); err != nil {
			return err
		}
	}
}

// clockAtFault reports whether the query may have been rejected only because the
// clock was not set when it was made.
func (f *follower) clockAtFault() bool {
	if !f.atPresent {
		return false
	}
	now := f.client.clock.Now()
	return f.followClock() || !f.answered && (now.Year() < firstYear || checkTime(now) != nil)
}

// wait lets rest pass, and then waits until due or until the clock jumps.
func (f *follower) wait(ctx context.Context, rest time.Duration, due time.Time) error {
	for timer := time.After(rest); ; timer = f.client.clock.Toward(due) {
		select {
		case <-timer:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if f.followClock() || !f.client.clock.Now().Before(due) {
			return nil
		}
	}
}

// followClock starts again at the present if the clock has jumped, and says so.
func (f *follower) followClock() bool {
	if !f.atPresent || f.jump().Abs() < clockSlack {
		return false
	}
	f.next.Start, f.next.Update, f.answered = time.Time{}, false, false
	return true
}
