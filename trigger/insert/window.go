package insert

import (
	"bytes"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

const (
	// lookAhead is how long a receiver waits for the second half of a trigger
	// (A/105 D.3).
	lookAhead = 2 * time.Second
	// maxPictures is twice the look ahead at 120 pictures a second.
	maxPictures = 480
	// shortestPeriod is assumed until the picture rate is known. It is that of the
	// highest common rate, at which a picture has the least room.
	shortestPeriod = time.Second / 60
)

// A window holds the coming pictures in presentation order, and fills their
// captions. A trigger takes a few pictures, so it is first tried on copies of
// them. That shows whether it would arrive whole, and when.
type window struct {
	plan          *schedule
	start, length time.Duration // of the segment

	pictures []*picture
	encoder  caption.Encoder
	busy     int  // pictures until the last trigger has arrived
	lossy    bool // whether pictures may be missing

	// Of the last picture that was filled:
	timed   bool // whether the next is on the same clock
	begun   bool // whether there is one
	pts     time.Duration
	cadence mpegts.Cadence
	elapsed time.Duration // since the first
}

func newWindow(plan *schedule, cfg Config) *window {
	return &window{plan: plan, start: cfg.Start, length: cfg.Length, cadence: mpegts.Cadence{Assumed: shortestPeriod}}
}

// add takes the next picture in decoding order.
func (w *window) add(p *picture, pes mpegts.PES) {
	if pes.Jump {
		w.flush()
	}
	if !pes.Stamped && !w.timed && len(w.pictures) == 0 {
		p.span.release() // Its time is unknown.
		return
	}
	i := len(w.pictures)
	for i > 0 && w.pictures[i-1].pts > p.pts {
		i--
	}
	w.pictures = slices.Insert(w.pictures, i, p)
	for len(w.pictures) > maxPictures || len(w.pictures) > 0 && w.pictures[0].pts+lookAhead <= pes.DTS {
		w.advance()
	}
}

// flush fills all pictures, at the end of the stream or of its clock.
func (w *window) flush() {
	for len(w.pictures) > 0 {
		w.advance()
	}
	w.timed = false
}

// advance fills the first picture, and lets its packets go.
func (w *window) advance() {
	p := w.pictures[0]
	step := w.cadence.Period() // Time goes on across a splice.
	if w.timed {
		step = max(p.pts-w.pts, 0)
	}
	if w.begun {
		w.elapsed += step
	}
	if w.timed && step > 0 {
		w.cadence.Add(step)
	}
	w.begun, w.timed, w.pts = true, true, p.pts

	if w.busy == 0 && w.inSegment(p) {
		w.send(step)
	}
	w.busy = max(w.busy-1, 0)
	p.finish(p.fill(&w.encoder, step))
	w.pictures = slices.Delete(w.pictures, 0, 1)
}

// offset returns how far into the segment a picture of the window is.
func (w *window) offset(p *picture) time.Duration { return w.elapsed + p.pts - w.pts - w.start }

func (w *window) inSegment(p *picture) bool {
	return w.offset(p) >= 0 && (w.length == 0 || w.offset(p) < w.length)
}

func (w *window) mediaTime(i int) time.Duration {
	return (w.plan.begin + w.offset(w.pictures[i])).Truncate(time.Millisecond)
}

// send queues the trigger that is due, if there is one and it would arrive. The
// first picture comes step after the one before.
func (w *window) send(step time.Duration) {
	now := w.mediaTime(0)
	for {
		e, due := w.plan.next(now)
		if !due {
			return
		}
		command, arrival, ok := w.compose(e, step)
		if !ok {
			return
		}
		if w.plan.commit(e, now, w.mediaTime(arrival)) {
			_ = w.encoder.Add(command) // Its clone took the command.
			w.busy = arrival + 1
			return
		}
	}
}

// compose returns a trigger and the picture at which it would arrive. A time base
// states that picture's time, whose digits may in turn move the arrival.
func (w *window) compose(e *entry, step time.Duration) (command caption.Command, arrival int, ok bool) {
	for range 3 {
		text := w.plan.trigger(e, w.mediaTime(arrival)).String()
		command = caption.Command{ID: caption.TDOTrigger, ProgramRelated: true, Data: []byte(text)}
		assumed := arrival
		if arrival, ok = w.try(command, step); !ok || e != nil || arrival == assumed {
			return command, arrival, ok
		}
	}
	return command, 0, false
}

// try plays a receiver of the coming pictures with a command added, and returns
// the picture at which it arrives. The command fails if it meets a damaged or
// missing picture or the segment's end, splits a command that is in the stream
// already, or delays captions past the last picture.
func (w *window) try(command caption.Command, step time.Duration) (arrival int, ok bool) {
	encoder := w.encoder.Clone()
	if encoder.Add(command) != nil {
		return 0, false
	}
	var receiver caption.Decoder
	arrival, sending := -1, true
	for i, p := range w.pictures {
		if p.pts > w.pts+lookAhead {
			break
		}
		if i > 0 {
			step = p.pts - w.pictures[i-1].pts
		}
		if sending && (p.damaged || i > 0 && w.lossy && w.cadence.Skips(step)) {
			return 0, false
		}
		for _, ccData := range p.fill(encoder, step) {
			commands, _ := receiver.Decode(p.pts, ccData) // A command that is cut does not arrive.
			if sending && slices.ContainsFunc(commands, func(c caption.Command) bool { return bytes.Equal(c.Data, command.Data) }) {
				arrival = i
			}
		}
		sending = sending && encoder.Pending()
	}
	return arrival, !sending && arrival >= 0 && w.inSegment(w.pictures[arrival]) && receiver.Stats().Discarded == 0
}
