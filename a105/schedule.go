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

	// maxFired is how many activations a segment remembers at the least. It is
	// more than the largest AMT holds.
	maxFired = 1 << 18

	// maxDrift is how far Media Time may move from the queue's origin before the
	// queue is sorted again.
	maxDrift = 24 * time.Hour

	// forever is the window of an activation that has no end.
	forever = period
)

// A cue identifies an activation by its event and Media Time. Each cue fires
// once, even if the captions, the AMT and the live server all ask for it.
type cue struct {
	event trigger.Event
	at    time.Duration
}

// An entry is an activation that has yet to fire.
type entry struct {
	trigger trigger.Trigger
	source  Source
	arrived time.Time
	window  time.Duration // how late it may fire
	order   uint64        // of arrival, to break ties
	index   int           // in the queue
}

func (en *entry) cue() cue { return cue{en.trigger.Event, en.trigger.EventTime} }

// is reports whether t asks for the same activation.
func (en *entry) is(t trigger.Trigger) bool {
	return t.HasEventTime && en.cue() == cue{t.Event, t.EventTime} && t.Locator == en.trigger.Locator
}

// A schedule holds a segment's activations and says which is next. It knows
// nothing of timers or tables.
type schedule struct {
	immediate []*entry // triggers with no time, in order of arrival
	timed     queue    // triggers with a time, and the activations of the AMT
	count     uint64   // entries added so far; the source of entry.order

	// triggered indexes by event the entries of timed that came from triggers, so
	// that a trigger with a new time can replace them. pending counts them.
	triggered map[trigger.Event][]*entry
	pending   int

	// missed holds the activations of the AMT whose end passed before they fired.
	// They are queued again if Media Time jumps back.
	missed []*entry

	// fired and firedBefore together hold the cues that have fired. When fired is
	// full it replaces firedBefore, which drops the oldest cues all at once.
	fired, firedBefore map[cue]bool

	// offAir is set from when the segment stops being current until its next Time
	// Base Trigger. Meanwhile add queues even a cue that has fired, because the
	// segment may return as a new showing, in which the cue must fire again.
	offAir bool
}

// add queues an Activation Trigger, and reports false if there is no room for it.
// One with a time replaces the pending triggers of its event, except those in
// sameFrame.
func (s *schedule) add(t trigger.Trigger, source Source, arrived time.Time, sameFrame ...trigger.Trigger) bool {
	s.count++
	en := &entry{trigger: t, source: source, arrived: arrived, window: forever, order: s.count}
	if t.HasEventTime {
		old := s.triggered[t.Event]
		if !s.offAir && s.hasFired(en.cue()) || slices.ContainsFunc(old, func(o *entry) bool { return o.is(t) }) {
			return true
		}
		for _, o := range slices.Clone(old) {
			if !slices.ContainsFunc(sameFrame, o.is) {
				s.remove(o)
			}
		}
	}
	if s.waiting() >= maxPending {
		return false
	}
	if !t.HasEventTime {
		s.immediate = append(s.immediate, en)
		return true
	}
	if s.triggered == nil {
		s.triggered = map[trigger.Event][]*entry{}
	}
	s.triggered[t.Event] = append(s.triggered[t.Event], en)
	s.pending++
	heap.Push(&s.timed, en)
	return true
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

// clear drops all that is pending, and remembers what has fired.
func (s *schedule) clear() {
	*s = schedule{offAir: true, fired: s.fired, firedBefore: s.firedBefore}
}

// forgetFired empties the record of fired cues, so that they can fire again.
func (s *schedule) forgetFired() { s.fired, s.firedBefore = nil, nil }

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
		waited := now.Sub(im.arrived)
		if en == nil || waited > late || waited == late && im.order < en.order {
			return im, waited
		}
	}
	return en, late
}

// done removes what peek has just returned, and remembers that it fired.
func (s *schedule) done(en *entry) {
	if !en.trigger.HasEventTime {
		s.immediate[0] = nil
		s.immediate = s.immediate[1:]
		return
	}
	s.pop()
	if s.fired == nil || len(s.fired) >= maxFired {
		s.fired, s.firedBefore = map[cue]bool{}, s.fired
	}
	s.fired[en.cue()] = true
}

// waiting counts the Activation Triggers that have yet to fire.
func (s *schedule) waiting() int { return len(s.immediate) + s.pending }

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
		case s.hasFired(en.cue()):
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
	s.pending--
	event := en.trigger.Event
	s.triggered[event] = slices.DeleteFunc(s.triggered[event], func(o *entry) bool { return o == en })
	if len(s.triggered[event]) == 0 {
		delete(s.triggered, event)
	}
}

func (s *schedule) hasFired(c cue) bool { return s.fired[c] || s.firedBefore[c] }

// A queue is a heap of entries, earliest first. Media Time wraps, so times are
// compared by their distance from origin, which is kept near the present.
type queue struct {
	entries []*entry
	origin  time.Duration
}

func (q *queue) sort(origin time.Duration) {
	q.origin = origin
	for i, en := range q.entries {
		en.index = i
	}
	heap.Init(q)
}

func (q *queue) Len() int { return len(q.entries) }

func (q *queue) Less(i, j int) bool {
	a, b := q.entries[i], q.entries[j]
	if a.trigger.EventTime == b.trigger.EventTime {
		return a.order < b.order
	}
	return ahead(a.trigger.EventTime, q.origin) < ahead(b.trigger.EventTime, q.origin)
}

func (q *queue) Swap(i, j int) {
	q.entries[i], q.entries[j] = q.entries[j], q.entries[i]
	q.entries[i].index, q.entries[j].index = i, j
}

func (q *queue) Push(x any) {
	en := x.(*entry)
	en.index = len(q.entries)
	q.entries = append(q.entries, en)
}

func (q *queue) Pop() any {
	last := len(q.entries) - 1
	en := q.entries[last]
	q.entries[last] = nil
	q.entries = q.entries[:last]
	return en
}
