package discovery

import (
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"

	"github.com/secondscreen/secondscreen/internal/droplog"
	"github.com/secondscreen/secondscreen/internal/netif"
)

var localhost = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// listen returns the listener to serve on, and its address. up is the interfaces
// in use.
func (n Network) listen(up []netif.Interface) (net.Listener, netip.AddrPort, error) {
	l := n.Listener
	if l == nil {
		var err error
		if l, err = n.listenFree(up); err != nil {
			return nil, netip.AddrPort{}, err
		}
	}
	addr := addrPortOf(l.Addr())
	if !addr.IsValid() {
		_ = l.Close()
		return nil, addr, fmt.Errorf("listener's address %q is no IP address and port", l.Addr())
	}
	return l, addr, nil
}

// listenFree listens on a free port. Since interfaces come, go and change
// address, it binds none of them but loopback, and checks each connection.
func (n Network) listenFree(up []netif.Interface) (net.Listener, error) {
	stack := netif.OrSystem(n.Stack)
	if netif.OnlyLoopback(up, n.Interfaces) {
		return stack.Listen("tcp", netip.AddrPortFrom(localhost, 0).String())
	}
	l, err := stack.Listen("tcp", ":0")
	if err != nil || len(n.Interfaces) == 0 {
		return l, err
	}
	return &guardedListener{Listener: l, network: n, up: up, faults: droplog.Log{Logger: n.Logger}}, nil
}

// reachable returns an address at which a listener bound to addr answers.
func reachable(addr netip.Addr, up []netif.Interface) netip.Addr {
	if !addr.IsUnspecified() {
		return addr
	}
	for _, i := range up {
		for _, p := range i.Prefixes {
			if a := p.Addr(); a.Is4() && a.IsGlobalUnicast() {
				return a
			}
		}
	}
	return localhost
}

// A guardedListener drops connections made to a local address it does not admit.
// One goroutine accepts.
type guardedListener struct {
	net.Listener
	network Network
	up      []netif.Interface // as they were last listed
	faults  droplog.Log
}

// admits reports whether to answer a connection made to our address local.
func (l *guardedListener) admits(local netip.Addr) bool {
	if local.IsLoopback() {
		return true
	}
	if up, err := netif.UpOn(l.network.Stack, l.network.Interfaces); err == nil {
		l.up = up
	} else {
		l.faults.Drop(slog.LevelWarn, "connections are checked against an old list of interfaces", netip.Addr{}, "err", err)
	}
	return slices.ContainsFunc(l.up, func(i netif.Interface) bool { return i.Has(local) })
}

func (l *guardedListener) Accept() (net.Conn, error) {
	for {
		c, err := l.Listener.Accept()
		if err != nil || l.admits(addrPortOf(c.LocalAddr()).Addr()) {
			return c, err
		}
		_ = c.Close()
	}
}

// addrPortOf returns a, unmapped, or the zero value if it is not of IP.
func addrPortOf(a net.Addr) netip.AddrPort {
	if a == nil {
		return netip.AddrPort{}
	}
	addr, _ := netip.ParseAddrPort(a.String())
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}
