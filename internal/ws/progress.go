package ws

import (
	"context"
	"io"
	"net"
	"sync/atomic"
	"syscall"
)

// longMessage is the size from which a message counts for [CountArrivals].
const longMessage = 4 << 10

type arrivalsKey struct{}

// CountArrivals returns a context for [Dial], whose connection adds to n the
// bytes of each long message as they arrive. That tells a slow answer from none.
func CountArrivals(ctx context.Context, n *atomic.Int64) context.Context {
	return context.WithValue(ctx, arrivalsKey{}, n)
}

// A writeMeter lies on a socket, and tells how far the bytes written to it have got.
type writeMeter struct {
	socket io.Writer
	conn   net.Conn // beneath socket; may be nil

	written atomic.Int64
	ping    atomic.Int64 // the offset of the marked ping, or unwritten
}

const unwritten = -1

func (m *writeMeter) Write(p []byte) (int, error) {
	n, err := m.socket.Write(p)
	m.written.Add(int64(n))
	return n, err
}

// delivered returns about how many bytes the peer's kernel has acknowledged.
// Where the system does not tell, it counts those that ours has taken.
func (m *writeMeter) delivered() int64 {
	for conn := m.conn; ; {
		switch c := conn.(type) {
		case syscall.Conn:
			return m.written.Load() - unacknowledged(c)
		case interface{ NetConn() net.Conn }: // TLS, or a gate
			conn = c.NetConn()
		default:
			return m.written.Load()
		}
	}
}

// markNextPing has the meter remember the offset of the next ping.
func (m *writeMeter) markNextPing() { m.ping.Store(unwritten) }

// notePing says that a ping will be written after that many more bytes.
func (m *writeMeter) notePing(after int) {
	m.ping.CompareAndSwap(unwritten, m.written.Load()+int64(after))
}

// precedesPing reports whether the byte at offset is ahead of the marked ping.
func (m *writeMeter) precedesPing(offset int64) bool {
	ping := m.ping.Load()
	return ping == unwritten || offset < ping
}
