package mpegts

import (
	"bytes"
	"time"

	"github.com/secondscreen/secondscreen/trigger/caption"
)

// MaxPESLen is how much of a PES packet is collected. Captions come at the start
// of a picture.
const MaxPESLen = 8 << 20

const (
	// maxStampGap is the most between time stamps (ISO/IEC 13818-1 2.7.4).
	maxStampGap = 700 * time.Millisecond
	// MaxGap is the longest step of a clock that is taken for lost signal. A
	// longer one is taken for a splice.
	MaxGap = 10 * time.Second
)

// A Stream is one video stream, and the PES packet that it is collecting.
type Stream struct {
	Program uint16
	PID     uint16
	Codec   caption.Codec

	// Successor is the video that its program had when a map first left this out.
	Successor *Stream

	Scrambled int64 // packets
	Damaged   int64 // PES packets

	onPES    func(*Stream, PES)
	clockPID uint16

	pes        []byte
	collecting bool
	counter    uint8  // of the last packet
	previous   []byte // its payload

	timed     bool
	pts, dts  int64 // at 90 kHz, without wraps
	announced bool  // a discontinuity has come since the open PES packet began
	spliced   bool  // one came before it, and after the last time stamp
}

// A PES is a PES packet of video (ISO/IEC 13818-1 2.4.3.6).
type PES struct {
	Data  []byte // from its start code on
	Video []byte // the part of Data after the header; nil if the header is damaged
	// Damaged means that the header is bad, or the rest is missing: it was lost,
	// scrambled or past MaxPESLen.
	Damaged bool

	// The time stamps go on past the wrap of the 33-bit clock. A packet that has
	// none shares those of the one before.
	PTS, DTS time.Duration
	Stamped  bool // it has its own
	// Jump means that the clock was set anew before this packet: it went back, or
	// forward by over MaxGap, or by over 0.7 s at a discontinuity_indicator.
	Jump bool
}

// add takes a packet with a payload.
func (s *Stream) add(p Packet) Role {
	payload := p.Payload()
	if p.Counter() == s.counter && bytes.Equal(payload, s.previous) {
		return Repeated
	}
	lost := p.Counter() != (s.counter+1)%16 && !p.discontinuous()
	s.counter, s.previous = p.Counter(), append(s.previous[:0], payload...)

	if s.collecting && (lost || !p.Starts() && len(s.pes)+len(payload) > MaxPESLen) {
		s.Damaged++
		s.end(true)
	}
	switch {
	case p.scrambled():
		s.Scrambled++
		s.end(!p.Starts())
	case p.Starts():
		s.end(false)
		s.collecting = true
		s.spliced, s.announced = s.spliced || s.announced, false
	}
	if !s.collecting {
		return Other
	}
	s.pes = append(s.pes, payload...)
	return Collected
}

// end delivers the open PES packet, if there is one.
func (s *Stream) end(cut bool) {
	if !s.collecting {
		return
	}
	const fixedLen = 9
	b := s.pes
	s.pes, s.collecting = b[:0], false
	pes := PES{Data: b, Damaged: cut}
	if len(b) < fixedLen || !bytes.HasPrefix(b, []byte{0, 0, 1}) || len(b) < fixedLen+int(b[8]) {
		s.Damaged++
		pes.Damaged = true
	} else {
		pes.Video = b[fixedLen:][b[8]:]
		pes.Stamped, pes.Jump = s.readStamps(b[7], b[fixedLen:][:b[8]])
	}
	pes.PTS, pes.DTS = clockTime(s.pts), clockTime(s.dts)
	s.onPES(s, pes)
}

func (s *Stream) readStamps(flags byte, stamps []byte) (found, jump bool) {
	const stampLen, hasPTS, hasDTS = 5, 0x80, 0x40
	if flags&hasPTS == 0 || len(stamps) < stampLen {
		return false, false
	}
	first, before := !s.timed, s.dts
	s.pts = s.unwrap(stamps)
	s.dts, s.timed = s.pts, true
	if flags&hasDTS != 0 && len(stamps) >= 2*stampLen {
		s.dts = s.unwrap(stamps[stampLen:])
	}
	step := clockTime(s.dts - before)
	jump = !first && (step < 0 || step > MaxGap || s.spliced && step > maxStampGap)
	s.spliced = false
	return true, jump
}

// unwrap reads a 33-bit time stamp as the time nearest to the last.
func (s *Stream) unwrap(b []byte) int64 {
	stamp := int64(b[0]>>1&7)<<30 | int64(b[1])<<22 | int64(b[2]>>1)<<15 | int64(b[3])<<7 | int64(b[4]>>1)
	if !s.timed {
		return stamp
	}
	const unusedBits = 64 - 33
	return s.pts + (stamp-s.pts)<<unusedBits>>unusedBits
}

// clockTime converts from 90 kHz. It divides first, so that years do not overflow.
func clockTime(ticks int64) time.Duration {
	const nineTicks = time.Second / 10_000
	return time.Duration(ticks/9)*nineTicks + time.Duration(ticks%9)*nineTicks/9
}
