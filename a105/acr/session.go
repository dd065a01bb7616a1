package acr

import (
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	maxQueued = 1024    // lines that wait for one receiver
	maxSent   = 1 << 12 // activations remembered for one receiver

	// maxDrift is how far a receiver's Media Time may stray before it is set again.
	maxDrift = 250 * time.Millisecond
)

// A session is what an event-driven receiver has been told (A/105 C.4).
// Its lock is taken after the Ingest's.
type session struct {
	out      stream.Sink[string]
	allBases bool // the receiver wants the Time Base Trigger of every frame

	mu      sync.Mutex
	started bool
	frame   Frame           // the last recognised; zero after a Null
	base    trigger.Trigger // the last Time Base Trigger sent
	baseAt  time.Duration   // by the receiver's clock
	sent    map[trigger.Trigger]bool
}

// submit sends s what is new in the record of frame f, which its receiver sampled
// at the given time. It holds the Ingest's lock throughout, so that an activation
// is either in the record or pushed after it, and is never missed.
func (in *Ingest) submit(s *session, f Frame, at time.Duration) {
	in.mu.RLock()
	defer in.mu.RUnlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	r := in.segments[f.Locator].record(f.MediaTime)
	if len(r.Triggers) == 0 {
		if s.started && s.frame.Locator == "" {
			return
		}
		s.frame, s.base = Frame{}, trigger.Trigger{}
	} else {
		r.Triggers = s.unsent(r.Triggers[0], r.Triggers[1:], at)
		if len(r.Triggers) == 0 {
			return
		}
	}
	s.started = true
	s.out.Send(strconv.FormatInt(at.Milliseconds(), 10) + " " + r.String())
}

// unsent returns the triggers that the receiver needs, and notes that it has them.
func (s *session) unsent(base trigger.Trigger, activations []trigger.Trigger, at time.Duration) []trigger.Trigger {
	var unsent []trigger.Trigger
	s.frame = Frame{base.Locator, base.MediaTime}
	drift := since(base.MediaTime, s.base.MediaTime+at-s.baseAt)
	if base.Locator != s.base.Locator || drift < -maxDrift {
		s.sent = nil // When Media Time goes back, the segment may be on air again.
	}
	if s.allBases || base.Locator != s.base.Locator || base.ContentID != s.base.ContentID ||
		base.Version != s.base.Version || base.HasVersion != s.base.HasVersion || drift.Abs() > maxDrift {
		s.base, s.baseAt = base, at
		unsent = append(unsent, base)
	}
	// If one time of an event is new, send all its times. The engine would take a
	// single one as a replacement for the others.
	fresh := map[trigger.Event]bool{}
	for _, t := range activations {
		fresh[t.Event] = fresh[t.Event] || !s.sent[t]
	}
	for _, t := range activations {
		if fresh[t.Event] {
			unsent = append(unsent, t)
			s.markSent(t)
		}
	}
	return unsent
}

// push sends a late activation at once, if the receiver is viewing its segment.
func (s *session) push(seg *segment, t trigger.Trigger) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.frame.Locator != t.Locator {
		return
	}
	r := seg.record(s.frame.MediaTime)
	r.Triggers = slices.DeleteFunc(r.Triggers[1:], func(o trigger.Trigger) bool { return o.Event != t.Event || o == t })
	r.Triggers = append(r.Triggers, t)
	s.markSent(t)
	s.out.Send("- " + r.String())
}

// markSent records that t was sent. A full record is emptied, which is harmless:
// the receiver ignores repeats.
func (s *session) markSent(t trigger.Trigger) {
	if s.sent == nil || len(s.sent) >= maxSent {
		s.sent = map[trigger.Trigger]bool{}
	}
	s.sent[t] = true
}
