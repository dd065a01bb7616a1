package memnet

import (
	"net"
	"net/netip"
	"syscall"
	"time"
)

// A udpConn gives a UDP socket the methods of [net.PacketConn] and [net.Conn].
type udpConn struct{ *packetConn }

// ListenResponder opens a UDP socket at an address such as ":0".
func (p *Process) ListenResponder(address string) (net.PacketConn, error) {
	local, err := parseAddress(address)
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: "udp", Err: err}
	}
	p.lan.mu.Lock()
	defer p.lan.mu.Unlock()
	c, err := p.openUDP(local)
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: "udp", Err: err}
	}
	return udpConn{c}, nil
}

// dialUDP opens a socket that talks only to address. Like the system's, it keeps
// the local address that it began with, and is useless once that is gone.
func (p *Process) dialUDP(address string) (net.Conn, error) {
	remote, err := parseAddress(address)
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: "udp", Err: err}
	}
	p.lan.mu.Lock()
	defer p.lan.mu.Unlock()
	source, routed := p.machine.sourceFor(remote.Addr())
	if !routed {
		return nil, &net.OpError{Op: "dial", Net: "udp", Err: syscall.ENETUNREACH}
	}
	c, err := p.openUDP(netip.AddrPortFrom(source, 0))
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: "udp", Err: err}
	}
	c.remote = netip.AddrPortFrom(zoned(remote.Addr()), remote.Port())
	return udpConn{c}, nil
}

func (c udpConn) ReadFrom(buf []byte) (int, net.Addr, error) {
	n, arrival, err := c.Receive(buf)
	if err != nil {
		return 0, nil, err
	}
	return n, net.UDPAddrFromAddrPort(arrival.From), nil
}

func (c udpConn) WriteTo(data []byte, to net.Addr) (int, error) {
	peer, ok := to.(*net.UDPAddr)
	if !ok {
		return 0, syscall.EINVAL
	}
	if err := c.Send(data, peer.AddrPort()); err != nil {
		return 0, err
	}
	return len(data), nil
}

func (c udpConn) Read(buf []byte) (int, error) {
	n, _, err := c.Receive(buf)
	return n, err
}

func (c udpConn) Write(data []byte) (int, error) { return c.WriteTo(data, c.RemoteAddr()) }

func (c udpConn) LocalAddr() net.Addr {
	return net.UDPAddrFromAddrPort(netip.AddrPortFrom(zoned(c.local.Addr()), c.local.Port()))
}

func (c udpConn) RemoteAddr() net.Addr { return net.UDPAddrFromAddrPort(c.remote) }

func (c udpConn) SetDeadline(t time.Time) error     { return c.SetReadDeadline(t) }
func (c udpConn) SetReadDeadline(t time.Time) error { return c.readBy.set(t, &c.changed) }

// SetWriteDeadline does nothing, since a write never waits.
func (udpConn) SetWriteDeadline(time.Time) error { return nil }
