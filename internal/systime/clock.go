package systime

import "time"

// A Clock gives the time of day. Its zero value is the system's. It is
// comparable, so that a struct that holds one can be.
type Clock struct{ read *func() time.Time }

// FakeClock returns a Clock for tests, which reads the time from read.
func FakeClock(read func() time.Time) Clock { return Clock{&read} }

// Now returns the time of day.
func (c Clock) Now() time.Time {
	if c.read == nil {
		return time.Now()
	}
	return (*c.read)()
}

// Toward returns a channel that is ready at t, or earlier so that the caller can
// read the clock again.
func (c Clock) Toward(t time.Time) <-chan time.Time {
	return time.After(min(t.Sub(c.Now()), checkPeriod))
}

// Watch returns a function that says how far the clock has jumped since the
// last call: by being set, or in standby. It is not safe for concurrent use.
func (c Clock) Watch() func() time.Duration {
	// Round(0) drops the monotonic reading, which a jump does not move.
	then, read := c.Now().Round(0), time.Now()
	return func() time.Duration {
		expected := then.Add(time.Since(read))
		then, read = c.Now().Round(0), time.Now()
		return then.Sub(expected)
	}
}
