package netif

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
)

const (
	// maxFailures is how many reads in a row may fail before a socket is replaced.
	maxFailures = 3

	// maxReopenPause bounds the pauses between attempts. They start afresh once a
	// socket has lasted that long.
	maxReopenPause = 10 * time.Second

	// errWindowsTooLong is WSAEMSGSIZE: a datagram was too long to read.
	errWindowsTooLong = syscall.Errno(10040)
)

// A Keeper holds a UDP socket, and replaces it when it keeps failing, as each one
// does after iOS has suspended an application. One goroutine reads, and does the
// replacing; any may call the other methods.
type Keeper[C io.Closer] struct {
	open   func() (C, error)
	report func(error)
	ctx    context.Context // ends at Close
	stop   context.CancelFunc

	// The reader owns these.
	pause  backoff.Backoff
	opened time.Time

	mu    sync.Mutex
	conn  C
	shut  bool          // conn has been closed
	hurry chan struct{} // holds a token if the next attempt is not to wait
}

// Keep opens a socket and returns its Keeper. The reader calls report with the
// failure for which a socket is given up, with the first failure to open another,
// and with nil once it has one.
func Keep[C io.Closer](open func() (C, error), report func(error)) (*Keeper[C], error) {
	conn, err := open()
	if err != nil {
		return nil, err
	}
	k := &Keeper[C]{
		open: open, report: report, conn: conn, opened: time.Now(),
		pause: backoff.Backoff{Max: maxReopenPause}, hurry: make(chan struct{}, 1),
	}
	k.ctx, k.stop = context.WithCancel(context.Background())
	return k, nil
}

// Conn returns the newest socket, which may be closed.
func (k *Keeper[C]) Conn() C {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.conn
}

// Read calls read until it succeeds. It fails only with [net.ErrClosed], once the
// Keeper is closed or somebody else has closed its socket.
func (k *Keeper[C]) Read(read func(C) error) error {
	for failures := 0; ; {
		err := read(k.Conn())
		switch {
		case err == nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			if !k.closeConn() {
				return net.ErrClosed
			}
		case errors.Is(err, errWindowsTooLong): // the sender's fault, not the socket's
			continue
		case failures+1 < maxFailures:
			failures++
			continue
		default:
			k.closeConn()
			k.report(err)
		}
		if !k.replace() {
			return net.ErrClosed
		}
		failures = 0
		k.report(nil)
	}
}

// Write calls write. If that shows the socket to be dead, the reader replaces it.
func (k *Keeper[C]) Write(write func(C) error) error {
	err := write(k.Conn())
	if IsDead(err) {
		k.closeConn()
	}
	return err
}

// IsDead reports whether err is how a UDP socket fails that the system has taken back.
func IsDead(err error) bool {
	return errors.Is(err, syscall.ENOTCONN) || errors.Is(err, syscall.EPIPE)
}

// Reopen has the reader replace the socket at once, whatever its state.
func (k *Keeper[C]) Reopen() {
	select {
	case k.hurry <- struct{}{}:
	default:
	}
	k.closeConn()
}

// Close closes the socket for good. It may be repeated, and always returns nil.
func (k *Keeper[C]) Close() error {
	k.stop()
	k.closeConn()
	return nil
}

// closeConn closes the socket, and reports whether the Keeper had already done so.
func (k *Keeper[C]) closeConn() (already bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	already, k.shut = k.shut, true
	if !already {
		_ = k.conn.Close() // it is of no further use either way
	}
	return already
}

// replace opens a new socket, with growing pauses. It returns false at Close.
func (k *Keeper[C]) replace() bool {
	if time.Since(k.opened) >= maxReopenPause {
		k.pause.Reset()
	}
	for reported := false; k.ctx.Err() == nil; {
		select {
		case <-k.ctx.Done():
			return false
		case <-k.hurry:
			k.pause.Reset()
		case <-time.After(k.pause.Next()):
		}
		conn, err := k.open()
		if err != nil {
			if !reported {
				k.report(err)
			}
			reported = true
			continue
		}
		k.mu.Lock()
		k.conn, k.shut, k.opened = conn, false, time.Now()
		k.mu.Unlock()
		if k.ctx.Err() == nil {
			return true
		}
		k.closeConn()
	}
	return false
}

// A KeptConn is a [PacketConn] whose socket has a [Keeper].
type KeptConn struct{ *Keeper[PacketConn] }

// KeepConn is [Keep] for a PacketConn.
func KeepConn(open func() (PacketConn, error), report func(error)) (*KeptConn, error) {
	k, err := Keep(open, report)
	if err != nil {
		return nil, err
	}
	return &KeptConn{k}, nil
}

// Receive implements [PacketConn]. It fails only as [Keeper.Read] does.
func (k *KeptConn) Receive(buf []byte) (n int, arrival Arrival, err error) {
	err = k.Read(func(c PacketConn) (err error) {
		n, arrival, err = c.Receive(buf)
		return err
	})
	return n, arrival, err
}

// Send implements [PacketConn].
func (k *KeptConn) Send(data []byte, to netip.AddrPort) error {
	return k.Write(func(c PacketConn) error { return c.Send(data, to) })
}
