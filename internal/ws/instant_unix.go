//go:build unix

package ws

import (
	"net"
	"syscall"
)

// An instantWriter writes what a socket will take without waiting. It serves
// one goroutine at a time.
type instantWriter struct {
	raw     syscall.RawConn
	attempt func(fd uintptr) bool // made once, so that a write allocates nothing
	data    []byte
	written int
}

// newInstantWriter returns nil unless conn is plain TCP, or says that it passes
// writes on unchanged. Any other wrapper, such as TLS or a gate, must see every byte.
func newInstantWriter(conn net.Conn) *instantWriter {
	if wrapper, ok := conn.(interface{ WritesTo() *net.TCPConn }); ok {
		conn = wrapper.WritesTo()
	}
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return nil
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return nil
	}
	w := &instantWriter{raw: raw}
	w.attempt = func(fd uintptr) bool {
		w.written, _ = syscall.Write(int(fd), w.data)
		return true
	}
	return w
}

// write returns how much of data the socket took. A broken socket takes nothing,
// and an ordinary write then gives the error.
func (w *instantWriter) write(data []byte) int {
	w.data, w.written = data, 0
	_ = w.raw.Write(w.attempt)
	w.data = nil
	return max(w.written, 0)
}
