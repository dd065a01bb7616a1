package a105

import (
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// lackPatience is how long an offline engine waits for a TPT before it says so.
// It is about as long as one that fetches takes to report a server that lags.
const lackPatience = 15 * time.Second

// A lack is a segment's wait for a TPT. The zero lack is none.
type lack struct {
	since    time.Time
	reported bool
}

// reportLack reports once that s has long been without the TPT that it needs. Only
// an offline engine does, since it has no fetch that could fail. It returns how
// long until the report is due, or zero.
func (e *Engine) reportLack(s *segment) time.Duration {
	lacking := s.schedule.waiting() > 0 || s.tables.AMT != nil
	if s.tables.TPT != nil {
		lacking = e.awaitsVersion(s)
	}
	if !e.cfg.Offline || !e.canFire(s) || !lacking {
		s.lack = lack{}
		return 0
	}
	if s.lack.since.IsZero() {
		s.lack.since = time.Now()
	}
	if wait := lackPatience - time.Since(s.lack.since); wait > 0 {
		return wait
	}
	if !s.lack.reported {
		s.lack.reported = true
		wanted := "a TPT"
		if s.hasVersion {
			wanted = fmt.Sprintf("version %d of the TPT", s.version)
		}
		e.problem(trigger.Trigger{Locator: s.locator}, fmt.Errorf("activations wait for %s, which the engine has not been given", wanted))
	}
	return 0
}
