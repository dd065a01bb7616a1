package wallclock

import (
	"testing"
	"testing/synctest"
)

func TestClientTakesThePoorestUsableClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := must(dialScript(t, ClientConfig{}, func(l *link, m message) {
			l.deliver(0, message{response, m.originate, quality{worstPrecision, worstPPM}, 1, 1}.marshal())
		}))
		defer c.Close()
		if _, bound, _ := c.Now(); bound < worstPrecision {
			t.Errorf("bound %v is better than the TV's precision", bound)
		}
	})
}
