package usage

import "time"

// minClockError is the least jump that shows the clock to have been wrong. A
// smaller one may be time spent in standby.
const minClockError = 365 * 24 * time.Hour

// followClock gives the records of this run their true dates, if the clock has
// just been set. It must run before anything is dated or found to be due.
func (r *Recorder) followClock() {
	jump := r.clockJump().Round(time.Second)
	if jump.Abs() < minClockError {
		return
	}
	shift := func(i Interval) Interval { return Interval{i.Start.Add(jump), i.End.Add(jump)} }
	r.replace(func(c *record) bool { return c.thisRun }, func(c *record) {
		c.Interval = shift(c.Interval)
		for i := range c.Items {
			c.Items[i].Interval = shift(c.Items[i].Interval)
		}
	})
	r.unsaved.records = true // the open sessions have new dates too
}
