package pd

import (
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/internal/systime"
)

// SetClock sets the time of day that the broadcast signals, which then runs on
// by itself, also through standby. Companions ask for it to find what is on in
// the guide. The zero Time goes back to the system's clock, which is the default.
func (d *Device) SetClock(t time.Time) {
	d.set(func() error {
		if _, err := t.UTC().MarshalText(); err != nil {
			return fmt.Errorf("pd: clock: %w", err)
		}
		d.clock = clock{set: t, since: systime.Now()}
		d.changed() // Another programme may be on.
		return nil
	})
}

// Clock returns the time of day that the broadcast signals; see [Device.SetClock].
func (d *Device) Clock() time.Time {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.clock.now()
}

// A clock gives the broadcast's time. Its zero value gives the system's.
type clock struct {
	set   time.Time       // the broadcast's time when SetClock was called
	since systime.Instant // when that was
}

// now returns the time to the millisecond, which every peer can parse.
func (c clock) now() time.Time {
	t := time.Now()
	if !c.set.IsZero() {
		t = c.set.Add(systime.Since(c.since))
	}
	return t.UTC().Truncate(time.Millisecond)
}
