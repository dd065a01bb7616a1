package systime

import "time"

// An Instant is a moment from which to measure an age that counts standby. It
// says nothing of the time of day. Its zero value is long ago.
type Instant struct {
	// t is the monotonic clock plus the standby until then.
	t time.Time
}

// Now returns the present Instant.
func Now() Instant { return Instant{time.Now().Add(Standby())} }

// Since returns the time that has passed since i, standby included.
func Since(i Instant) time.Duration { return Now().Sub(i) }

// Until returns the time that is left until i.
func Until(i Instant) time.Duration { return i.Sub(Now()) }

// Add returns the Instant that is d after i.
func (i Instant) Add(d time.Duration) Instant { return Instant{i.t.Add(d)} }

// Sub returns the time from earlier to i.
func (i Instant) Sub(earlier Instant) time.Duration { return i.t.Sub(earlier.t) }
