package a105

import (
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

const (
	// echoWindow is how far apart the captions and the live server may bring one
	// trigger, unless the poll period is longer.
	echoWindow = 5 * time.Second

	// maxEchoes bounds the triggers of each source that wait for their echo.
	maxEchoes = 1024
)

// echoes pairs the activations with no time that come both from the receiver and
// from the live server. Each list holds those not yet paired, oldest first.
type echoes struct{ receiver, live []arrival }

type arrival struct {
	locator string
	event   trigger.Event
	at      time.Time
}

// match reports whether r is an activation with no time that the other source has
// just brought. Each arrival pairs once, so two from each source fire twice.
func (e *echoes) match(r TriggerReceived, poll time.Duration) bool {
	t := r.Trigger
	if t.HasEventTime {
		return false
	}
	own, other := &e.receiver, &e.live
	if r.Source == FromLive {
		own, other = other, own
	}
	i := slices.IndexFunc(*other, func(a arrival) bool {
		return a.event == t.Event && a.locator == t.Locator && r.Time.Sub(a.at).Abs() <= max(echoWindow, poll)
	})
	if i >= 0 {
		*other = slices.Delete(*other, i, i+1)
		return true
	}
	if len(*own) == maxEchoes {
		*own = (*own)[1:]
	}
	*own = append(*own, arrival{t.Locator, t.Event, r.Time})
	return false
}
