package systime

import (
	"sync/atomic"
	"time"
)

// standbyStep is the least growth of the measured standby that is believed. The
// measure is the gap between two clocks that cannot be read at once, so it
// wavers. A shorter standby is counted with the next.
const standbyStep = 250 * time.Millisecond

var measured, faked atomic.Int64 // nanoseconds of standby

// Standby returns how much standby Go's monotonic clock has left out, since some
// moment before the first call. It never falls, and stands still while the
// device is awake, so ages are exact under testing/synctest.
func Standby() time.Duration {
	gap := int64(clockGap())
	for {
		known := measured.Load()
		if gap < known+int64(standbyStep) {
			return time.Duration(known + faked.Load())
		}
		measured.CompareAndSwap(known, gap)
	}
}

// WatchStandby returns a function that says how much standby there has been
// since the last call. It is not safe for concurrent use.
func WatchStandby() func() time.Duration {
	last := Standby()
	return func() time.Duration {
		before := last
		last = Standby()
		return last - before
	}
}

// FakeStandby makes the whole process seem to have just woken from a standby of
// d. It is for tests that do not run in parallel with others.
func FakeStandby(d time.Duration) { faked.Add(int64(d)) }
