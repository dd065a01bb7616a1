package systime

import "golang.org/x/sys/unix"

const (
	alwaysClock = unix.CLOCK_BOOTTIME
	awakeClock  = unix.CLOCK_MONOTONIC
)
