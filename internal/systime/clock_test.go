package systime

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestClockThatIsSet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var offset time.Duration
		clock := FakeClock(func() time.Time { return time.Now().Add(offset) })
		jump := clock.Watch()
		for _, step := range []time.Duration{0, time.Hour, 0, -time.Minute} {
			offset += step
			for ahead, want := range map[time.Duration]time.Duration{time.Second: time.Second, time.Hour: checkPeriod} {
				start := time.Now()
				<-clock.Toward(clock.Now().Add(ahead))
				if got := time.Since(start); got != want {
					t.Errorf("toward %v ahead took %v, want %v", ahead, got, want)
				}
			}
			if got := jump(); got != step {
				t.Errorf("jumped by %v, want %v", got, step)
			}
		}
	})
}
