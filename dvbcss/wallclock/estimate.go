package wallclock

import (
	"math"
	"time"
)

// An estimate confines the TV's time at one local instant.
type estimate struct {
	at               time.Time
	earliest, latest Time
	drift            float64 // the most that the clocks part, per unit of local time
}

// measure returns what one reply proves about the moment of its arrival: the
// TV's clock has passed the transmit time, and has not passed the receive time
// by more than the round trip. It reports false if both cannot be so.
//
// A follow-up is measured by its own arrival. Servers read its transmit time
// after sending the first reply, which by then may have arrived already.
func measure(m message, sent, arrived time.Time, local quality) (estimate, bool) {
	e := estimate{at: arrived, drift: (m.quality.ppm + local.ppm) / (1e6 - local.ppm)}
	trip := arrived.Sub(sent)
	// Each limit rests on one reading of the TV's clock and two of ours: one
	// in the exchange, and one when the estimate is used.
	slack := m.quality.precision + 2*local.precision + e.driftIn(2*local.precision)
	e.earliest = m.transmit.Add(-slack)
	e.latest = m.receive.Add(trip + e.driftIn(trip) + slack)
	return e, e.earliest <= e.latest
}

func (e estimate) driftIn(d time.Duration) time.Duration {
	return time.Duration(math.Ceil(float64(d.Abs()) * e.drift))
}

// advance returns what e still proves at another instant.
func (e estimate) advance(to time.Time) estimate {
	passed := to.Sub(e.at)
	drift := e.driftIn(passed)
	return estimate{to, e.earliest.Add(passed - drift), e.latest.Add(passed + drift), e.drift}
}

// narrow returns what e and next prove together. If they contradict each
// other, a clock has jumped, and next stands alone.
func (e estimate) narrow(next estimate) (_ estimate, jumped bool) {
	e = e.advance(next.at)
	if e.latest < next.earliest || next.latest < e.earliest {
		return next, true
	}
	next.earliest, next.latest = max(e.earliest, next.earliest), min(e.latest, next.latest)
	return next, false
}

// middle returns the best guess, and the most that it is off.
func (e estimate) middle() (Time, time.Duration) {
	t := e.earliest.Add(e.latest.Sub(e.earliest) / 2)
	return t, e.latest.Sub(t)
}
