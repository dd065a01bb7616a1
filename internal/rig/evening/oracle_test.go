package evening

import (
	"fmt"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger/live"
)

// slack is how late a firing may be with no reason.
const slack = 50 * ms

// A span is a stretch of the evening, both ends included.
type span struct{ from, to time.Duration }

func (s span) has(at time.Duration) bool { return s.from <= at && at <= s.to }
func (s span) meets(o span) bool         { return s.from <= o.to && o.from <= s.to }

// A want is one firing of a cue that the viewer must or may see.
type want struct {
	cue
	span
	required bool
	revised  bool // it must have the data of version 2
	seen     bool
}

// An oracle says what the viewer should see. It knows the schedule, how soon
// news can reach a receiver, and what has been seen. It knows nothing of what
// the engine remembers.
type oracle struct {
	evening
	slots   []slot
	firings []firing
}

// judge returns what is wrong with the record of an evening, and how many
// required firings were checked.
func judge(e evening, r record) (faults []string, required int) {
	o := oracle{e, e.layOut(), r.firings}
	var wants []want
	for _, s := range o.slots {
		for _, c := range e.cues {
			if c.segment == s.segment {
				wants = append(wants, o.wants(s, c)...)
			}
		}
	}
	faults = slices.Clone(r.faults)
	for _, f := range r.firings {
		switch w := match(wants, f); {
		case w == nil:
			faults = append(faults, fmt.Sprintf("unwanted: %s 1.%d fired at %v", f.segment, f.event, f.at))
		case w.revised && f.data != "2":
			faults = append(faults, fmt.Sprintf("old data: %v at %v", w.cue, f.at))
		}
	}
	for _, w := range wants {
		if w.required {
			required++
			if !w.seen {
				faults = append(faults, fmt.Sprintf("missed: %v, due from %v to %v", w.cue, w.from, w.to))
			}
		}
	}
	for _, l := range r.looks {
		if fault := o.judgeLook(l); fault != "" {
			faults = append(faults, fmt.Sprintf("%s, at %v", fault, l.at))
		}
	}
	return faults, required
}

// match marks the want that a firing answers: a required one if there is one,
// and the one that ends first.
func match(wants []want, f firing) (best *want) {
	for i := range wants {
		w := &wants[i]
		if w.seen || w.segment != f.segment || w.event != f.event || !w.has(f.at) {
			continue
		}
		if best == nil || w.required && !best.required || w.required == best.required && w.to < best.to {
			best = w
		}
	}
	if best != nil {
		best.seen = true
	}
	return best
}

// known returns when the receiver has surely been told that a slot is on.
func (o oracle) known(s slot) time.Duration {
	switch {
	case s.segment == "":
		return never
	case o.input.acr():
		return s.start + samplePeriod
	case o.input == captions:
		return s.start + s.lead
	}
	first := never
	for _, c := range o.cues {
		if at := sendings(o.slots, s, c); len(at) > 0 {
			first = min(first, at[0])
		}
	}
	return first
}

// replaced returns when the receiver has surely been told that a slot is over.
// Until then it can only think that the segment goes on.
func (o oracle) replaced(s slot) time.Duration {
	at := never
	for _, next := range o.slots {
		if next.start >= s.end {
			at = min(at, o.known(next))
		}
	}
	return at
}

// over returns when it is too late for a cue of a slot's showing: when the last
// airing has been replaced. A kill still clears up until the next showing.
func (o oracle) over(s slot, c cue) (at time.Duration) {
	for _, other := range o.slots {
		switch {
		case other.showing == s.showing && c.kill:
			at = never
		case other.showing == s.showing:
			at = o.replaced(other) + sec + o.approval()
		case other.segment == s.segment && other.showing > s.showing:
			at = min(at, o.known(other)+o.approval())
		}
	}
	return at
}

// overrun returns the positions that a receiver may take for part of a slot,
// though its pictures are over.
func (o oracle) overrun(s slot) span { return span{s.end, o.replaced(s) + sec} }

// firedInBreak reports whether a cue may have fired in an overrun of its
// showing. If it is then due before the receiver knows that the show is back,
// it cannot be told from one that fired in its place.
func (o oracle) firedInBreak(s slot, c cue) bool {
	return slices.ContainsFunc(o.slots, func(before slot) bool {
		return before.showing == s.showing && before.start < s.start && o.overrun(before).has(before.when(c.at))
	})
}

// revising returns when a segment's version 2 is announced, when the receiver
// has surely heard of it, and when it has had time to fetch it. A receiver may
// wait between tries for somewhat longer than it has waited so far.
func (o oracle) revising(of segment) (announced, heard, held time.Duration) {
	announced, lag := revision(o.slots, of)
	heard = announced
	if o.input.acr() {
		heard += samplePeriod
	}
	held = heard + 2*o.latency
	if lag > 0 {
		held += 2*lag + 10*sec
	}
	return announced, heard, held
}

// restricted returns the span in which the viewer lets no application run.
func restricted(s slot) span {
	if s.act != denies && s.act != blocks {
		return span{never, never}
	}
	return span{s.start + s.actAt, s.start + s.actAt + s.actFor}
}

