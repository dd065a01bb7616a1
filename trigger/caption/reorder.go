package caption

import (
	"slices"
	"time"
)

// maxHeld bounds the pictures that wait. A decoder reorders at most 16 frames, or
// 32 fields; this is four times that.
const maxHeld = 128

// A Picture is cc_data with the time at which it is presented.
type Picture struct {
	Time   time.Duration
	CCData []byte
}

// A Reorderer turns decoding order into presentation order. Pictures of equal
// time keep their order. The zero value is ready for use.
type Reorderer struct {
	held     []Picture // by time
	released []Picture
	spare    [][]byte
	decoded  time.Duration
}

// Push takes a copy of the next picture in decoding order, and returns those
// that no later one can precede. They are valid until the next call.
//
// The time at which p is decoded is its DTS, or else p.Time. If that is not
// known, pass a time that is surely no later, such as a second before p.Time
// and never less than before. When it runs backward, as at a splice, all that
// was held comes out first; the caller undoes the wrap of a 33-bit clock. Past
// 128 held pictures, the earliest comes out.
func (r *Reorderer) Push(decoded time.Duration, p Picture) []Picture {
	r.recycle()
	if decoded < r.decoded {
		r.release(len(r.held))
	}
	r.decoded = decoded

	var buffer []byte
	if n := len(r.spare) - 1; n >= 0 {
		buffer, r.spare = r.spare[n], r.spare[:n]
	}
	p.CCData = append(buffer[:0], p.CCData...)
	r.held = slices.Insert(r.held, r.heldUntil(p.Time), p)
	r.release(max(r.heldUntil(decoded), len(r.held)-maxHeld))
	return r.released
}

// Flush returns all that is held, at the end of a stream. The pictures are
// valid until the next call.
func (r *Reorderer) Flush() []Picture {
	r.recycle()
	r.release(len(r.held))
	return r.released
}

// heldUntil counts the held pictures that are presented no later than t.
func (r *Reorderer) heldUntil(t time.Duration) int {
	n := len(r.held)
	for n > 0 && r.held[n-1].Time > t {
		n--
	}
	return n
}

func (r *Reorderer) release(n int) {
	r.released = append(r.released, r.held[:n]...)
	r.held = slices.Delete(r.held, 0, n)
}

func (r *Reorderer) recycle() {
	for _, p := range r.released {
		r.spare = append(r.spare, p.CCData)
	}
	r.released = r.released[:0]
}
