package a105

import (
	"maps"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// maxFired is how many activations a segment remembers at the least. It is more
// than the largest AMT holds.
const maxFired = 1 << 18

// A cue identifies an activation by its event and Media Time. Each cue fires once
// in an airing, even if the captions, the AMT and the live server all ask for it.
type cue struct {
	event trigger.Event
	at    time.Duration
}

// An outcome is what came of a cue when it fell due.
type outcome uint8

const (
	untried  outcome = iota
	notFound         // the TPT lacked its event or its version
	withheld         // parental control, or its segment's end, kept it from every screen
	refused          // it was reported, but this receiver's application may not run
	fired
)

// A history holds the outcomes of an airing's cues. When recent is full it
// replaces older, which drops the oldest cues all at once.
type history struct{ recent, older map[cue]outcome }

func (h *history) outcome(c cue) outcome { return max(h.recent[c], h.older[c]) }

// record notes an outcome, unless c has got further before.
func (h *history) record(c cue, o outcome) {
	o = max(o, h.outcome(c))
	if h.recent == nil || len(h.recent) >= maxFired {
		h.recent, h.older = map[cue]outcome{}, h.recent
	}
	h.recent[c] = o
}

// settled reports whether en needs no try. A trigger may retry any cue that has not
// fired. An AMT is queued again whenever the tables change or the segment returns,
// which is no reason to make up for what was withheld or refused.
func (h *history) settled(en *entry) bool {
	o := h.outcome(en.cue())
	return o == fired || en.source == FromAMT && o > notFound
}

// forgetFrom forgets the cues at and after Media Time m.
func (h *history) forgetFrom(m time.Duration) {
	notBefore := func(c cue, _ outcome) bool { return ahead(c.at, m) >= 0 }
	maps.DeleteFunc(h.recent, notBefore)
	maps.DeleteFunc(h.older, notBefore)
}
