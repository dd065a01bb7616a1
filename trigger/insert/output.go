package insert

import (
	"bufio"
	"bytes"
	"io"

	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

// maxHeld bounds the bytes that wait: two seconds at 200 Mbit/s.
const maxHeld = 48 << 20

// A slot is a chunk of the input on its way to the output.
type slot struct {
	raw     []byte
	packet  mpegts.Packet   // the start of raw, or nil
	held    bool            // it and all after it must wait
	wasNull bool            // it has become a packet of video
	added   []mpegts.Packet // packets of video that follow it
}

func (s *slot) isNull() bool { return s.packet != nil && s.packet.PID() == nullPID }

// size counts a few stray bytes as a packet, since they cost nearly as much.
func (s *slot) size() int { return max(len(s.raw), mpegts.PacketLen) }

// An output writes slots in their order, and renumbers the packets of the video.
type output struct {
	dst      *bufio.Writer
	videoPID uint16
	slots    []*slot
	size     int // of the slots
	stride   int // 188, or more if bytes follow each packet

	counter uint8 // the last continuity_counter of the video
	shift   uint8 // how far its new packets have moved the counters
	surplus int   // added packets for which no null packet was dropped yet
}

func newOutput(dst io.Writer) *output { return &output{dst: bufio.NewWriterSize(dst, 64<<10)} }

func (o *output) add(c mpegts.Chunk) *slot {
	s := &slot{raw: bytes.Clone(c.Raw)}
	if c.Packet != nil {
		s.packet, o.stride = s.raw[:mpegts.PacketLen], max(o.stride, len(s.raw))
	}
	o.slots, o.size = append(o.slots, s), o.size+s.size()
	return s
}

// write writes the slots before the first that is held.
func (o *output) write() error {
	for len(o.slots) > 0 && !o.slots[0].held {
		s := o.slots[0]
		o.slots[0] = nil
		o.slots, o.size = o.slots[1:], o.size-s.size()
		if _, err := o.dst.Write(o.render(s)); err != nil {
			return err
		}
	}
	return nil
}

// render returns the bytes to write for the next slot.
func (o *output) render(s *slot) []byte {
	if s.isNull() && o.surplus > 0 && len(s.raw) == o.stride {
		o.surplus--
		return nil
	}
	if s.packet == nil || s.packet.PID() != o.videoPID {
		return s.raw
	}
	o.number(s.packet, s.wasNull)
	if len(s.added) == 0 {
		return s.raw
	}
	// Each added packet gets a copy of the bytes that follow the slot's packet. The
	// last packet of a recording has none, so zeros stand in.
	between := make([]byte, o.stride-mpegts.PacketLen)
	copy(between, s.raw[mpegts.PacketLen:])
	out := bytes.Clone(s.packet)
	for _, p := range s.added {
		o.number(p, true)
		o.surplus++
		out = append(append(out, between...), p...)
	}
	return append(out, s.raw[mpegts.PacketLen:]...)
}

// number sets a packet's continuity_counter. Gaps in the input stay gaps.
func (o *output) number(p mpegts.Packet, isNew bool) {
	if isNew {
		o.shift++
		o.counter++
	} else {
		o.counter = p.Counter() + o.shift
	}
	p[3] = p[3]&^counterMask | o.counter&counterMask
}

func (o *output) close() error {
	if err := o.write(); err != nil {
		return err
	}
	return o.dst.Flush()
}
