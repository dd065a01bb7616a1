package ws

import (
	"context"
	"crypto/rand"
	"sync"
	"sync/atomic"
)

// A pongDebt holds back the answer to a ping that comes during a Write. The
// library would stop reading until it could answer, and end the connection
// after 5 s, which a long message on a poor link can outlast.
type pongDebt struct {
	mu      sync.Mutex
	writing bool
	owed    []byte // the latest ping's payload (RFC 6455 5.5.3), or nil

	heard atomic.Bool // data or a pong has arrived since the last keep-alive ping
}

// onPong counts any pong as a sign of life, also one to a ping that was given up.
func (d *pongDebt) onPong(context.Context, []byte) { d.heard.Store(true) }

// onPing reports whether the library should answer a ping itself.
func (d *pongDebt) onPing(_ context.Context, payload []byte) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.writing {
		d.owed = append([]byte{}, payload...)
	}
	return !d.writing
}

// collect returns what is owed, and notes whether a message is to follow.
func (d *pongDebt) collect(writing bool) (owed []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	owed, d.owed, d.writing = d.owed, nil, writing
	return owed
}

// pongFrame builds a pong (RFC 6455 5.2), which the library offers no way to send.
func pongFrame(payload []byte, masked bool) []byte {
	const finalPong, maskBit = 0x8a, 0x80
	frame := []byte{finalPong, byte(len(payload))}
	var key [4]byte
	if masked {
		_, _ = rand.Read(key[:]) // it cannot fail
		frame[1] |= maskBit
		frame = append(frame, key[:]...)
	}
	for i, b := range payload {
		frame = append(frame, b^key[i%len(key)])
	}
	return frame
}
