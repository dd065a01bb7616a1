package extract

import (
	"bufio"
	"errors"
	"io"
	"time"

	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

// A Format is a kind of input.
type Format uint8

// The formats that a [Reader] reads.
const (
	Unknown         Format = iota
	TransportStream        // MPEG-2, with packets of 188, 192 or 204 bytes
	CDP                    // caption distribution packets (SMPTE 334-2), one after another
	MCC                    // a MacCaption file: a CDP in hexadecimal for each time code
)

// DetectLen is how much of an input [Detect] looks at.
const DetectLen = 4096

// Detect returns the format of an input from its first [DetectLen] bytes, or
// from all of a shorter one.
func Detect(head []byte) Format {
	head = head[:min(len(head), DetectLen)]
	switch {
	case mpegts.Stride(head) != 0:
		return TransportStream
	case isMCC(head):
		return MCC
	case hasCDP(head):
		return CDP
	}
	return Unknown
}

// A Command is a caption command, with the picture that completed it.
type Command struct {
	caption.Command
	Program, PID uint16 // of its [Track]

	// Time is the picture's time by the input's own clock: its presentation time
	// stamp, which goes on past the wrap at 33 bits, or its time code in an MCC
	// file. It jumps where that clock does. Bare CDPs are timed from 0.
	Time time.Duration
	// Elapsed is how long a player has run at that picture, from the first of
	// the track. It never goes back, and a splice adds one picture's duration.
	Elapsed time.Duration
}

// A Track is one source of captions: a video stream, or a whole file of CDPs.
type Track struct {
	Program, PID uint16        // 0 outside a transport stream
	Codec        caption.Codec // likewise
	CCData       int64         // cc_data structures found
	Captions     caption.Stats
}

// A Component is a stream of any kind to which its program map gives a stream
// identifier descriptor (A/105 7.6). An application selects it by its tag.
type Component struct {
	Program, PID uint16
	StreamType   uint8
	Tag          uint8 // the component_tag
}

// A source reads one format.
type source interface {
	// advance reads a little, and passes the pictures that it finds to their tracks.
	advance() error
	tracks() []*track
	skipped() []error
}

// A Reader reads the caption commands of one input. It is not safe for
// concurrent use.
type Reader struct {
	in     io.Reader
	source source // nil until the first read
	ready  []Command
	err    error
}

// NewReader returns a Reader of in, whose format it detects. An input of
// [Unknown] format is searched for transport packets, as its start may be damaged.
func NewReader(in io.Reader) *Reader { return &Reader{in: in} }

// Next returns the next command, which is the caller's to keep. The commands of
// each track come in presentation order.
//
// It reads until it has one, so close the input to interrupt it. Damage is no
// error: see [Reader.Skipped]. An error is final, and comes after every whole
// command before it. It is io.EOF at the end of the input, unless that had no
// video or CDP at all.
func (r *Reader) Next() (Command, error) {
	if r.source == nil {
		r.source = open(r.in, func(c Command) { r.ready = append(r.ready, c) })
	}
	for len(r.ready) == 0 && r.err == nil {
		if r.err = r.source.advance(); r.err != nil {
			for _, t := range r.source.tracks() {
				t.finish()
			}
		}
	}
	if len(r.ready) == 0 {
		return Command{}, r.err
	}
	c := r.ready[0]
	r.ready = r.ready[1:]
	return c, nil
}

// Tracks describes the tracks found so far, in the order of their finding.
func (r *Reader) Tracks() []Track {
	if r.source == nil {
		return nil
	}
	var tracks []Track
	for _, t := range r.source.tracks() {
		t.Captions = t.decoder.Stats()
		tracks = append(tracks, t.Track)
	}
	return tracks
}

// Components returns the components in the latest map of each program, by
// program number. Only a transport stream has any.
func (r *Reader) Components() []Component {
	var components []Component
	if s, ok := r.source.(*transportSource); ok {
		for _, c := range s.demuxer.Components {
			components = append(components, Component(c))
		}
	}
	return components
}

// Skipped says what has been passed over so far that may have cost a command. It
// joins an error for each kind of damage, and is nil for a sound input.
func (r *Reader) Skipped() error {
	if r.source == nil {
		return nil
	}
	findings := r.source.skipped()
	for _, t := range r.source.tracks() {
		findings = append(findings, t.skipped()...)
	}
	return errors.Join(findings...)
}

func open(in io.Reader, emit func(Command)) source {
	buffered := bufio.NewReaderSize(&stickyReader{in: in}, 64<<10)
	head, _ := buffered.Peek(DetectLen) // The source meets the same error.
	switch Detect(head) {
	case MCC:
		return newMCCSource(buffered, emit)
	case CDP:
		return &cdpSource{in: buffered, cdpTrack: cdpTrack{track: track{emit: emit}}}
	default:
		return newTransportSource(buffered, emit)
	}
}

// A stickyReader repeats its first error, which a bufio.Reader reports only once.
type stickyReader struct {
	in  io.Reader
	err error
}

func (r *stickyReader) Read(p []byte) (n int, _ error) {
	if r.err == nil {
		n, r.err = r.in.Read(p)
	}
	return n, r.err
}
