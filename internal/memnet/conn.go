package memnet

import (
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"
)

// window is how many bytes a connection takes before its peer must read.
const window = 1 << 20

// A conn is one end of a TCP connection.
type conn struct {
	process *Process
	local   netip.AddrPort
	peer    *conn
	changed sync.Cond

	unsent []byte // written, and not yet at the peer's machine
	unread []byte // at this machine, and not yet read

	closed  bool // by its process
	aborted bool // closed so that the peer gets a reset, and not the end of the data
	ended   bool // the peer's close has arrived
	reset   bool // a reset has arrived

	readBy, writeBy deadline
}

func newConn(p *Process, local netip.AddrPort) *conn {
	c := &conn{process: p, local: local}
	c.changed.L = &p.lan.mu
	return c
}

// transmit moves what c has written, and its close, to the peer, if the network
// can carry them now.
func (c *conn) transmit() {
	idle := len(c.unsent) == 0 && !c.closed
	if idle || c.reset || c.process.suspended || !c.process.machine.answersAt(c.local.Addr()) {
		return
	}
	peer := c.peer
	switch owner := c.process.lan.owner(peer.local.Addr()); {
	case owner == nil:
		return
	case owner != peer.process.machine, peer.reset, peer.closed && !peer.process.suspended && len(c.unsent) > 0:
		c.reset = true // nobody there knows the connection
	default:
		peer.unread = append(peer.unread, c.unsent...)
		peer.ended, peer.reset = c.closed, c.aborted
	}
	c.unsent = nil
	c.changed.Broadcast()
	peer.changed.Broadcast()
}

// abort closes c, drops what it has not sent, and resets the peer.
func (c *conn) abort() {
	c.closed, c.aborted, c.unsent = true, true, nil
	c.transmit()
	c.changed.Broadcast()
}

func (c *conn) Read(buf []byte) (int, error) {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	for {
		switch {
		case c.closed:
			return 0, c.fail("read", net.ErrClosed)
		case c.readBy.passed():
			return 0, c.fail("read", os.ErrDeadlineExceeded)
		case c.process.suspended:
		case len(c.unread) > 0:
			n := copy(buf, c.unread)
			c.unread = c.unread[n:]
			c.peer.changed.Broadcast()
			return n, nil
		case c.reset:
			return 0, c.fail("read", syscall.ECONNRESET)
		case c.ended:
			return 0, io.EOF
		}
		c.changed.Wait()
	}
}

func (c *conn) Write(data []byte) (int, error) {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	for written := 0; ; {
		room := window - len(c.unsent)
		if !c.peer.closed {
			room -= len(c.peer.unread)
		}
		switch {
		case c.closed:
			return written, c.fail("write", net.ErrClosed)
		case c.writeBy.passed():
			return written, c.fail("write", os.ErrDeadlineExceeded)
		case c.reset:
			return written, c.fail("write", syscall.ECONNRESET)
		case room <= 0:
			c.changed.Wait()
			continue
		}
		n := min(room, len(data)-written)
		c.unsent = append(c.unsent, data[written:written+n]...)
		c.transmit()
		written += n
		if written == len(data) {
			return written, nil
		}
	}
}

func (c *conn) Close() error {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	if c.closed {
		return c.fail("close", net.ErrClosed)
	}
	c.closed = true
	c.transmit()
	c.changed.Broadcast()
	return nil
}

func (c *conn) fail(op string, err error) error {
	return &net.OpError{Op: op, Net: "tcp", Source: c.LocalAddr(), Addr: c.RemoteAddr(), Err: err}
}

func (c *conn) LocalAddr() net.Addr  { return net.TCPAddrFromAddrPort(c.local) }
func (c *conn) RemoteAddr() net.Addr { return c.peer.LocalAddr() }

func (c *conn) SetReadDeadline(t time.Time) error  { return c.readBy.set(t, &c.changed) }
func (c *conn) SetWriteDeadline(t time.Time) error { return c.writeBy.set(t, &c.changed) }

func (c *conn) SetDeadline(t time.Time) error {
	_ = c.SetReadDeadline(t) // it cannot fail
	return c.SetWriteDeadline(t)
}

// A deadline wakes those who wait on a connection when its time comes.
type deadline struct {
	at    time.Time // zero for none
	timer *time.Timer
}

func (d *deadline) passed() bool { return !d.at.IsZero() && !time.Now().Before(d.at) }

func (d *deadline) set(t time.Time, changed *sync.Cond) error {
	changed.L.Lock()
	defer changed.L.Unlock()
	if d.timer != nil {
		d.timer.Stop()
	}
	d.at = t
	if d.passed() {
		changed.Broadcast()
	} else if !t.IsZero() {
		d.timer = time.AfterFunc(time.Until(t), func() {
			changed.L.Lock()
			defer changed.L.Unlock()
			changed.Broadcast()
		})
	}
	return nil
}
