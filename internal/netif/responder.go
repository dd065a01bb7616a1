package netif

import (
	"errors"
	"net"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// A responder is a wildcard socket that remembers where it was last asked.
type responder struct {
	*net.UDPConn
	control []byte
	asked   net.IP // nil if the system does not tell
}

// ListenResponder implements [Stack]. A plain socket would let the route choose
// the answer's source, and on a host with two addresses in one network the
// client would then discard it.
func (System) ListenResponder(address string) (net.PacketConn, error) {
	at, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, err
	}
	c, err := net.ListenUDP("udp", at)
	if err != nil {
		return nil, err
	}
	// Either fails where the socket or the system lacks that family's option.
	_ = ipv4.NewPacketConn(c).SetControlMessage(ipv4.FlagDst, true)
	_ = ipv6.NewPacketConn(c).SetControlMessage(ipv6.FlagDst, true)
	room := len(ipv4.NewControlMessage(ipv4.FlagDst)) + len(ipv6.NewControlMessage(ipv6.FlagDst))
	if room == 0 {
		return c, nil
	}
	return &responder{UDPConn: c, control: make([]byte, room)}, nil
}

func (r *responder) ReadFrom(buf []byte) (int, net.Addr, error) {
	n, size, _, from, err := r.ReadMsgUDP(buf, r.control)
	if err != nil {
		return 0, nil, err
	}
	var (
		v4 ipv4.ControlMessage
		v6 ipv6.ControlMessage
	)
	_, _ = v4.Parse(r.control[:size]), v6.Parse(r.control[:size]) // a failure leaves Dst nil
	r.asked = v4.Dst
	if r.asked == nil {
		r.asked = v6.Dst
	}
	return n, from, nil
}

func (r *responder) WriteTo(data []byte, to net.Addr) (int, error) {
	if peer, ok := to.(*net.UDPAddr); ok && r.asked != nil {
		source := (&ipv6.ControlMessage{Src: r.asked}).Marshal()
		if r.asked.To4() != nil {
			source = (&ipv4.ControlMessage{Src: r.asked}).Marshal()
		}
		if n, _, err := r.WriteMsgUDP(data, source, peer); err == nil {
			return n, nil
		}
	}
	return r.UDPConn.WriteTo(data, to)
}

// KeepResponder is [Stack.ListenResponder] on a free port of host, with a [Keeper]
// that opens each new socket on the same port, since clients have been told it.
// It takes no deadlines.
func KeepResponder(s Stack, host string, report func(error)) (net.PacketConn, error) {
	port := "0"
	k, err := Keep(func() (net.PacketConn, error) { return s.ListenResponder(net.JoinHostPort(host, port)) }, report)
	if err != nil {
		return nil, err
	}
	if _, port, err = net.SplitHostPort(k.Conn().LocalAddr().String()); err != nil {
		return nil, errors.Join(err, k.Close())
	}
	return keptResponder{k}, nil
}

type keptResponder struct{ *Keeper[net.PacketConn] }

func (k keptResponder) ReadFrom(buf []byte) (n int, from net.Addr, err error) {
	err = k.Read(func(c net.PacketConn) (err error) {
		n, from, err = c.ReadFrom(buf)
		return err
	})
	return n, from, err
}

func (k keptResponder) WriteTo(data []byte, to net.Addr) (n int, err error) {
	err = k.Write(func(c net.PacketConn) (err error) {
		n, err = c.WriteTo(data, to)
		return err
	})
	return n, err
}

func (k keptResponder) LocalAddr() net.Addr { return k.Conn().LocalAddr() }

func (keptResponder) SetDeadline(time.Time) error      { return errors.ErrUnsupported }
func (keptResponder) SetReadDeadline(time.Time) error  { return errors.ErrUnsupported }
func (keptResponder) SetWriteDeadline(time.Time) error { return errors.ErrUnsupported }
