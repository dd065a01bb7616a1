package netif

import (
	"context"
	"net"
	"net/netip"
)

// A Stack is what the SDK needs from a machine's network stack. [System] is the
// real one; package memnet has one in memory.
type Stack interface {
	// Interfaces is like [List].
	Interfaces() ([]Interface, error)

	// Join is like [Join].
	Join(i Interface, group netip.AddrPort) (PacketConn, error)

	// Bind is like [Bind].
	Bind(i Interface, addr netip.Addr) (PacketConn, error)

	// Listen is like [net.Listen].
	Listen(network, address string) (net.Listener, error)

	// ListenResponder opens a UDP socket at an address such as ":0", for one
	// goroutine that reads a request and then answers it. Where the system
	// allows, the answer comes from the address that was asked.
	ListenResponder(address string) (net.PacketConn, error)

	// DialContext is like [net.Dialer.DialContext].
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
}

// A PacketConn is a UDP socket with the methods of [Conn].
type PacketConn interface {
	Receive(buf []byte) (int, Arrival, error)
	Send(data []byte, to netip.AddrPort) error
	Close() error
}

// System is the operating system's network stack.
type System struct{}

// OrSystem returns s, or [System] if s is nil.
func OrSystem(s Stack) Stack {
	if s == nil {
		return System{}
	}
	return s
}

// Interfaces implements [Stack].
func (System) Interfaces() ([]Interface, error) { return List() }

// Join implements [Stack].
func (System) Join(i Interface, group netip.AddrPort) (PacketConn, error) {
	return packetConn(Join(i, group))
}

// Bind implements [Stack].
func (System) Bind(i Interface, addr netip.Addr) (PacketConn, error) {
	return packetConn(Bind(i, addr))
}

// Listen implements [Stack].
func (System) Listen(network, address string) (net.Listener, error) {
	return net.Listen(network, address)
}

// DialContext implements [Stack].
func (System) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, network, address)
}

// packetConn keeps a nil *Conn from becoming a PacketConn that is not nil.
func packetConn(c *Conn, err error) (PacketConn, error) {
	if err != nil {
		return nil, err
	}
	return c, nil
}
