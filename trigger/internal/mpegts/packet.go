package mpegts

// PacketLen is the length of a transport packet.
const PacketLen = 188

const (
	syncByte  = 0x47
	headerLen = 4
)

// A Packet is the 188 bytes of a transport packet (ISO/IEC 13818-1 2.4.3.2).
type Packet []byte

// PID returns the packet's identifier.
func (p Packet) PID() uint16 { return uint16(p[1]&0x1F)<<8 | uint16(p[2]) }

// Starts reports whether a PES packet or a section begins in the payload.
func (p Packet) Starts() bool { return p[1]&0x40 != 0 }

// Counter returns the continuity_counter.
func (p Packet) Counter() uint8 { return p[3] & 0x0F }

// HasPayload reports whether the packet advances the continuity_counter.
func (p Packet) HasPayload() bool { return p[3]&0x10 != 0 }

// Adaptation returns the adaptation field with its length byte, if there is one.
func (p Packet) Adaptation() []byte {
	if !p.hasAdaptation() {
		return nil
	}
	return p[headerLen:min(headerLen+1+int(p[headerLen]), PacketLen)]
}

// Payload returns what follows the header and the adaptation field.
func (p Packet) Payload() []byte {
	if !p.HasPayload() {
		return nil
	}
	return p[headerLen+len(p.Adaptation()):]
}

func (p Packet) hasAdaptation() bool { return p[3]&0x20 != 0 }

func (p Packet) scrambled() bool { return p[3]&0xC0 != 0 }

// damaged reports whether the demodulator marked the packet, or its adaptation
// field is longer than the packet.
func (p Packet) damaged() bool {
	return p[1]&0x80 != 0 || p.hasAdaptation() && int(p[headerLen]) >= PacketLen-headerLen
}

// discontinuous returns the discontinuity_indicator.
func (p Packet) discontinuous() bool {
	field := p.Adaptation()
	return len(field) > 1 && field[1]&0x80 != 0
}
