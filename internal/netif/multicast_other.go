//go:build !linux

package netif

import (
	"errors"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

func (c *Conn) joinGroup(i Interface, group netip.Addr) error {
	addr := &net.UDPAddr{IP: group.AsSlice()}
	if c.isIPv4 {
		return ipv4.NewPacketConn(c.udp).JoinGroup(i.system(), addr)
	}
	return ipv6.NewPacketConn(c.udp).JoinGroup(i.system(), addr)
}

func (c *Conn) sendMulticastBy(i Interface) error {
	if c.isIPv4 {
		p := ipv4.NewPacketConn(c.udp)
		return errors.Join(p.SetMulticastInterface(i.system()), p.SetMulticastTTL(hopLimit))
	}
	p := ipv6.NewPacketConn(c.udp)
	return errors.Join(p.SetMulticastInterface(i.system()), p.SetMulticastHopLimit(hopLimit))
}

func (c *Conn) reportArrivals() error {
	if c.isIPv4 {
		return ipv4.NewPacketConn(c.udp).SetControlMessage(ipv4.FlagInterface|ipv4.FlagDst, true)
	}
	return ipv6.NewPacketConn(c.udp).SetControlMessage(ipv6.FlagInterface|ipv6.FlagDst, true)
}

// readArrival returns a datagram's destination and receiving interface. What is
// unreadable stays unknown.
func (c *Conn) readArrival(control []byte) (to net.IP, index int) {
	if c.isIPv4 {
		var m ipv4.ControlMessage
		_ = m.Parse(control)
		return m.Dst, m.IfIndex
	}
	var m ipv6.ControlMessage
	_ = m.Parse(control)
	return m.Dst, m.IfIndex
}

func (i Interface) system() *net.Interface { return &net.Interface{Index: i.Index, Name: i.Name} }
