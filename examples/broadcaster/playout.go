package main

import (
	"time"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
)

// maxJitter is how far back a time base may step without starting a new timeline.
const maxJitter = time.Second

// A playout publishes triggers on the clock that those with a Media Time set.
type playout struct {
	feed *live.MemoryFeed

	zero time.Time     // when Media Time was zero, once that is known
	last time.Duration // when the last trigger was issued
}

func (p *playout) publish(line string) error {
	t, err := trigger.Parse(line)
	if err != nil {
		return err
	}
	if t.HasMediaTime {
		if t.MediaTime < p.last-maxJitter {
			p.feed.Reset()
			p.last = 0
		}
		p.zero = time.Now().Add(-t.MediaTime)
	}
	entry := live.Entry{Trigger: t, Text: line}
	if !p.zero.IsZero() {
		p.last = max(p.last, time.Since(p.zero))
		entry.MediaTime, entry.HasMediaTime = p.last, true
	}
	return p.feed.PublishEntry(entry)
}
