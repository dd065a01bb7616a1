package timeline

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
)

// PTS selects the timeline of MPEG presentation timestamps, which has 90,000
// ticks a second.
const PTS = "urn:dvb:css:timeline:pts"

// A Rate is a timeline's ticks per second, as the exact ratio UnitsPerSecond /
// UnitsPerTick that CSS-CII announces. Frames of NTSC video are 30000 / 1001.
type Rate struct {
	UnitsPerSecond int64
	UnitsPerTick   int64
}

// Validate reports a rate whose terms are not both positive.
func (r Rate) Validate() error {
	if r.UnitsPerSecond <= 0 || r.UnitsPerTick <= 0 {
		return fmt.Errorf("timeline: rate %d/%d: both terms must be positive", r.UnitsPerSecond, r.UnitsPerTick)
	}
	return nil
}

// Ticks returns the tick that is current d after tick 0. It returns 0 if r is
// not valid.
func (r Rate) Ticks(d time.Duration) int64 {
	if r.Validate() != nil {
		return 0
	}
	return floor(quo(whole(d), r.period()))
}

// Duration returns the time from tick 0 to the given one, rounded up so that
// [Rate.Ticks] gives that tick back. It returns 0 if r is not valid.
func (r Rate) Duration(ticks int64) time.Duration {
	if r.Validate() != nil {
		return 0
	}
	return time.Duration(ceil(mul(whole(ticks), r.period())))
}

// period returns the nanoseconds in a tick.
func (r Rate) period() *big.Rat {
	return mul(big.NewRat(r.UnitsPerTick, r.UnitsPerSecond), whole(time.Second))
}

// A Timestamp ties a timeline to the TV's wall clock. The standard calls it a
// control timestamp.
type Timestamp struct {
	// Ticks is the position that is presented at the time At.
	Ticks int64
	At    wallclock.Time
	// Speed is 1 in normal play, 0 when paused and negative in reverse.
	Speed float64
}

// ticksAt returns the position at the time now, with its fraction of a tick.
func (t Timestamp) ticksAt(now wallclock.Time, r Rate) *big.Rat {
	played := mul(sub(whole(now), whole(t.At)), t.speed())
	return new(big.Rat).Add(whole(t.Ticks), quo(played, r.period()))
}

// speed returns a finite Speed as the decimal that the wire carries: 0.3 is
// three tenths, not the binary fraction just below.
func (t Timestamp) speed() *big.Rat {
	speed, _ := new(big.Rat).SetString(strconv.FormatFloat(t.Speed, 'g', -1, 64))
	return speed
}

func whole[T ~int64](n T) *big.Rat { return new(big.Rat).SetInt64(int64(n)) }
func sub(a, b *big.Rat) *big.Rat   { return new(big.Rat).Sub(a, b) }
func mul(a, b *big.Rat) *big.Rat   { return new(big.Rat).Mul(a, b) }
func quo(a, b *big.Rat) *big.Rat   { return new(big.Rat).Quo(a, b) }

func floor(x *big.Rat) int64 { return saturate(new(big.Int).Div(x.Num(), x.Denom())) }

func ceil(x *big.Rat) int64 {
	n := new(big.Int).Neg(x.Num())
	return saturate(n.Neg(n.Div(n, x.Denom())))
}

func saturate(n *big.Int) int64 {
	switch {
	case n.IsInt64():
		return n.Int64()
	case n.Sign() < 0:
		return math.MinInt64
	default:
		return math.MaxInt64
	}
}
