package netif

import (
	"net"
	"net/netip"
	"syscall"
	"testing"
)

func TestSendBufferIsRaised(t *testing.T) {
	size := func(c *Conn, err error) (n int) {
		if err == nil {
			defer c.Close()
			err = c.control(func(fd int) (err error) {
				n, err = syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_SNDBUF)
				return err
			})
		}
		if err != nil {
			t.Fatal(err)
		}
		return n
	}
	at := netip.MustParseAddrPort("127.0.0.1:0")
	udp, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(at))
	plain, ours := size(&Conn{udp: udp}, err), size(open(at))
	if ours <= plain && ours < writeBuffer {
		t.Errorf("the send buffer holds %d bytes, and a plain socket's %d", ours, plain)
	}
}
