package wallclock

import (
	"cmp"
	"fmt"
	"runtime"
	"time"
)

// A Time is a reading of the TV's wall clock, in nanoseconds.
type Time int64

// Add returns the time d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns the time that passes from u to t.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// A Clock is a TV's wall clock. It is monotonic: setting the time of day does
// not move it. Make one with [NewClock]; it is safe for concurrent use.
type Clock struct{ start time.Time }

// NewClock returns a clock that starts now, at zero.
func NewClock() *Clock { return &Clock{start: time.Now()} }

// Now returns the clock's reading.
func (c *Clock) Now() Time { return c.At(time.Now()) }

// At returns the clock's reading at t, which should derive from [time.Now] so
// that it is monotonic too.
func (c *Clock) At(t time.Time) Time { return Time(t.Sub(c.start)) }

// The poorest quality that is accepted. A worse clock is of no use, and these
// limits keep all sums within 64 bits.
const (
	worstPrecision = time.Second
	worstPPM       = 100_000
)

// A quality says how far a clock may be trusted.
type quality struct {
	precision time.Duration // the most that one reading is off
	ppm       float64       // the most that its rate is off
}

// newQuality checks configured values and fills in their defaults.
func newQuality(precision time.Duration, ppm float64) (quality, error) {
	tick := time.Microsecond
	if runtime.GOOS == "windows" {
		tick = 16 * time.Millisecond // the system timer at its slowest
	}
	q := quality{cmp.Or(precision, tick), cmp.Or(ppm, 500)}
	if q.precision < 0 || q.precision > worstPrecision {
		return q, fmt.Errorf("wallclock: Precision %v is not between 0 and %v", precision, worstPrecision)
	}
	if !(q.ppm > 0 && q.ppm <= worstPPM) { // NaN fails too
		return q, fmt.Errorf("wallclock: MaxDriftPPM %v is not between 0 and %d", ppm, worstPPM)
	}
	return q, nil
}
