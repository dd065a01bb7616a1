package extract

import (
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

// A track turns pictures into commands.
type track struct {
	Track
	emit      func(Command)
	reorderer caption.Reorderer // used only for coded video
	decoder   caption.Decoder
	clock     playClock
	truncated int64

	losses  int64         // the demuxer's count of them, when last seen
	suspect int           // pictures to come before which a lost one may belong
	skew    time.Duration // of the decoder's clock; see interrupt
}

// present decodes pictures that are in presentation order. One without captions
// only moves the clock.
func (t *track) present(pictures []caption.Picture) {
	for _, p := range pictures {
		if missed := t.clock.show(p.Time); missed && t.suspect > 0 {
			t.interrupt()
		}
		t.suspect = max(t.suspect-1, 0)
		if len(p.CCData) > 0 {
			t.deliver(t.decoder.Decode(p.Time+t.skew, p.CCData))
		}
	}
}

// interrupt keeps the captions before a missing picture from being joined to
// those after it, which could make one command of two. Unlike Decoder.Reset, it
// keeps the whole blocks of the open packet, and the count of sequence gaps.
func (t *track) interrupt() {
	commands, _ := t.decoder.Decode(t.clock.shown+t.skew, nil) // Cut cc_data ends the open packet.
	t.emitAll(commands)
	t.skew += 3 * time.Second // A segment waits for the next for only two.
}

// deliver passes on what the decoder found in the picture shown last.
func (t *track) deliver(commands []caption.Command, err error) {
	t.CCData++
	if err != nil {
		t.truncated++
	}
	t.emitAll(commands)
}

func (t *track) emitAll(commands []caption.Command) {
	for _, c := range commands {
		t.emit(Command{Command: c, Program: t.Program, PID: t.PID, Time: t.clock.shown, Elapsed: t.clock.elapsed})
	}
}

func (t *track) finish() {
	t.present(t.reorderer.Flush())
	t.decoder.Reset() // which counts a command left unfinished
}

func (t *track) skipped() []error {
	place := ""
	if t.Codec != 0 {
		place = fmt.Sprintf("PID %d: ", t.PID)
	}
	stats := t.decoder.Stats()
	findings := appendCount(nil, t.truncated, place+"pictures whose captions are cut short")
	findings = appendCount(findings, stats.SequenceGaps, place+"gaps between caption packets")
	return appendCount(findings, stats.Discarded, place+"command segments discarded")
}

func appendCount(findings []error, count int64, what string) []error {
	if count == 0 {
		return findings
	}
	return append(findings, fmt.Errorf("%s: %d", what, count))
}

// A playClock measures playing time across the jumps of an input's clock.
type playClock struct {
	started bool
	jumped  bool          // the next picture is on a new clock
	shown   time.Duration // the time of the last picture
	cadence mpegts.Cadence
	elapsed time.Duration
}

// show moves to the next picture, and reports whether others may be missing
// before it.
func (c *playClock) show(at time.Duration) (missed bool) {
	switch step := at - c.shown; {
	case !c.started:
	case c.jumped || step < 0:
		c.elapsed += c.cadence.Period()
		missed = true
	case step > 0:
		c.elapsed += step
		c.cadence.Add(step)
		missed = c.cadence.Skips(step)
	}
	c.started, c.jumped, c.shown = true, false, at
	return missed
}
