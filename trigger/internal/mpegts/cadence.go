package mpegts

import (
	"slices"
	"time"
)

// maxSteps is how many steps between pictures show the picture rate.
const maxSteps = 8

// A Cadence learns how long a picture lasts from the steps between the last few.
type Cadence struct {
	Assumed time.Duration // the period until a step is known

	steps []time.Duration
}

// Add takes the time from one picture to the next, which must be positive.
func (c *Cadence) Add(step time.Duration) {
	if len(c.steps) == maxSteps {
		c.steps = slices.Delete(c.steps, 0, 1)
	}
	c.steps = append(c.steps, step)
}

// Period returns how long a picture lasts: the shortest of the recent steps.
func (c *Cadence) Period() time.Duration {
	if len(c.steps) == 0 {
		return c.Assumed
	}
	return slices.Min(c.steps)
}

// Skips reports whether a step is so long that a picture may be missing. Film at
// 60 fields a second alternates steps of 2 and 3 fields.
func (c *Cadence) Skips(step time.Duration) bool { return step > c.Period()*7/4 }
