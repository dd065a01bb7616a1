package insert

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

// untimedGrace is how long after its start an untimed activation may arrive and
// not be late. Its trigger begins at the start, and takes a few pictures.
const untimedGrace = 250 * time.Millisecond

// A schedule decides which trigger is next. All its times are Media Times.
type schedule struct {
	base     trigger.Trigger // what all triggers share
	interval time.Duration
	begin    time.Duration
	untimed  bool

	timeBase      time.Duration // when the next is due
	waiting, open []*entry      // activations before and within their time to be sent
	all           []*entry      // by start

	timeBases, activations int // triggers sent
}

// An entry is an activation, which is sent from due on.
type entry struct {
	tpt.Activation
	due        time.Duration
	deadline   time.Duration // the latest first arrival that is not late
	until      time.Duration // the latest arrival of a repeat
	sent, late bool
}

func newSchedule(cfg Config) (*schedule, error) {
	amt := cmp.Or(cfg.AMT, new(tpt.AMT))
	s := &schedule{
		base:     trigger.Trigger{Locator: cmp.Or(cfg.Locator, amt.SegmentID), Version: cfg.Version, HasVersion: cfg.HasVersion},
		interval: cmp.Or(cfg.Interval, time.Second),
		begin:    amt.Begin,
		untimed:  cfg.Untimed,
		timeBase: amt.Begin,
	}
	switch {
	case s.base.Locator == "":
		return nil, errors.New("there is no locator")
	case min(cfg.Start, cfg.Length, cfg.Interval, cfg.Lead, amt.Begin) < 0:
		return nil, errors.New("a time is negative")
	}
	if _, err := s.trigger(nil, trigger.MaxMediaTime).MarshalText(); err != nil {
		return nil, fmt.Errorf("a time base cannot be written: %w", err)
	}
	for i, a := range amt.Activations {
		e := &entry{Activation: a, due: a.Start - cmp.Or(cfg.Lead, 2*time.Second), deadline: a.Start, until: a.Start}
		if a.HasEnd {
			e.until = a.End
		}
		if e.until < a.Start {
			return nil, fmt.Errorf("activation %d ends before it starts", i+1)
		}
		if s.untimed {
			// No repeat may arrive, since it would fire again.
			e.due, e.deadline, e.until = a.Start, a.Start+untimedGrace, -1
		}
		if _, err := s.trigger(e, 0).MarshalText(); err != nil {
			return nil, fmt.Errorf("activation %d cannot be written: %w", i+1, err)
		}
		s.all = append(s.all, e)
	}
	slices.SortStableFunc(s.all, func(a, b *entry) int { return cmp.Compare(a.Start, b.Start) })
	separate(s.all)
	s.waiting = slices.SortedStableFunc(slices.Values(s.all), func(a, b *entry) int { return cmp.Compare(a.due, b.due) })
	return s, nil
}

// separate keeps apart the triggers of activations with one target. A receiver
// takes a new time for a pending target as a change of plan (A/105 6.2.1), so
// each is announced only after the one before has started.
func separate(byStart []*entry) {
	latest := map[trigger.Event]*entry{}
	for _, e := range byStart {
		if before := latest[e.Event]; before != nil && before.Start < e.Start {
			e.due = max(e.due, (before.Start+e.Start)/2)
			before.until = min(before.until, e.due)
		}
		latest[e.Event] = e
	}
}

// next returns what to begin sending now, if anything is due. A nil entry stands
// for a time base. The first time base comes before all else, and then the first
// trigger of each activation, time bases, and repeats.
func (s *schedule) next(now time.Duration) (e *entry, due bool) {
	for len(s.waiting) > 0 && s.waiting[0].due <= now {
		s.open, s.waiting = append(s.open, s.waiting[0]), s.waiting[1:]
	}
	s.open = slices.DeleteFunc(s.open, func(e *entry) bool { return !e.usefulAt(now) })
	var first, repeat *entry
	for _, e := range s.open {
		switch {
		case !e.sent && (first == nil || e.Start < first.Start):
			first = e
		case e.sent && e.due <= now && (repeat == nil || e.due < repeat.due):
			repeat = e
		}
	}
	switch {
	case first != nil && s.timeBases > 0:
		return first, true
	case s.timeBase <= now:
		return nil, true
	}
	return repeat, repeat != nil
}

// usefulAt reports whether a receiver has a use for a trigger that arrives then.
func (e *entry) usefulAt(arrival time.Duration) bool {
	if e.sent {
		return arrival <= e.until
	}
	return !e.HasEnd || arrival <= e.End
}

// trigger returns the trigger for what next returned.
func (s *schedule) trigger(e *entry, arrival time.Duration) trigger.Trigger {
	t := s.base
	if e != nil {
		t.Event, t.HasEvent = e.Event, true
	}
	switch {
	case s.untimed:
	case e == nil:
		t.MediaTime, t.HasMediaTime = arrival%(trigger.MaxMediaTime+time.Millisecond), true
	default:
		t.EventTime, t.HasEventTime = e.Start, true
	}
	return t
}

// commit reports whether to send what next returned, given when it would
// arrive. If so, it counts as sent. If not, next does not return it again.
func (s *schedule) commit(e *entry, now, arrival time.Duration) bool {
	switch {
	case e == nil:
		s.timeBases++
		s.timeBase = now + s.interval - (now-s.begin)%s.interval
	case !e.usefulAt(arrival):
		s.open = slices.DeleteFunc(s.open, func(other *entry) bool { return other == e })
		return false
	default:
		s.activations++
		e.late = e.late || !e.sent && arrival > e.deadline
		e.sent, e.due = true, now+s.interval
	}
	return true
}

func (s *schedule) report(r *Report) {
	r.TimeBases, r.Activations = s.timeBases, s.activations
	for _, e := range s.all {
		if !e.sent {
			r.Missed = append(r.Missed, e.Activation)
		} else if e.late {
			r.Late = append(r.Late, e.Activation)
		}
	}
}
