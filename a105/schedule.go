package a105

import (
	"container/heap"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

const (
	// maxPending bounds a segment's waiting Activation Triggers.
	maxPending = 1 << 16

	// maxClosing bounds the activations that a segment keeps when it ends.
	maxClosing = 256

	// maxDrift is how far Media Time may move from the queue's origin before the
	// queue is sorted again.
	maxDrift = 24 * time.Hour

	// forever is the window of an activation that has no end.
	forever = period
)

// An entry is an activation that has yet to fire.
type entry struct {
	trigger trigger.Trigger
	source  Source
	due     time.Time     // for an entry of schedule.immediate
	window  time.Duration // how late it may fire
	order   uint64        // of arrival, to break ties
	index   int           // in the queue

	// closing marks an entry that was due when its segment left the air, or just
	// after. It may only kill or suspend an application.
	closing bool
}

func (en *entry) cue() cue { return cue{en.trigger.Event, en.trigger.EventTime} }

// is reports whether t asks for the same activation.
func (en *entry) is(t trigger.Trigger) bool {
	return t.HasEventTime && en.cue() == cue{t.Event, t.EventTime} && t.Locator == en.trigger.Locator
}

// A schedule holds a segment's activations and says which is next. It knows
// nothing of timers or tables.
type schedule struct {
	immediate []*entry // triggers with no time, and closing entries, in order
	timed     queue    // triggers with a time, and the activations of the AMT
	count     uint64   // entries added so far; the source of entry.order

	history history

	// pending indexes the entries of timed that came from triggers. Of those,
	// replaceable holds the ones that a new time for their event may replace.
	pending     map[cue]*entry
	replaceable map[trigger.Event][]*entry

	// missed holds the activations of the AMT whose end passed before they fired.
	// They are queued again if Media Time jumps back.
	missed []*entry

	// interrupted is set from when the segment leaves the air, or may have, until
	// its next time base. Entries of an order up to stale were added before that.
	interrupted bool
	stale       uint64

	// repeats holds the triggers of an interruption whose cue had fired. They may
	// be meant for the next airing, which only the next time base can tell.
	repeats map[trigger.Event]*entry
}

// add queues an Activation Trigger, and reports false if there is no room for it.
// One with a new time replaces the triggers of its event that are not yet due by
// c, except those in sameFrame.
func (s *schedule) add(r TriggerReceived, c *clock, sameFrame ...trigger.Trigger) bool {
	t := r.Trigger
	s.count++
	en := &entry{trigger: t, source: r.Source, due: r.Time, window: forever, order: s.count}
	if t.HasEventTime {
		if old := s.pending[en.cue()]; old != nil {
			if old.order <= s.stale { // it now belongs to the coming airing too
				old.order = en.order
				heap.Fix(&s.timed, old.index)
			}
			return true
		}
		switch s.history.outcome(en.cue()) {
		case fired:
			s.keepRepeat(en)
			return true
		case untried:
			delete(s.repeats, t.Event)
			s.retime(t.Event, c, sameFrame)
		default: // a repeat gets another try, and re-times nothing
			s.keepRepeat(en)
		}
	}
	if s.waiting() >= maxPending {
		return false
	}
	if !t.HasEventTime {
		s.immediate = append(s.immediate, en)
		return true
	}
	s.push(en)
	return true
}

// retime removes the triggers of event, except those in sameFrame and those that
// are due by c. The due ones wait only for their TPT, and are never replaced.
func (s *schedule) retime(event trigger.Event, c *clock, sameFrame []trigger.Trigger) {
	entries := s.replaceable[event]
	delete(s.replaceable, event)
	for _, en := range entries {
		switch {
		case c.set && ahead(c.read(time.Now()), en.trigger.EventTime) >= 0:
		case slices.ContainsFunc(sameFrame, en.is):
			s.replaceable[event] = append(s.replaceable[event], en)
		default:
			s.remove(en)
		}
	}
}

// push queues a trigger that has a time.
func (s *schedule) push(en *entry) {
	if s.pending == nil {
		s.pending, s.replaceable = map[cue]*entry{}, map[trigger.Event][]*entry{}
	}
	s.pending[en.cue()] = en
	s.replaceable[en.trigger.Event] = append(s.replaceable[en.trigger.Event], en)
	heap.Push(&s.timed, en)
}

// replaceAMT puts entries in the place of those of the last AMT.
func (s *schedule) replaceAMT(entries []*entry) {
	s.missed = nil
	s.timed.entries = slices.DeleteFunc(s.timed.entries, func(en *entry) bool { return en.source == FromAMT })
	for _, en := range entries {
		s.count++
		en.order = s.count
		s.timed.entries = append(s.timed.entries, en)
	}
	s.timed.sort(s.timed.origin)
}

// requeueMissed queues again the missed activations whose end is not past at
// Media Time m.
func (s *schedule) requeueMissed(m time.Duration) {
	s.missed = slices.DeleteFunc(s.missed, func(en *entry) bool {
		if ahead(m, en.trigger.EventTime) > en.window {
			return false
		}
		heap.Push(&s.timed, en)
		return true
	})
}

// peek returns the next activation, if any, and how long it has been due. That
// is negative if its time has yet to come.
func (s *schedule) peek(c *clock, now time.Time) (en *entry, late time.Duration) {
	if c.set {
		en, late = s.first(c.read(now))
	}
	if c.stopped && late < 0 {
		en = nil // a stopped clock will not reach it
	}
	if len(s.immediate) > 0 {
		im := s.immediate[0]
		waited := now.Sub(im.due)
		if en == nil || waited > late || waited == late && im.order < en.order {
			return im, waited
		}
	}
	return en, late
}

// done removes what peek has just returned, and remembers what came of it.
func (s *schedule) done(en *entry, o outcome) {
	if en.trigger.HasEventTime && !en.closing {
		s.pop()
	} else {
		s.immediate[0] = nil
		s.immediate = s.immediate[1:]
	}
	if en.trigger.HasEventTime && o != untried {
		s.history.record(en.cue(), o)
	}
}

// waiting counts the Activation Triggers that have yet to fire.
func (s *schedule) waiting() int { return len(s.immediate) + len(s.pending) }

// first returns the earliest timed activation that can still fire, if any, and
// how far Media Time m is past it.
func (s *schedule) first(m time.Duration) (*entry, time.Duration) {
	if ahead(m, s.timed.origin).Abs() > maxDrift {
		s.timed.sort(m)
	}
	for s.timed.Len() > 0 {
		en := s.timed.entries[0]
		late := ahead(m, en.trigger.EventTime)
		switch {
		case s.history.settled(en):
			s.pop()
		case late >= 0 && late.Truncate(time.Millisecond) > en.window:
			s.missed = append(s.missed, s.pop())
		default:
			return en, late
		}
	}
	return nil, 0
}

func (s *schedule) pop() *entry {
	en := s.timed.entries[0]
	s.remove(en)
	return en
}

func (s *schedule) remove(en *entry) {
	heap.Remove(&s.timed, en.index)
	if en.source == FromAMT {
		return
	}
	delete(s.pending, en.cue())
	event := en.trigger.Event
	s.replaceable[event] = slices.DeleteFunc(s.replaceable[event], func(o *entry) bool { return o == en })
	if len(s.replaceable[event]) == 0 {
		delete(s.replaceable, event)
	}
}
