package wallclock

import (
	"encoding/binary"
	"math"
	"time"
)

const (
	protocol    = "wallclock" // in the trace
	messageSize = 32

	// maxDatagram is the size of read buffers. A shorter one would truncate a
	// long datagram or, on Windows, fail the read.
	maxDatagram = 1 << 16
)

// A kind is a message's type.
type kind uint8

const (
	request     kind = iota
	response         // the only answer
	provisional      // a response whose follow-up is to come
	followUp         // repeats that response with a later transmit time
)

// An originate is the client's own mark on a request, echoed untouched.
type originate [8]byte

// A message is one CSS-WC datagram. A request has only a kind and an originate.
type message struct {
	kind              kind
	originate         originate
	quality           quality
	receive, transmit Time
}

// parseMessage reads a datagram, and reports whether it is a usable message.
func parseMessage(b []byte) (m message, ok bool) {
	if len(b) != messageSize || b[0] != 0 || kind(b[1]) > followUp {
		return m, false
	}
	m.kind, m.originate = kind(b[1]), originate(b[8:16])
	if m.kind == request {
		return m, true
	}
	precision := math.Ceil(math.Ldexp(1e9, int(int8(b[2]))))
	ppm := float64(binary.BigEndian.Uint32(b[4:])) / 256
	if precision > float64(worstPrecision) || ppm > worstPPM {
		return m, false
	}
	m.quality = quality{time.Duration(precision), ppm}
	m.receive, m.transmit = parseTime(b[16:]), parseTime(b[24:])
	return m, m.receive <= m.transmit
}

// marshal writes the message, rounding its quality towards the worse.
func (m message) marshal() []byte {
	b := make([]byte, messageSize)
	b[1] = byte(m.kind)
	copy(b[8:], m.originate[:])
	if m.kind != request {
		b[2] = byte(int8(math.Ceil(math.Log2(m.quality.precision.Seconds()))))
		binary.BigEndian.PutUint32(b[4:], uint32(math.Ceil(m.quality.ppm*256)))
		putTime(b[16:], m.receive)
		putTime(b[24:], m.transmit)
	}
	return b
}

func parseTime(b []byte) Time {
	return Time(binary.BigEndian.Uint32(b))*1e9 + Time(binary.BigEndian.Uint32(b[4:]))
}

func putTime(b []byte, t Time) {
	binary.BigEndian.PutUint32(b, uint32(t/1e9))
	binary.BigEndian.PutUint32(b[4:], uint32(t%1e9))
}
