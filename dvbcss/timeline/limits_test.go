package timeline

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestLargestSetupIsAnsweredAtTheLastMoment(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const setup = `{"contentIdStem":"","timelineSelector":"a:b"}`
		p := connect(t, newServer(t, Config{}))
		time.Sleep(setupTimeout - time.Millisecond)
		p.send(setup + strings.Repeat(" ", maxMessage-len(setup)))
		if got := p.next(); !strings.Contains(got, "wallClockTime") {
			t.Errorf("got %q, want a control timestamp", got)
		}
	})
}
