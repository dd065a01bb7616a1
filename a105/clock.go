package a105

import (
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// period is the time after which Media Time, a 32-bit count of milliseconds, repeats.
const period = trigger.MaxMediaTime + time.Millisecond

// wrap brings a Media Time into [0, period).
func wrap(m time.Duration) time.Duration {
	return (m%period + period) % period
}

// ahead returns how far Media Time a is after b, negative if it is before. Media
// Time wraps, so the result is the difference that is nearest to zero.
func ahead(a, b time.Duration) time.Duration {
	return wrap(a-b+period/2) - period/2
}

// A clock tells a segment's Media Time. It always follows the latest Time Base
// Trigger, without smoothing, because jitter cannot be told from a small real
// jump.
type clock struct {
	media   time.Duration // the Media Time at since
	since   time.Time
	set     bool // a Time Base Trigger has arrived
	stopped bool
}

// read returns the Media Time at now. It has a meaning only if c.set.
func (c *clock) read(now time.Time) time.Duration {
	if c.stopped {
		return c.media
	}
	return wrap(c.media + now.Sub(c.since)%period)
}

// sync says that the Media Time was m at the given instant.
func (c *clock) sync(m time.Duration, at time.Time) {
	c.media, c.since, c.set = wrap(m), at, true
}

// setStopped stops the clock at now, or lets it run on from there.
func (c *clock) setStopped(stopped bool, now time.Time) {
	c.media, c.since, c.stopped = c.read(now), now, stopped
}