// arrivals returns the spans in which news of a cue surely reaches the receiver.
func (o oracle) arrivals(s slot, c cue, ready time.Duration) (arrivals []span) {
	if c.route.amt() || c.route == byIngestAMT && (c.lasts > 0 || s.when(c.at) > o.known(s)) {
		arrivals = append(arrivals, span{s.start, o.known(s)})
	}
	announced, _, _ := o.revising(c.segment)
	queued := slices.ContainsFunc(o.cues, func(held cue) bool { return held.segment == c.segment && held.route == byHeldLive })
	for _, at := range sendings(o.slots, s, c) {
		switch {
		case c.added && at < announced:
		case c.route.band() && o.input.acr():
			arrivals = append(arrivals, span{at, at + samplePeriod})
		case c.route.band():
			arrivals = append(arrivals, span{at, at})
		case at <= ready: // the receiver may not have reached the live server yet
		case c.route == byLive && queued: // a feed keeps its order, so it waits behind the held triggers
		case o.mode == live.ShortPolling:
			arrivals = append(arrivals, span{at, at + pollPeriod})
		default:
			arrivals = append(arrivals, span{at, at})
		}
	}
	return arrivals
}

// wants returns the firings of a cue that a slot calls for or excuses.
func (o oracle) wants(s slot, c cue) []want {
	due := s.when(c.at)
	announced, heard, held := o.revising(c.segment)
	clearsUp := c.at == clearUp
	switch {
	case due < s.start:
		return nil
	case due >= s.end && !clearsUp:
		if !o.overrun(s).has(due) {
			return nil
		}
		if c.kill {
			// One that clears up after its segment does not wait out a pause.
			return []want{{cue: c, span: span{max(s.end, due-sec), o.over(s, c)}}}
		}
		return []want{{cue: c, span: span{due, o.overrun(s).to + o.approval()}}}
	}

	// A cue that cannot be relied on may still fire, once, while its showing lasts.
	w := want{cue: c, span: span{due, o.over(s, c)}, revised: due > heard}
	if due < o.known(s) && o.firedInBreak(s, c) {
		return []want{w}
	}
	ready := o.known(s) + 2*o.latency
	if announced < s.start {
		ready = max(ready, held)
	}
	arrivals := o.arrivals(s, c, ready)
	for len(arrivals) > 0 {
		latest := max(due, arrivals[0].to, ready)
		if latest >= announced {
			latest = max(latest, held)
		}
		window := span{due, latest + o.approval() + slack}
		if closed := restricted(s); window.meets(closed) && arrivals[0].from < closed.to {
			// It fell while applications were off. Only a later trigger makes up for it.
			arrivals = slices.DeleteFunc(arrivals, func(a span) bool { return a.from < closed.to })
			continue
		}
		if clearsUp && latest == due || window.to < s.end && !o.mayLapse(s, c, window) {
			w.span, w.required = window, true
		}
		break
	}
	return []want{w}
}

// mayLapse reports whether a cue that has to wait can lose its point meanwhile.
func (o oracle) mayLapse(s slot, c cue, window span) bool {
	expires := c.lasts > 0 && window.to > window.from+c.lasts
	// With no time base, a second use of an event looks like a new time for the first.
	retimed := window.from < o.known(s) && slices.ContainsFunc(o.cues, func(other cue) bool {
		return other.segment == c.segment && other.event == c.event && other.at != c.at
	})
	// An application may be killed before the viewer has approved it.
	killed := o.asks && !c.kill && slices.ContainsFunc(o.firings, func(f firing) bool {
		return f.kill && f.segment == c.segment && window.has(f.at)
	})
	return expires || retimed || killed
}

func (o oracle) approval() time.Duration {
	if o.asks {
		return approvalDelay
	}
	return 0
}

func (o oracle) judgeLook(l look) string {
	s := o.slots[slices.IndexFunc(o.slots, func(s slot) bool { return s.holds(l.at) })]
	closed := restricted(s)
	switch {
	case closed.has(l.at) && l.active != "":
		return fmt.Sprintf("wrong screen: %s runs against the viewer's wish", l.active)
	case l.at < o.known(s):
		return ""
	case l.current != s.segment:
		return fmt.Sprintf("wrong segment: %q is current during %s", l.current, s.segment)
	case o.input != bareCaptions && s.when(l.mediaTime) != l.at:
		return fmt.Sprintf("wrong Media Time: %v during %s", l.mediaTime, s.segment)
	case !closed.has(l.at) && l.active != appURL(s.segment) && o.shouldShow(s, l.at):
		return fmt.Sprintf("wrong screen: %q in place of the application of %s", l.active, s.segment)
	}
	return ""
}

// shouldShow reports whether a slot's application must be on the screen.
func (o oracle) shouldShow(s slot, at time.Duration) bool {
	since, closed := o.known(s), restricted(s)
	if s.segment != directShow {
		// It is if it was executed, and nothing has ended it.
		for _, f := range slices.Backward(o.firings) {
			if f.at <= at && f.segment == s.segment {
				return !f.kill && f.at > since && !closed.meets(span{f.at, at})
			}
		}
		return false
	}
	if closed.from < at {
		// It starts again with the next trigger.
		since = closed.to + samplePeriod
		if o.input == captions {
			since = never
			for _, t := range s.timeBases() {
				if t > closed.to {
					since = min(since, t)
				}
			}
		}
	}
	if s.spread {
		since += directSpread
	}
	return at > since+o.approval()
}
