package mpegts

import (
	"bufio"
	"bytes"
	"io"
)

// SniffLen is how much of a stream [Stride] needs to see.
const SniffLen = 4096

// Stride returns the distance between the transport packets in the head of a
// file, or 0 if it has none. Recorders add 4 bytes to each packet and
// demodulators 16, and a capture may begin anywhere.
func Stride(head []byte) int {
	if bytes.IndexByte(head, 0) < 0 && bytes.IndexByte(head, 0xFF) < 0 {
		return 0 // text, however regular
	}
	for _, stride := range []int{PacketLen, PacketLen + 4, PacketLen + 16} {
		for start := range head {
			if n := countPackets(head[start:], stride); n >= 5 || n >= 2 && n*stride == len(head) {
				return stride
			}
		}
	}
	return 0
}

// countPackets counts the packets in a row at the start of b.
func countPackets(b []byte, stride int) int {
	n := 0
	for isPacket(b[min(n*stride, len(b)):]) {
		n++
	}
	return n
}

// isPacket looks for the sync byte, and a payload or an adaptation field.
func isPacket(b []byte) bool {
	return len(b) >= PacketLen && b[0] == syncByte && b[3]&0x30 != 0
}

// A scanner splits its input into packets and the bytes between them.
type scanner struct {
	in     *bufio.Reader
	err    error // from in; what is buffered is read first
	stride int   // 0 until packets are found
	inStep bool
}

func newScanner(r io.Reader) scanner { return scanner{in: bufio.NewReaderSize(r, 64<<10)} }

// next returns the next piece of the input, and whether it begins with a packet.
func (s *scanner) next() (raw []byte, packet bool, err error) {
	if s.stride == 0 {
		head := s.peek(SniffLen)
		if s.stride = Stride(head); s.stride == 0 && len(head) == SniffLen {
			return s.take(SniffLen / 2), false, nil
		}
	}
	b := s.peek(max(s.stride, PacketLen) + 1)
	switch {
	case len(b) == 0:
		return nil, false, s.err
	case s.stride == 0, len(b) < PacketLen:
		return s.take(len(b)), false, nil
	case s.followed(b):
		s.inStep = true
		return s.take(s.stride), true, nil
	}
	// A packet that no other follows is whole, unless the next begins inside it.
	b = s.peek(4 * s.stride)
	last := s.inStep && isPacket(b)
	s.inStep = false
	for i := 1; i < min(s.stride, len(b)); i++ {
		if last && countPackets(b[i:], s.stride) >= 3 || !last && s.followed(b[i:]) {
			return s.take(i), last && i >= PacketLen, nil
		}
	}
	return s.take(s.stride), last, nil
}

// followed reports whether b begins with a packet, after which comes another or
// the end of the input.
func (s *scanner) followed(b []byte) bool {
	return isPacket(b) && (len(b) <= s.stride || b[s.stride] == syncByte)
}

// peek returns the next n bytes, or fewer at the end of the input.
func (s *scanner) peek(n int) []byte {
	if s.err != nil {
		n = min(n, s.in.Buffered())
	}
	b, err := s.in.Peek(n)
	if err != nil {
		s.err = err
	}
	return b
}

func (s *scanner) take(n int) []byte {
	b := s.peek(n)
	_, _ = s.in.Discard(len(b)) // It was peeked, so this cannot fail.
	return b
}
