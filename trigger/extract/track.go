package extract

import (
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/trigger/caption"
)

// A track turns pictures into commands.
type track struct {
	Track
	emit      func(Command)
	reorderer caption.Reorderer // used only for coded video
	decoder   caption.Decoder
	clock     playClock
	truncated int64
}

// present decodes pictures that are in presentation order. One without captions
// only moves the clock.
func (t *track) present(pictures []caption.Picture) {
	for _, p := range pictures {
		t.clock.show(p.Time)
		if len(p.CCData) > 0 {
			t.deliver(t.decoder.Decode(p.Time, p.CCData))
		}
	}
}

// deliver passes on what the decoder found in the picture shown last.
func (t *track) deliver(commands []caption.Command, err error) {
	t.CCData++
	if err != nil {
		t.truncated++
	}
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
	period  time.Duration // how long the one before it lasted
	elapsed time.Duration
}

func (c *playClock) show(at time.Duration) {
	switch step := at - c.shown; {
	case !c.started:
	case c.jumped || step < 0:
		c.elapsed += c.period
	case step > 0:
		c.elapsed += step
		c.period = step
	}
	c.started, c.jumped, c.shown = true, false, at
}
