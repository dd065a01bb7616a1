package dvbcss

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
)

// Content is what a [TV] presents. The zero value is nothing.
type Content struct {
	// ID is a URI, such as "dvb://233a.1004.1044".
	ID string

	// IDStatus says whether the TV may yet add to ID. Default: [cii.Final].
	IDStatus cii.ContentIDStatus

	// Presentation says how it is going. Default: [cii.Okay].
	Presentation cii.PresentationStatus

	// MRSURL locates its Material Resolution Service. Default: none.
	MRSURL string

	// TEURL locates a trigger event service (CSS-TE) of your own; the SDK has
	// none. Default: none.
	TEURL string

	// Private holds JSON objects, each with a URI as its "type". Default: none.
	Private []json.RawMessage
}

// A Timeline says where a [TV] is on one timeline of its content.
type Timeline struct {
	// Selector names the timeline. Default: [timeline.PTS].
	Selector string

	// Rate is its tick rate. Default: 90,000 a second for PTS; the others need one.
	Rate timeline.Rate

	// Position is what is on screen, measured from tick 0. [timeline.Rate.Duration]
	// makes one from ticks without loss.
	Position time.Duration

	// Speed is 1 in normal play, 0 when paused and negative in reverse.
	Speed float64

	// At is when Position is on screen, by [TV.Clock]. Default: now.
	At wallclock.Time

	// Accuracy is how far off Position may be. Default: not stated.
	Accuracy time.Duration
}

// SetContent tells companions what the TV presents. If it fails, nothing changes.
//
// A new ID withdraws the timelines, since they were the old content's, unless it
// only adds to an ID that was partial.
func (tv *TV) SetContent(c Content) error {
	return tv.locked(func() error {
		old, next := tv.state, tv.state
		next.ContentID, next.ContentIDStatus = c.ID, c.IDStatus
		next.PresentationStatus = cmp.Or(c.Presentation, cii.Okay)
		next.MRSURL, next.TEURL = c.MRSURL, c.TEURL
		next.Private = nil
		for _, object := range c.Private {
			next.Private = append(next.Private, slices.Clone(object))
		}
		var withdrawn []cii.Timeline
		completes := old.ContentIDStatus == cii.Partial && strings.HasPrefix(c.ID, old.ContentID)
		if c.ID != old.ContentID && !completes {
			withdrawn, next.Timelines = old.Timelines, nil
		}
		if err := tv.announce(next); err != nil {
			return err
		}
		for _, t := range withdrawn {
			tv.ts.Remove(t.Selector)
		}
		tv.ts.SetContentID(c.ID)
		return nil
	})
}

// SetTimeline offers a timeline of the present content, or corrects it. Call it
// at each play, pause, seek and change of speed, and when the decoder has drifted
// from the clock; in between, companions work the position out for themselves.
// If it fails, nothing changes.
func (tv *TV) SetTimeline(t Timeline) error {
	t.At = cmp.Or(t.At, tv.Clock().Now())
	t.Selector = cmp.Or(t.Selector, timeline.PTS)
	if t.Selector == timeline.PTS {
		t.Rate = cmp.Or(t.Rate, timeline.Rate{UnitsPerSecond: 90000, UnitsPerTick: 1})
	}
	return tv.locked(func() error {
		if err := t.Rate.Validate(); err != nil {
			return fmt.Errorf("timeline %q: %w", t.Selector, err)
		}
		if t.Accuracy < 0 {
			return fmt.Errorf("timeline %q: the accuracy is negative", t.Selector)
		}
		offer := cii.Timeline{Selector: t.Selector, UnitsPerTick: t.Rate.UnitsPerTick, UnitsPerSecond: t.Rate.UnitsPerSecond, Accuracy: t.Accuracy}
		next := tv.state
		next.Timelines = slices.Clone(next.Timelines)
		i := slices.IndexFunc(next.Timelines, func(o cii.Timeline) bool { return o.Selector == t.Selector })
		if i < 0 {
			next.Timelines = append(next.Timelines, offer)
		} else {
			next.Timelines[i] = offer
		}
		// CSS-TS goes first, so that a timeline is there once it is announced.
		if err := tv.ts.Set(t.Selector, t.timestamp()); err != nil {
			return err
		}
		err := tv.announce(next)
		if err != nil && i < 0 {
			tv.ts.Remove(t.Selector)
		}
		return err
	})
}

// RemoveTimeline withdraws a timeline. Its companions stay connected, and hear
// when it is set again.
func (tv *TV) RemoveTimeline(selector string) error {
	return tv.locked(func() error {
		tv.ts.Remove(selector)
		next := tv.state
		next.Timelines = slices.DeleteFunc(slices.Clone(next.Timelines), func(o cii.Timeline) bool { return o.Selector == selector })
		return tv.announce(next)
	})
}

// announce makes next the state of CSS-CII. The caller holds the lock.
func (tv *TV) announce(next cii.State) error {
	if err := tv.cii.Set(next); err != nil {
		return err
	}
	tv.state = next
	return nil
}

// timestamp dates the start of the current tick. To date Position itself would
// put companions behind by up to a tick, which is 40 ms if ticks are frames.
func (t Timeline) timestamp() timeline.Timestamp {
	ts := timeline.Timestamp{Ticks: t.Rate.Ticks(t.Position), At: t.At, Speed: t.Speed}
	since := float64(t.Position-t.Rate.Duration(ts.Ticks)) / t.Speed
	if math.Abs(since) < float64(time.Hour) { // not when paused, or as good as
		ts.At = ts.At.Add(-time.Duration(since))
	}
	return ts
}
