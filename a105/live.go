package a105

import (
	"context"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
)

// A feed is the engine's connection to a live trigger server.
type feed struct {
	feedSource
	since  time.Time
	cancel context.CancelFunc
}

// A feedSource says which server a segment names. The zero value is none.
type feedSource struct {
	segment *segment
	stint   int // a segment that returns asks afresh, with its new Media Time
	url     string
	poll    time.Duration
}

// updateFeed keeps the engine connected to the live trigger server of the current
// segment. It waits until the segment has a Media Time, because the request must
// include one (A/105 6.5.2.2.1).
func (e *Engine) updateFeed() {
	var want feedSource
	if s := e.current; s != nil && s.clock.set && !e.cfg.Offline {
		if t := s.tables.TPT; t != nil && t.LiveTrigger != nil {
			want = feedSource{s, s.stint, t.Resolve(t.LiveTrigger.URL), t.LiveTrigger.PollPeriod}
		}
	}
	if want == e.feed.feedSource {
		return
	}
	if e.feed.cancel != nil {
		e.feed.cancel()
	}
	e.feed = feed{feedSource: want, since: time.Now()}
	if want.segment != nil {
		ctx, cancel := context.WithCancel(e.life.Context())
		e.feed.cancel = cancel
		e.life.Go(func() { e.listen(ctx, want) })
	}
}

// listen takes a server's triggers until ctx ends.
func (e *Engine) listen(ctx context.Context, from feedSource) {
	// ifCurrent runs f unless this feed has been replaced. ctx is cancelled under
	// the lock, so no trigger of the old channel is taken after a channel change.
	ifCurrent := func(f func()) {
		_ = e.do(func() error { // fails only once closed
			if ctx.Err() == nil {
				f()
			}
			return nil
		})
	}
	report := func(err error) {
		ifCurrent(func() {
			e.problem(trigger.Trigger{Locator: from.segment.locator}, fmt.Errorf("live triggers: %w", err))
		})
	}
	triggers := live.FollowText(ctx, from.url, &live.ClientConfig{
		HTTPClient:       e.cfg.HTTPClient,
		PollPeriod:       from.poll,
		MediaTime:        e.MediaTime,
		DecimalMediaTime: e.cfg.DecimalMediaTime,
		OnError:          report,
	})
	defer triggers.Close()
	for r := range triggers.All() {
		ifCurrent(func() {
			e.receive(TriggerReceived{Trigger: r.Trigger, Text: r.Text, Model: TDOModel, Source: FromLive, Time: time.Now()})
		})
	}
	if err := triggers.Err(); err != nil {
		report(err)
	}
}
