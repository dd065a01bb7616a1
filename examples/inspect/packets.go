package main

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

const (
	packetLen = 188
	syncByte  = 0x47
	sniffLen  = 4096
)

// packetStride returns the distance between the transport packets in the head
// of a file, or 0 if it has none. Recorders add 4 bytes to each packet and
// demodulators 16, and a capture may begin anywhere.
func packetStride(head []byte) int {
	if bytes.IndexByte(head, 0) < 0 && bytes.IndexByte(head, 0xFF) < 0 {
		return 0 // text, however regular
	}
	for _, stride := range []int{packetLen, packetLen + 4, packetLen + 16} {
		for start := range head {
			n := 0
			for isPacket(head[min(start+n*stride, len(head)):]) {
				n++
			}
			if n >= 5 || n >= 2 && n*stride == len(head) {
				return stride
			}
		}
	}
	return 0
}

// isPacket looks for the sync byte, and a payload or an adaptation field.
func isPacket(b []byte) bool {
	return len(b) >= packetLen && b[0] == syncByte && b[3]&0x30 != 0
}

// A packetReader gives the demuxer what it needs: bare packets, in step.
type packetReader struct {
	in      *bufio.Reader
	stride  int
	inStep  bool
	skipped int64 // bytes that were in no packet
	packet  [packetLen]byte
	unread  []byte
	err     error // from in, other than its end
}

func (r *packetReader) Read(p []byte) (int, error) {
	for len(r.unread) == 0 {
		b, err := r.in.Peek(r.stride + 1)
		if err != nil && !errors.Is(err, io.EOF) {
			r.err = err
			return 0, err
		}
		if len(b) < packetLen {
			r.skipped += int64(len(b))
			_, _ = r.in.Discard(len(b))
			return 0, io.EOF
		}
		r.inStep = isPacket(b) && (r.inStep || len(b) <= r.stride || b[r.stride] == syncByte)
		step := 1
		if r.inStep {
			r.unread, step = r.packet[:copy(r.packet[:], b)], min(r.stride, len(b))
		} else {
			r.skipped++
		}
		_, _ = r.in.Discard(step) // It was peeked, so this cannot fail.
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}
