package natsfeed

import (
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger/live"
)

// A history is a run of the stream's messages. Its elements are never
// overwritten, so copies of it may share them.
type history struct {
	start   live.Cursor // before entries[0]
	entries []live.Entry
	ids     []string // of each entry's publication
}

func (h *history) end() live.Cursor {
	return live.Cursor{Epoch: h.start.Epoch, Seq: h.start.Seq + uint64(len(h.entries))}
}

// reaches reports whether the history has come as far as c.
func (h *history) reaches(c live.Cursor) bool {
	return c.Epoch == h.start.Epoch && c.Seq <= h.end().Seq
}

// holds reports whether the history has every entry from c to its end.
func (h *history) holds(c live.Cursor) bool { return h.reaches(c) && c.Seq >= h.start.Seq }

// forget drops the messages up to and including seq.
func (h *history) forget(seq uint64) {
	if seq > h.start.Seq {
		n := min(seq-h.start.Seq, uint64(len(h.entries)))
		h.start.Seq, h.entries, h.ids = seq, h.entries[n:], h.ids[n:]
	}
}

// mediaTime returns the Media Time of the last entry that has one.
func (h *history) mediaTime() (time.Duration, bool) {
	for _, e := range slices.Backward(h.entries) {
		if e.HasMediaTime {
			return e.MediaTime, true
		}
	}
	return 0, false
}
