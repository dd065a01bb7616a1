package ws

import (
	"context"
	"crypto/rand"
	"sync"
	"sync/atomic"
)

// A pendingPong holds back the answer to a ping that comes during a Write. The
// library would stop reading until it could answer, and end the connection
// after 5 s, which a long message on a poor link can outlast.
type pendingPong struct {
	mu      sync.Mutex
	writing bool
	payload []byte // of the latest ping (RFC 6455 5.5.3), or nil

	heard atomic.Bool // data or a pong has arrived since the last keep-alive ping
}

// onPong counts any pong as a sign of life, also one to a ping that was given up.
func (d *pendingPong) onPong(context.Context, []byte) { d.heard.Store(true) }

// onPing reports whether the library should answer a ping itself.
func (d *pendingPong) onPing(_ context.Context, payload []byte) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.writing {
		d.payload = append([]byte{}, payload...)
	}
	return !d.writing
}

// collect takes the payload of the unanswered ping, if any, and notes whether a message is to follow.
func (d *pendingPong) collect(writing bool) (payload []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	payload, d.payload, d.writing = d.payload, nil, writing
	return payload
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
