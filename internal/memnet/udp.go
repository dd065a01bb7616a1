package memnet

import (
	"bytes"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"

	"github.com/secondscreen/secondscreen/internal/netif"
)

// maxDatagrams is how many unread datagrams a socket holds before it drops more.
const maxDatagrams = 256

// A packetConn is a UDP socket, bound to a group or to one of its machine's addresses.
type packetConn struct {
	process *Process
	local   netip.AddrPort // without a zone
	changed sync.Cond
	unread  []datagram
	closed  bool
}

type datagram struct {
	data []byte
	netif.Arrival
}

// Join opens a socket that receives what is sent to group.
func (p *Process) Join(_ netif.Interface, group netip.AddrPort) (netif.PacketConn, error) {
	p.lan.mu.Lock()
	defer p.lan.mu.Unlock()
	return p.openUDP(group)
}

// Bind opens a socket on a free port of addr.
func (p *Process) Bind(_ netif.Interface, addr netip.Addr) (netif.PacketConn, error) {
	p.lan.mu.Lock()
	defer p.lan.mu.Unlock()
	if !p.machine.answersAt(addr) {
		return nil, syscall.EADDRNOTAVAIL
	}
	return p.openUDP(netip.AddrPortFrom(addr.WithZone(""), p.machine.freePort()))
}

func (p *Process) openUDP(local netip.AddrPort) (netif.PacketConn, error) {
	if p.killed {
		return nil, net.ErrClosed
	}
	c := &packetConn{process: p, local: local}
	c.changed.L = &p.lan.mu
	p.machine.udp = append(p.machine.udp, c)
	return c, nil
}

func (c *packetConn) Receive(buf []byte) (int, netif.Arrival, error) {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	for !c.closed && (len(c.unread) == 0 || c.process.suspended) {
		c.changed.Wait()
	}
	if c.closed {
		return 0, netif.Arrival{}, net.ErrClosed
	}
	d := c.unread[0]
	c.unread = c.unread[1:]
	return copy(buf, d.data), d.Arrival, nil
}

func (c *packetConn) Send(data []byte, to netip.AddrPort) error {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	switch {
	case c.closed:
		return net.ErrClosed
	case !c.process.machine.answersAt(c.local.Addr()):
		return syscall.ENETUNREACH
	case c.process.suspended:
		return nil
	}
	to = netip.AddrPortFrom(to.Addr().WithZone(""), to.Port())
	from := netip.AddrPortFrom(zoned(c.local.Addr()), c.local.Port())
	d := datagram{bytes.Clone(data), netif.Arrival{From: from, To: to.Addr(), Index: interfaceIndex}}
	for _, m := range c.process.lan.machines {
		if m.offline || !to.Addr().IsMulticast() && !m.answersAt(to.Addr()) {
			continue
		}
		for _, receiver := range m.udp {
			if receiver.local == to && len(receiver.unread) < maxDatagrams {
				receiver.unread = append(receiver.unread, d)
				receiver.changed.Broadcast()
			}
		}
	}
	return nil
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
