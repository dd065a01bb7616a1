package timeline

import (
	"cmp"
	"context"
	"math/big"
	"time"
)

// recheck is the longest that WaitUntil goes without reading the clock, whose
// estimate may be corrected, lost or regained at any time.
const recheck = 50 * time.Millisecond

// A Position is where the TV is on a timeline.
type Position struct {
	// Ticks is the current tick.
	Ticks int64
	// Time is the same position, measured from tick 0 and not rounded to a tick.
	Time time.Duration
	// Speed is 1 in normal play, 0 when paused and negative in reverse.
	Speed float64
	// Bound is the most that Time can be wrong by: the clock's bound, scaled by
	// the speed, plus [Setup.Accuracy]. It cannot allow for a pause or seek
	// whose news is still on its way, which is for at most
	// [ClientConfig.MaxAge].
	Bound time.Duration
}

// Position returns where the TV is now, without using the network. It fails
// with [ErrUnavailable] or [ErrOutOfSync] while that is not known, as when the
// TV has answered none of the pings of the last [ClientConfig.MaxAge].
func (c *Client) Position() (Position, error) {
	r, err := c.sample()
	if err != nil {
		return Position{}, err
	}
	bound := mul(whole(r.clockBound), r.speed())
	bound.Abs(bound).Add(bound, whole(c.setup.Accuracy))
	return Position{
		Ticks: floor(r.now),
		Time:  time.Duration(floor(mul(r.now, c.setup.Rate.period()))),
		Speed: r.Speed,
		Bound: time.Duration(ceil(bound)),
	}, nil
}

// WaitUntil returns when the TV reaches the given tick or seeks past it, and at
// once if it is past it already. [Rate.Ticks] turns a time into a tick.
//
// If the TV is found rewinding towards the tick, WaitUntil waits until it gets
// back there or plays forwards again.
//
// It waits through pauses, and while the timeline is unavailable or out of
// sync. It fails only when ctx or the connection ends.
func (c *Client) WaitUntil(ctx context.Context, ticks int64) error {
	changes := c.Changes(ctx)
	defer changes.Close()
	w := waiter{target: whole(ticks), rate: c.setup.Rate}
	for ctx.Err() == nil {
		delay := recheck
		if r, err := c.sample(); err == nil {
			delay = min(delay, w.remaining(r))
			if delay == 0 {
				return nil
			}
		} else if _, ended := c.current(); ended != nil {
			return ended
		}
		wait, cancel := context.WithTimeout(ctx, delay)
		_, _ = changes.Next(wait) // whatever ends the wait, the next round sees it
		cancel()
	}
	return ctx.Err()
}

// A sample is a timestamp carried forward to the present.
type sample struct {
	Timestamp
	now        *big.Rat // in ticks
	clockBound time.Duration
}

func (c *Client) sample() (sample, error) {
	// The age comes first, so that the state is at least as new as the pong.
	tooOld := c.checkAge()
	state, ended := c.current()
	if err := cmp.Or(ended, tooOld); err != nil {
		return sample{}, err
	}
	now, bound, ok := c.clock.Now()
	switch {
	case !ok:
		return sample{}, ErrOutOfSync
	case !state.Available:
		return sample{}, ErrUnavailable
	}
	return sample{state.Timestamp, state.ticksAt(now, c.setup.Rate), bound}, nil
}

func (c *Client) current() (State, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state, c.err
}

// A waiter remembers from which side the TV approaches a target.
type waiter struct {
	target    *big.Rat
	rate      Rate
	started   bool
	rewinding bool
}

// remaining returns the time to wait before the next sample, or 0 on arrival.
func (w *waiter) remaining(s sample) time.Duration {
	gap := sub(w.target, s.now)
	if !w.started {
		w.started, w.rewinding = true, gap.Sign() < 0 && s.Speed < 0
	}
	switch {
	case w.rewinding && (gap.Sign() >= 0 || s.Speed > 0), !w.rewinding && gap.Sign() <= 0:
		return 0
	case gap.Sign() != s.speed().Sign(): // paused, or moving away
		return recheck
	}
	return time.Duration(ceil(quo(mul(gap, w.rate.period()), s.speed())))
}
