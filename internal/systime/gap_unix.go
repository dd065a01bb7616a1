//go:build linux || darwin

package systime

import (
	"time"

	"golang.org/x/sys/unix"
)

// clockGap returns how far the clock that counts standby is ahead of the one
// that Go uses, or zero if they cannot be read. A delay between the two readings
// makes it too small, and never too large.
func clockGap() time.Duration {
	var always, awake unix.Timespec
	if unix.ClockGettime(alwaysClock, &always) != nil || unix.ClockGettime(awakeClock, &awake) != nil {
		return 0
	}
	return time.Duration(always.Nano() - awake.Nano())
}
