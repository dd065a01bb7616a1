package netif

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"syscall"
)

// Linux sets its socket options directly. Package x/net, which other systems use,
// would add 60 KiB to a receiver's firmware.

func (c *Conn) joinGroup(i Interface, group netip.Addr) error {
	return c.control(func(fd int) error {
		if c.isIPv4 {
			return syscall.SetsockoptIPMreqn(fd, syscall.IPPROTO_IP, syscall.IP_ADD_MEMBERSHIP,
				&syscall.IPMreqn{Multiaddr: group.As4(), Ifindex: int32(i.Index)})
		}
		return syscall.SetsockoptIPv6Mreq(fd, syscall.IPPROTO_IPV6, syscall.IPV6_JOIN_GROUP,
			&syscall.IPv6Mreq{Multiaddr: group.As16(), Interface: uint32(i.Index)})
	})
}

func (c *Conn) sendMulticastBy(i Interface) error {
	return c.control(func(fd int) error {
		if c.isIPv4 {
			return errors.Join(
				syscall.SetsockoptIPMreqn(fd, syscall.IPPROTO_IP, syscall.IP_MULTICAST_IF, &syscall.IPMreqn{Ifindex: int32(i.Index)}),
				syscall.SetsockoptInt(fd, syscall.IPPROTO_IP, syscall.IP_MULTICAST_TTL, hopLimit))
		}
		return errors.Join(
			syscall.SetsockoptInt(fd, syscall.IPPROTO_IPV6, syscall.IPV6_MULTICAST_IF, i.Index),
			syscall.SetsockoptInt(fd, syscall.IPPROTO_IPV6, syscall.IPV6_MULTICAST_HOPS, hopLimit))
	})
}

func (c *Conn) reportArrivals() error {
	return c.control(func(fd int) error {
		if c.isIPv4 {
			return syscall.SetsockoptInt(fd, syscall.IPPROTO_IP, syscall.IP_PKTINFO, 1)
		}
		return syscall.SetsockoptInt(fd, syscall.IPPROTO_IPV6, syscall.IPV6_RECVPKTINFO, 1)
	})
}

// readArrival returns a datagram's destination and receiving interface, from
// struct in_pktinfo or in6_pktinfo. What is unreadable stays unknown.
func (*Conn) readArrival(control []byte) (to net.IP, index int) {
	messages, _ := syscall.ParseSocketControlMessage(control)
	for _, m := range messages {
		switch h := m.Header; {
		case h.Level == syscall.IPPROTO_IP && h.Type == syscall.IP_PKTINFO && len(m.Data) >= syscall.SizeofInet4Pktinfo:
			return m.Data[8:12], int(binary.NativeEndian.Uint32(m.Data))
		case h.Level == syscall.IPPROTO_IPV6 && h.Type == syscall.IPV6_PKTINFO && len(m.Data) >= syscall.SizeofInet6Pktinfo:
			return m.Data[:16], int(binary.NativeEndian.Uint32(m.Data[16:]))
		}
	}
	return nil, 0
}

func (c *Conn) control(set func(fd int) error) error {
	raw, err := c.udp.SyscallConn()
	if err != nil {
		return err
	}
	var setErr error
	err = raw.Control(func(fd uintptr) { setErr = set(int(fd)) })
	return errors.Join(err, setErr)
}
