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

	// firstAnswer is how long after connecting a live trigger is taken to be from
	// the first poll. No poll period is shorter.
	firstAnswer = time.Second

	// maxEchoes bounds the arrivals of each source that are remembered.
	maxEchoes = 1024
)

// echoes holds the latest activations with no time from each source, oldest first.
// They have no cue, so only their arrival can tell that two are the same.
type echoes struct{ receiver, live []arrival }

type arrival struct {
	locator string
	event   trigger.Event
	at      time.Time
	media   time.Duration // the segment's Media Time, if inAiring
	stint   int           // of the segment

	inAiring bool // it came in the segment's present airing, which had a Media Time
	paired   bool // the other source has brought it too
}

// near reports whether a and b ask for one event at about one time. Media Time
// counts too, because a pause or a break can come between the two.
func (a *arrival) near(b *arrival, window time.Duration) bool {
	return a.event == b.event && a.locator == b.locator &&
		(a.at.Sub(b.at).Abs() <= window || a.inAiring && b.inAiring && ahead(a.media, b.media).Abs() <= window)
}

// isEcho reports whether r, a trigger of s, is an activation with no time that has
// just come another way. Each arrival pairs once, so two from each source fire twice.
func (e *Engine) isEcho(s *segment, r TriggerReceived) bool {
	if r.Trigger.HasEventTime {
		return false
	}
	a := arrival{locator: s.locator, event: r.Trigger.Event, at: r.Time, stint: s.stint}
	a.media, a.inAiring = s.mediaTime()
	window := max(echoWindow, e.feed.poll)
	own, other := &e.echoes.receiver, e.echoes.live
	if r.Source == FromLive {
		own, other = &e.echoes.live, e.echoes.receiver
		// A segment that returns polls afresh, and the first answer covers a period
		// that the last connection may have covered too.
		if e.feed.poll > 0 && time.Since(e.feed.since) < firstAnswer {
			if i := slices.IndexFunc(*own, func(b arrival) bool { return b.stint != a.stint && a.near(&b, window) }); i >= 0 {
				(*own)[i].stint = a.stint
				return true
			}
		}
	}
	if i := slices.IndexFunc(other, func(b arrival) bool { return !b.paired && a.near(&b, window) }); i >= 0 {
		a.paired, other[i].paired = true, true
	}
	if len(*own) == maxEchoes {
		*own = (*own)[1:]
	}
	*own = append(*own, a)
	return a.paired
}

// restart notes that a segment has begun a new airing.
func (e *echoes) restart(locator string) {
	for _, arrivals := range [][]arrival{e.receiver, e.live} {
		for i := range arrivals {
			if arrivals[i].locator == locator {
				arrivals[i].inAiring = false
			}
		}
	}
}
