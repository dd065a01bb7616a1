// Package systime tells the time on a device that goes into standby, and whose
// clock may start at 1970 and be set later. Go's monotonic clock and its timers
// notice neither.
//
// An [Instant] and a [Timer] are for ages and leases: they count standby, and
// ignore a clock that is set. A [Clock] is for the time of day. A timeout needs
// neither, since nothing can answer while the device sleeps.
package systime

import "time"

// checkPeriod is the longest that standby or a change of the clock goes
// unnoticed in a wait.
const checkPeriod = 10 * time.Second
