package insert

import (
	"bytes"

	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

// The transport packet of ISO/IEC 13818-1 2.4.3.2.
const (
	headerLen  = 4
	maxPayload = mpegts.PacketLen - headerLen
	nullPID    = 0x1FFF

	startFlag      = 0x40 // in the second byte
	adaptationFlag = 0x20 // in the fourth
	payloadFlag    = 0x10
	counterMask    = 0x0F
)

// A span is the places in the output that a PES packet has or may take.
type span struct {
	slots   []*slot // its packets, and the null packets from its start to the next
	repeats []*slot // second copies of its packets
}

// newSpan begins a span, and holds back the output from there on.
func newSpan(first *slot) *span {
	first.held = true
	return &span{slots: []*slot{first}}
}

func (s *span) release() { s.slots[0].held = false }

// payload returns the PES packet.
func (s *span) payload() []byte {
	var pes []byte
	for _, slot := range s.slots {
		if !slot.isNull() {
			pes = append(pes, slot.packet.Payload()...)
		}
	}
	return pes
}

// rewrite replaces the PES packet by one that is growth bytes longer. These take
// the place of stuffing, then of null packets, and then go in added packets.
// Adaptation fields stay where they are, and with them the PCRs.
func (s *span) rewrite(pes []byte, growth int) {
	lacking := growth
	for _, slot := range s.slots {
		if !slot.isNull() {
			lacking -= stuffing(slot.packet)
		}
	}
	first, last := s.slots[0].packet, s.slots[0]
	for _, slot := range s.slots {
		if slot.isNull() {
			if lacking <= 0 {
				continue
			}
			copy(slot.packet, emptyPacket(first))
			slot.wasNull, lacking = true, lacking-maxPayload
		}
		had := len(slot.packet.Payload())
		size := had + min(max(growth, min(1-had, 0)), stuffing(slot.packet))
		setPayload(slot.packet, pes[:size])
		pes, growth, last = pes[size:], growth-(size-had), slot
	}
	for len(pes) > 0 {
		p, size := emptyPacket(first), min(len(pes), maxPayload)
		setPayload(p, pes[:size])
		pes, last.added = pes[size:], append(last.added, p)
	}
	for _, slot := range s.repeats { // They repeat nothing now, but may have a PCR.
		slot.packet[1] &^= startFlag
		setPayload(slot.packet, nil)
	}
}

// emptyPacket returns a packet with no payload and the PID of another.
func emptyPacket(like mpegts.Packet) mpegts.Packet {
	p := make(mpegts.Packet, mpegts.PacketLen)
	p[0], p[1], p[2] = like[0], like[1]&^startFlag, like[2]
	return p
}

// stuffing returns how many more bytes of payload a packet can take.
func stuffing(p mpegts.Packet) int {
	room := maxPayload - len(p.Payload())
	if fields := adaptationFields(p); fields != nil {
		room -= 1 + len(fields)
	}
	return room
}

// adaptationFields returns a packet's adaptation field without its length and
// its stuffing, or nil if it says nothing (ISO/IEC 13818-1 2.4.3.4).
func adaptationFields(p mpegts.Packet) []byte {
	const pcr, opcr, splice, private, extension = 0x10, 0x08, 0x04, 0x02, 0x01
	b := p.Adaptation()
	if len(b) < 2 || b[1] == 0 {
		return nil
	}
	b = b[1:]
	n := 1
	for _, field := range []struct{ flag, size byte }{{pcr, 6}, {opcr, 6}, {splice, 1}, {private, 0}, {extension, 0}} {
		switch {
		case b[0]&field.flag == 0:
		case field.size > 0:
			n += int(field.size)
		case n < len(b): // It begins with its length.
			n += 1 + int(b[n])
		}
	}
	return b[:min(n, len(b))]
}

// setPayload replaces a packet's payload by one that fits, and stuffs the rest.
func setPayload(p mpegts.Packet, payload []byte) {
	adaptation := bytes.Repeat([]byte{0xFF}, maxPayload-len(payload))
	copy(adaptation, []byte{byte(len(adaptation) - 1), 0})
	if fields := adaptationFields(p); fields != nil {
		copy(adaptation[1:], fields)
	}
	p[3] &^= adaptationFlag | payloadFlag
	if len(adaptation) > 0 {
		p[3] |= adaptationFlag
	}
	if len(payload) > 0 {
		p[3] |= payloadFlag
	}
	copy(p[headerLen:], append(adaptation, payload...))
}
