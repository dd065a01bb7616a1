package netif

import (
	"fmt"
	"net"
	"net/netip"
	"time"
)

const (
	hopLimit     = 2 // the default of UPnP Device Architecture 1.1
	readBuffer   = 1 << 20
	writeTimeout = time.Second

	// writeBuffer holds several of the largest datagrams. Left alone, macOS and
	// iOS refuse one of more than 9,216 bytes.
	writeBuffer = 1 << 18
)

// A Conn is a UDP socket that tells how each datagram arrived.
type Conn struct {
	udp    *net.UDPConn
	isIPv4 bool
}

// An Arrival is a datagram's envelope. Windows reports only From.
type Arrival struct {
	From  netip.AddrPort
	To    netip.Addr
	Index int // of the receiving interface
}

// Join listens to group on one interface, sharing the port with other
// programs. The socket also gets unicast to that port and, on some systems,
// whatever other sockets have joined, so its reader must check each [Arrival].
func Join(i Interface, group netip.AddrPort) (*Conn, error) {
	// Given a multicast address, package net binds the wildcard address and
	// sets the reuse options that each system needs.
	c, err := open(group)
	if err != nil {
		return nil, err
	}
	if err := c.joinGroup(i, group.Addr()); err != nil {
		c.Close()
		return nil, fmt.Errorf("join %v on %s: %w", group, i.Name, err)
	}
	return c, nil
}

// Bind opens a free port on addr, from which multicast leaves by i. A socket on
// the wildcard address would not do: on loopback, Linux gives its datagrams
// another interface's address as their source.
func Bind(i Interface, addr netip.Addr) (*Conn, error) {
	if addr.IsLinkLocalUnicast() {
		addr = addr.WithZone(fmt.Sprint(i.Index)) // package net may remember a name's old index
	}
	c, err := open(netip.AddrPortFrom(addr, 0))
	if err != nil {
		return nil, err
	}
	if err := c.sendMulticastBy(i); err != nil {
		c.Close()
		return nil, fmt.Errorf("send multicast on %s: %w", i.Name, err)
	}
	return c, nil
}

func open(at netip.AddrPort) (*Conn, error) {
	network := "udp6"
	if at.Addr().Is4() {
		network = "udp4"
	}
	udp, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(at))
	if err != nil {
		return nil, err
	}
	// The socket works without these options, and not every system has them.
	_ = udp.SetReadBuffer(readBuffer)
	_ = udp.SetWriteBuffer(writeBuffer)
	c := &Conn{udp: udp, isIPv4: at.Addr().Is4()}
	_ = c.reportArrivals()
	return c, nil
}

// Receive waits for a datagram, copies it into buf and returns its length.
func (c *Conn) Receive(buf []byte) (int, Arrival, error) {
	var control [128]byte
	n, controlLen, _, from, err := c.udp.ReadMsgUDPAddrPort(buf, control[:])
	if err != nil {
		return 0, Arrival{}, err
	}
	to, index := c.readArrival(control[:controlLen])
	a := Arrival{From: from, Index: index}
	a.To, _ = netip.AddrFromSlice(to)
	return n, a, nil
}

// Send writes one datagram. It gives up on an interface that has stalled.
func (c *Conn) Send(data []byte, to netip.AddrPort) error {
	if err := c.udp.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	_, err := c.udp.WriteToUDPAddrPort(data, to)
	return err
}

// Close closes the socket, which interrupts Receive with [net.ErrClosed].
func (c *Conn) Close() error { return c.udp.Close() }
