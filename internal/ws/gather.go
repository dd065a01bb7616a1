package ws

import (
	"io"
	"math"
	"sync/atomic"
)

// A gatherer lies between the library and the socket. The library writes each
// frame by itself, and a long one in pieces; told how much is coming, a gatherer
// makes one write of it. System calls are most of what a small message costs.
type gatherer struct {
	socket io.Writer
	masked bool         // frames carry a masking key, as a client's do
	due    atomic.Int64 // bytes that are sure to be written next

	lock chan struct{} // guards held; unlike a mutex, testing/synctest can wait it out
	held []byte        // nil, or the start of a borrowed chunk
}

func newGatherer(socket io.Writer, masked bool) *gatherer {
	return &gatherer{socket: socket, masked: masked, lock: make(chan struct{}, 1)}
}

// expect announces messages that the caller is about to write.
func (g *gatherer) expect(messages [][]byte) {
	var due int64
	for _, m := range messages {
		due += int64(g.headerLen(len(m)) + len(m))
	}
	g.due.Store(due)
}

// headerLen returns the length of a frame's header (RFC 6455 5.2).
func (g *gatherer) headerLen(payload int) int {
	n := 2
	if payload > math.MaxUint16 {
		n += 8
	} else if payload > maxControlPayload {
		n += 2
	}
	if g.masked {
		n += 4
	}
	return n
}

func (g *gatherer) Write(p []byte) (int, error) {
	g.lock <- struct{}{}
	defer func() { <-g.lock }()
	hold := g.due.Add(-int64(len(p))) > 0 && !mayBeControlFrame(p)
	if len(g.held)+len(p) > chunkSize {
		if err := g.flush(); err != nil {
			return 0, err
		}
	}
	if g.held == nil {
		if !hold || len(p) > chunkSize {
			return g.socket.Write(p)
		}
		g.held = chunks.Get().(*[chunkSize]byte)[:0]
	}
	g.held = append(g.held, p...)
	if hold {
		return len(p), nil
	}
	return len(p), g.flush()
}

// interject sends a control frame of our own. No message may be half written.
func (g *gatherer) interject(frame []byte) {
	g.lock <- struct{}{}
	defer func() { <-g.lock }()
	if g.flush() == nil {
		_, _ = g.socket.Write(frame) // if the socket is broken, Read says so
	}
}

func (g *gatherer) flush() error {
	if g.held == nil {
		return nil
	}
	_, err := g.socket.Write(g.held)
	chunks.Put((*[chunkSize]byte)(g.held[:chunkSize]))
	g.held = nil
	return err
}

// mayBeControlFrame reports whether p begins like a control frame. Such a frame
// is never held, because no write follows a close frame to flush it. Payload
// that happens to look the same merely goes out early.
func mayBeControlFrame(p []byte) bool {
	const finalControl = 0x88 // the FIN bit, and the top bit of the opcode
	return len(p) > 0 && p[0]&finalControl == finalControl
}
