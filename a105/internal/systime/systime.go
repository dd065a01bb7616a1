// Package systime follows the time of day on a receiver. Its clock often starts
// at 1970 or 2000 and is set later, and its timers notice neither that nor standby.
package systime

import "time"

// checkPeriod is the longest that a change of the clock goes unnoticed in a wait.
const checkPeriod = 10 * time.Second

// A Clock gives the time of day. It is [time.Now], except in tests.
type Clock func() time.Time

// Toward returns a channel that is ready at t, or earlier so that the caller can
// read the clock again.
func (c Clock) Toward(t time.Time) <-chan time.Time {
	return time.After(min(t.Sub(c()), checkPeriod))
}

// Watch returns a function that says how far the clock has jumped since the
// last call: by being set, or in standby. It is not safe for concurrent use.
func (c Clock) Watch() func() time.Duration {
	// Round(0) drops the monotonic reading, which a jump does not move.
	then, read := c().Round(0), time.Now()
	return func() time.Duration {
		expected := then.Add(time.Since(read))
		then, read = c().Round(0), time.Now()
		return then.Sub(expected)
	}
}
