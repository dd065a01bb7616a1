package memnet

import (
	"bytes"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"syscall"

	"github.com/secondscreen/secondscreen/internal/netif"
)

// maxDatagrams is how many unread datagrams a socket holds before it drops more.
const maxDatagrams = 256

// A packetConn is a UDP socket. It is bound to a group, to one of its machine's
// addresses, or to the wildcard address.
type packetConn struct {
	process *Process
	local   netip.AddrPort // without a zone
	remote  netip.AddrPort // the only peer of a dialled socket; else zero
	changed sync.Cond
	unread  []datagram
	asked   netip.Addr // where the last datagram that was read had been sent
	readBy  deadline
	closed  bool
	dead    bool // see [Process.ReclaimUDP]
}

type datagram struct {
	data []byte
	netif.Arrival
}

// Join opens a socket that receives what is sent to group.
func (p *Process) Join(_ netif.Interface, group netip.AddrPort) (netif.PacketConn, error) {
	p.lan.mu.Lock()
	defer p.lan.mu.Unlock()
	c, err := p.openUDP(group)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Bind opens a socket on a free port of addr.
func (p *Process) Bind(_ netif.Interface, addr netip.Addr) (netif.PacketConn, error) {
	p.lan.mu.Lock()
	defer p.lan.mu.Unlock()
	c, err := p.openUDP(netip.AddrPortFrom(addr, 0))
	if err != nil {
		return nil, err
	}
	return c, nil
}

// ReclaimUDP makes each UDP socket that the process has now fail for good, as iOS
// does to an application that it has suspended.
func (p *Process) ReclaimUDP() {
	p.lan.change(func() {
		for _, c := range p.machine.udp {
			c.dead = c.dead || c.process == p
		}
	})
}

// openUDP opens a socket at local, or on a free port if its port is zero.
func (p *Process) openUDP(local netip.AddrPort) (*packetConn, error) {
	m := p.machine
	addr, port := local.Addr().WithZone(""), local.Port()
	switch {
	case p.killed:
		return nil, net.ErrClosed
	case addr.IsMulticast(): // any number of sockets may join a group
	case !addr.IsUnspecified() && !m.answersAt(addr):
		return nil, syscall.EADDRNOTAVAIL
	case port == 0:
		port = m.freePort()
	case m.usesUDP(port):
		return nil, syscall.EADDRINUSE
	}
	c := &packetConn{process: p, local: netip.AddrPortFrom(addr, port)}
	c.changed.L = &p.lan.mu
	m.udp = append(m.udp, c)
	return c, nil
}

func (m *Machine) usesUDP(port uint16) bool {
	return slices.ContainsFunc(m.udp, func(c *packetConn) bool { return c.local.Port() == port })
}

func (c *packetConn) Receive(buf []byte) (int, netif.Arrival, error) {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	for {
		switch {
		case c.closed:
			return 0, netif.Arrival{}, net.ErrClosed
		case c.dead:
			return 0, netif.Arrival{}, syscall.ENOTCONN
		case c.readBy.passed():
			return 0, netif.Arrival{}, os.ErrDeadlineExceeded
		case len(c.unread) > 0 && !c.process.suspended:
			d := c.unread[0]
			c.unread, c.asked = c.unread[1:], d.To
			return copy(buf, d.data), d.Arrival, nil
		}
		c.changed.Wait()
	}
}

func (c *packetConn) Send(data []byte, to netip.AddrPort) error {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	to = netip.AddrPortFrom(to.Addr().Unmap().WithZone(""), to.Port())
	source := c.source(to.Addr())
	switch {
	case c.closed:
		return net.ErrClosed
	case c.dead:
		return syscall.ENOTCONN
	case !c.process.machine.answersAt(source):
		return syscall.ENETUNREACH
	case c.process.suspended:
		return nil
	}
	from := netip.AddrPortFrom(zoned(source), c.local.Port())
	d := datagram{bytes.Clone(data), netif.Arrival{From: from, To: to.Addr(), Index: interfaceIndex}}
	for _, m := range c.process.lan.machines {
		if m.offline || !to.Addr().IsMulticast() && !m.answersAt(to.Addr()) {
			continue
		}
		for _, receiver := range m.udp {
			if receiver.accepts(from, to) && len(receiver.unread) < maxDatagrams {
				receiver.unread = append(receiver.unread, d)
				receiver.changed.Broadcast()
			}
		}
	}
	return nil
}

// source returns the address from which c sends to addr. A wildcard socket
// answers from where it was last asked.
func (c *packetConn) source(addr netip.Addr) netip.Addr {
	switch {
	case !c.local.Addr().IsUnspecified():
		return c.local.Addr()
	case c.asked.IsValid() && c.asked.Is4() == addr.Is4():
		return c.asked
	}
	source, _ := c.process.machine.sourceFor(addr) // Send refuses the zero address
	return source
}

// accepts reports whether a datagram that has reached c's machine is for c.
func (c *packetConn) accepts(from, to netip.AddrPort) bool {
	if c.remote.IsValid() && c.remote != from {
		return false
	}
	wildcard := c.local.Addr().IsUnspecified() && !to.Addr().IsMulticast()
	return c.local == to || wildcard && c.local.Port() == to.Port()
}

func (c *packetConn) Close() error {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	c.close()
	return nil
}

func (c *packetConn) close() {
	m := c.process.machine
	m.udp = slices.DeleteFunc(m.udp, func(other *packetConn) bool { return other == c })
	c.closed = true
	c.changed.Broadcast()
}
