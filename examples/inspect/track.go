package main

import (
	"bytes"
	"encoding/hex"
	"time"

	"github.com/asticode/go-astits"

	"github.com/secondscreen/secondscreen/trigger/caption"
)

// maxPESLen is how much of a PES packet is searched. Captions come at the start
// of a picture.
const maxPESLen = 8 << 20

// A track reads the captions of one video stream.
type track struct {
	Program  uint16        `json:"program"`
	PID      uint16        `json:"pid"`
	Codec    string        `json:"codec"`
	CCData   int64         `json:"ccData"` // structures found
	Captions caption.Stats `json:"captions"`
	Commands []command     `json:"commands"`

	codec     caption.Codec
	reorderer caption.Reorderer
	decoder   caption.Decoder

	pes        []byte
	collecting bool
	counter    uint8 // the last continuity_counter
	previous   []byte
	timed      bool
	pts, dts   int64 // at 90 kHz, without wraps

	scrambled, damaged int64
}

// A command is a caption command at its picture's presentation time stamp, in
// milliseconds.
type command struct {
	Time           int64        `json:"time"`
	Kind           string       `json:"kind"`
	ProgramRelated bool         `json:"programRelated"`
	Text           string       `json:"text,omitempty"`
	Hex            string       `json:"hex,omitempty"`
	Trigger        *triggerView `json:"trigger,omitempty"`

	fault error
}

func (t *track) addPacket(p *astits.Packet, payload []byte) {
	h := p.Header
	if h.ContinuityCounter == t.counter && bytes.Equal(payload, t.previous) {
		return // A packet may be sent twice.
	}
	lost := h.ContinuityCounter != (t.counter+1)%16 &&
		(!h.HasAdaptationField || !p.AdaptationField.DiscontinuityIndicator)
	t.counter, t.previous = h.ContinuityCounter, append(t.previous[:0], payload...)

	if t.collecting && (lost || !h.PayloadUnitStartIndicator && len(t.pes)+len(payload) > maxPESLen) {
		t.damaged++
		t.endPES()
	}
	switch {
	case h.TransportScramblingControl != 0:
		t.scrambled++
		t.endPES()
	case h.PayloadUnitStartIndicator:
		t.endPES()
		t.collecting = true
	}
	if t.collecting {
		t.pes = append(t.pes, payload...)
	}
}

// endPES searches the PES packet so far (ISO/IEC 13818-1 2.4.3.6). One without
// time stamps shares those of the one before.
func (t *track) endPES() {
	if !t.collecting {
		return
	}
	pes := t.pes
	t.pes, t.collecting = t.pes[:0], false
	const fixedLen, stampLen, hasPTS, hasDTS = 9, 5, 0x80, 0x40
	if len(pes) < fixedLen || !bytes.HasPrefix(pes, []byte{0, 0, 1}) || len(pes) < fixedLen+int(pes[8]) {
		t.damaged++
		return
	}
	stamps, video := pes[fixedLen:][:pes[8]], pes[fixedLen:][pes[8]:]
	if pes[7]&hasPTS != 0 && len(stamps) >= stampLen {
		t.pts = t.readStamp(stamps)
		t.dts, t.timed = t.pts, true
		if pes[7]&hasDTS != 0 && len(stamps) >= 2*stampLen {
			t.dts = t.readStamp(stamps[stampLen:])
		}
	}
	for ccData := range caption.Find(t.codec, video) {
		t.CCData++
		t.present(t.reorderer.Push(clockTime(t.dts), caption.Picture{Time: clockTime(t.pts), CCData: ccData}))
	}
}

// readStamp reads a 33-bit time stamp as the time nearest to the last.
func (t *track) readStamp(b []byte) int64 {
	stamp := int64(b[0]>>1&7)<<30 | int64(b[1])<<22 | int64(b[2]>>1)<<15 | int64(b[3])<<7 | int64(b[4]>>1)
	if !t.timed {
		return stamp
	}
	const unusedBits = 64 - 33
	return t.pts + (stamp-t.pts)<<unusedBits>>unusedBits
}

func clockTime(ticks int64) time.Duration { return time.Duration(ticks) * (time.Second / 10_000) / 9 }

func (t *track) present(pictures []caption.Picture) {
	for _, p := range pictures {
		commands, err := t.decoder.Decode(p.Time, p.CCData)
		if err != nil {
			t.damaged++
		}
		for _, c := range commands {
			t.Commands = append(t.Commands, viewCommand(p.Time, c))
		}
	}
}

func (t *track) finish() {
	t.endPES()
	t.present(t.reorderer.Flush())
	t.decoder.Reset() // which counts a command left unfinished
	t.Captions = t.decoder.Stats()
}

func viewCommand(at time.Duration, c caption.Command) command {
	view := command{Time: at.Milliseconds(), Kind: c.ID.String(), ProgramRelated: c.ProgramRelated, fault: c.Validate()}
	if view.fault != nil || c.ID > caption.SignalingServer {
		view.Hex = hex.EncodeToString(c.Data)
		return view
	}
	view.Text = string(c.Data)
	if c.ID.IsTrigger() {
		view.Trigger, view.fault = viewTrigger(view.Text)
		if view.fault == nil {
			view.fault = view.Trigger.Validate()
		}
	}
	return view
}
