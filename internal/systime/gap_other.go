//go:build !linux && !darwin

package systime

import "time"

// clockGap returns zero. On Windows Go's clock counts standby by itself, and on
// other systems standby is not measured.
func clockGap() time.Duration { return 0 }
