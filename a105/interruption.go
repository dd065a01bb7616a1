package a105

import (
	"cmp"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// interrupt notes that the segment has left the air, or may have.
func (s *schedule) interrupt() {
	if !s.interrupted {
		s.interrupted, s.stale = true, s.count
	}
}

// close makes closing entries of all that is due by c, or will be within
// maxOverrun. They need no Media Time, which the segment is about to lose.
func (s *schedule) close(c *clock, now time.Time) {
	m := c.read(now)
	for _, en := range s.timed.entries {
		if late := ahead(m, en.trigger.EventTime); -maxOverrun <= late && late <= en.window && !s.history.settled(en) {
			closing := *en
			closing.due = now.Add(-late)
			s.immediate = append(s.immediate, &closing)
		}
	}
	for _, en := range s.immediate {
		en.closing = true
	}
	slices.SortFunc(s.immediate, func(a, b *entry) int { return cmp.Or(a.due.Compare(b.due), cmp.Compare(a.order, b.order)) })
	s.immediate = slices.Clone(s.immediate[max(len(s.immediate)-maxClosing, 0):])
}

// dropOverdue drops the entries that were due before the interruption and have
// yet to fire.
func (s *schedule) dropOverdue() {
	s.immediate = slices.DeleteFunc(s.immediate, func(en *entry) bool { return en.closing || en.order <= s.stale })
}

// keepRepeat keeps a copy of en in s.repeats, if the segment is interrupted.
func (s *schedule) keepRepeat(en *entry) {
	if !s.interrupted || len(s.repeats) >= maxPending {
		return
	}
	if s.repeats == nil {
		s.repeats = map[trigger.Event]*entry{}
	}
	s.repeats[en.trigger.Event] = new(*en)
}

// restart begins a new airing. Of the last, nothing stays.
func (s *schedule) restart() {
	s.history = history{}
	s.dropTriggers(func(en *entry) bool { return en.order <= s.stale })
}

// resume goes on with the airing from Media Time m. What fired from m on did so
// while something else was on air, and is to fire again.
func (s *schedule) resume(m time.Duration) {
	s.history.forgetFrom(m)
	s.dropTriggers(func(en *entry) bool { return en.order <= s.stale && ahead(en.trigger.EventTime, m) < 0 })
}

// dropTriggers removes the pending triggers with a time that match.
func (s *schedule) dropTriggers(match func(*entry) bool) {
	for _, en := range slices.Clone(s.timed.entries) {
		if en.source != FromAMT && match(en) {
			s.remove(en)
		}
	}
}

// endInterruption notes that a time base has shown the segment to be on air. Each
// repeat whose cue has been forgotten is queued, as a new time for its event.
func (s *schedule) endInterruption() {
	for event, en := range s.repeats {
		if s.history.outcome(en.cue()) == untried {
			s.retime(event, &clock{}, []trigger.Trigger{en.trigger}) // nothing was due when it came
			if s.pending[en.cue()] == nil {
				s.push(en)
			}
		}
	}
	s.interrupted, s.stale, s.repeats = false, 0, nil
}
