package ws

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"io"
	"math"
	"net"
	"sync"
)

// The parts of a frame's header (RFC 6455 5.2).
const (
	finalBit   = 0x80
	maskBit    = 0x80
	closeFrame = finalBit | 0x8
	pingFrame  = finalBit | 0x9
	maxHeader  = 14
)

// A Message is given in two parts, so that many messages can share a Tail.
type Message struct{ Head, Tail []byte }

func (m Message) len() int { return len(m.Head) + len(m.Tail) }

// A frameWriter makes all the writes to a socket. It frames messages itself,
// because the library makes a system call or more for each, and can only block.
// System calls are most of what a small message costs.
type frameWriter struct {
	meter   *writeMeter    // on the socket
	instant *instantWriter // nil if the socket cannot be written without waiting
	masked  bool           // frames carry a masking key, as a client's do

	turn   chan struct{} // holds a token during a write; synctest cannot wait out a mutex
	closed bool          // a close frame is out; guarded by turn

	mu         sync.Mutex
	ping, pong []byte // the latest of each that waits for the end of a frame
}

// newFrameWriter returns a writer to socket. raw is the connection that socket
// passes its bytes to unchanged, or nil.
func newFrameWriter(socket io.Writer, raw net.Conn, masked bool) *frameWriter {
	return &frameWriter{meter: &writeMeter{socket: socket, conn: raw}, instant: newInstantWriter(raw), masked: masked, turn: make(chan struct{}, 1)}
}

// Write takes one whole control frame from the library. A ping or a pong is
// left for whoever is writing: the library ends the connection if it waits 5 s,
// which a long message on a poor link can outlast. Only the latest ping needs an
// answer (RFC 6455 5.5.3).
func (w *frameWriter) Write(frame []byte) (int, error) {
	if frame[0] == closeFrame {
		w.turn <- struct{}{}
		defer w.endTurn()
		w.closed = true
		return w.meter.Write(frame)
	}
	w.sendControl(bytes.Clone(frame))
	return len(frame), nil
}

// sendControl sends a ping or a pong, and never waits: even with nobody writing,
// the socket may be full.
func (w *frameWriter) sendControl(frame []byte) {
	w.mu.Lock()
	if frame[0] == pingFrame {
		w.ping = frame
	} else {
		w.pong = frame
	}
	w.mu.Unlock()
	if !w.tryTurn() {
		return
	}
	if frames := w.appendControl(nil); len(frames) > 0 && !w.closed {
		go w.finish(frames)
	} else {
		go w.endTurn()
	}
}

// writeMessages sends a frame for each message, a chunk to a write.
func (w *frameWriter) writeMessages(typ Type, messages []Message) error {
	w.turn <- struct{}{}
	defer w.endTurn()
	if w.closed {
		return net.ErrClosed
	}
	chunk := chunks.Get().(*[chunkSize]byte)
	defer chunks.Put(chunk)
	buf := chunk[:0]
	var err error
	for _, m := range messages {
		if buf, err = w.writeFrame(buf, typ, m); err != nil {
			return err
		}
	}
	_, err = w.meter.Write(buf)
	return err
}

// writeFrame adds to buf any control frames that wait, and then m. It writes buf
// out whenever that is full, and returns what is left.
func (w *frameWriter) writeFrame(buf []byte, typ Type, m Message) ([]byte, error) {
	const reserve = 2*(maxHeader+maxControlPayload) + maxHeader
	if cap(buf)-len(buf) < reserve {
		if _, err := w.meter.Write(buf); err != nil {
			return nil, err
		}
		buf = buf[:0]
	}
	buf, mask := w.appendHeader(w.appendControl(buf), typ, m.len())
	for _, part := range [...][]byte{m.Head, m.Tail} {
		for len(part) > 0 {
			if len(buf) == cap(buf) {
				if _, err := w.meter.Write(buf); err != nil {
					return nil, err
				}
				buf = buf[:0]
			}
			n := min(len(part), cap(buf)-len(buf))
			buf, part = mask.append(buf, part[:n]), part[n:]
		}
	}
	return buf, nil
}

// tryMessage is [Conn.TryWrite].
func (w *frameWriter) tryMessage(typ Type, m Message) bool {
	if w.instant == nil || m.len() > chunkSize-maxHeader || !w.tryTurn() {
		return false
	}
	chunk := chunks.Get().(*[chunkSize]byte)
	defer chunks.Put(chunk)
	frame, mask := w.appendHeader(chunk[:0], typ, m.len())
	frame = mask.append(mask.append(frame, m.Head), m.Tail)
	n := 0
	if !w.closed {
		n = w.instant.write(frame)
		w.meter.written.Add(int64(n))
	}
	switch {
	case n > 0 && n < len(frame):
		go w.finish(bytes.Clone(frame[n:]))
	case !w.tryEndTurn():
		go w.endTurn()
	}
	return n > 0
}

// finish writes what its caller could not wait for, and ends the caller's turn.
func (w *frameWriter) finish(rest []byte) {
	defer w.endTurn()
	_, _ = w.meter.Write(rest) // if the socket is broken, Read says so
}

func (w *frameWriter) tryTurn() bool {
	select {
	case w.turn <- struct{}{}:
		return true
	default:
		return false
	}
}

// tryEndTurn ends the caller's turn, unless a control frame waits.
func (w *frameWriter) tryEndTurn() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ping != nil || w.pong != nil {
		return false
	}
	<-w.turn
	return true
}

// endTurn sends the control frames that wait, and ends the caller's turn.
func (w *frameWriter) endTurn() {
	for !w.tryEndTurn() {
		if frames := w.appendControl(nil); !w.closed {
			_, _ = w.meter.Write(frames) // if the socket is broken, Read says so
		}
	}
}

// appendControl moves the control frames that wait to buf.
func (w *frameWriter) appendControl(buf []byte) []byte {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ping != nil {
		w.meter.notePing(len(buf))
	}
	buf = append(append(buf, w.pong...), w.ping...)
	w.ping, w.pong = nil, nil
	return buf
}

// appendHeader begins a frame with a payload of n bytes, and returns its mask.
func (w *frameWriter) appendHeader(buf []byte, typ Type, n int) ([]byte, masker) {
	const length16, length64 = 126, 127
	var flag byte
	if w.masked {
		flag = maskBit
	}
	buf = append(buf, finalBit|byte(typ))
	switch {
	case n < length16:
		buf = append(buf, flag|byte(n))
	case n <= math.MaxUint16:
		buf = binary.BigEndian.AppendUint16(append(buf, flag|length16), uint16(n))
	default:
		buf = binary.BigEndian.AppendUint64(append(buf, flag|length64), uint64(n))
	}
	if !w.masked {
		return buf, 0
	}
	buf = append(buf, 0, 0, 0, 0)
	key := buf[len(buf)-4:]
	_, _ = rand.Read(key) // it cannot fail
	return buf, masker(binary.LittleEndian.Uint32(key))
}

// A masker is a masking key (RFC 6455 5.3), with the byte to use next lowest.
// Zero changes nothing.
type masker uint32

// append adds the next piece of a payload to buf, masked.
func (m *masker) append(buf, piece []byte) []byte {
	buf = append(buf, piece...)
	if *m == 0 {
		return buf
	}
	rest := buf[len(buf)-len(piece):]
	for ; len(rest) >= 4; rest = rest[4:] {
		binary.LittleEndian.PutUint32(rest, binary.LittleEndian.Uint32(rest)^uint32(*m))
	}
	for i := range rest {
		rest[i] ^= byte(*m)
		*m = *m>>8 | *m<<24
	}
	return buf
}
