package screen

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	maxPorts    = 32
	maxVisitors = 1024
	acceptPause = 100 * time.Millisecond
)

// twoWayPorts are the listeners of the Two-Way Communications service. There is
// one on each address at which a phone has subscribed, so the service is exposed
// to no network that the receiver is not.
type twoWayPorts struct {
	peers   *peerTable
	port    uint16 // or 0 for any
	guarded bool   // only visitors may connect
	running sync.WaitGroup

	mu        sync.Mutex
	listeners []net.Listener // the least recently wanted first
	visitors  []netip.Addr   // whom the access policy has admitted, likewise
}

// visit notes a host that the access policy has admitted.
func (p *twoWayPorts) visit(host netip.Addr) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.visitors = append(slices.DeleteFunc(p.visitors, func(a netip.Addr) bool { return a == host }), host)
	if len(p.visitors) > maxVisitors {
		p.visitors = slices.Delete(p.visitors, 0, 1)
	}
}

func (p *twoWayPorts) admits(host netip.Addr) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return !p.guarded || slices.Contains(p.visitors, host.WithZone(""))
}

// open returns the port on one of our addresses, and opens it if need be.
func (p *twoWayPorts) open(local netip.Addr) (netip.AddrPort, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var l net.Listener
	if i := slices.IndexFunc(p.listeners, func(l net.Listener) bool { return addrPortOf(l.Addr()).Addr() == local }); i >= 0 {
		l = p.listeners[i]
		p.listeners = slices.Delete(p.listeners, i, i+1)
	} else {
		var err error
		if l, err = p.listen(local); err != nil {
			return netip.AddrPort{}, err
		}
		p.running.Go(func() { p.accept(l) })
	}
	if p.listeners = append(p.listeners, l); len(p.listeners) > maxPorts {
		_ = p.listeners[0].Close()
		p.listeners = slices.Delete(p.listeners, 0, 1)
	}
	return addrPortOf(l.Addr()), nil
}

// listen prefers the port number of the other listeners, since all subscribers
// are told the same.
func (p *twoWayPorts) listen(local netip.Addr) (net.Listener, error) {
	if p.port == 0 && len(p.listeners) > 0 {
		if l, err := net.Listen("tcp", netip.AddrPortFrom(local, addrPortOf(p.listeners[0].Addr()).Port()).String()); err == nil {
			return l, nil
		}
	}
	return net.Listen("tcp", netip.AddrPortFrom(local, p.port).String())
}

func (p *twoWayPorts) accept(l net.Listener) {
	for {
		conn, err := l.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // such as a passing want of file descriptors
			time.Sleep(acceptPause)
		case !p.admits(addrPortOf(conn.RemoteAddr()).Addr()) || !p.peers.add(conn):
			_ = conn.Close()
		}
	}
}

// close must follow the last call of open.
func (p *twoWayPorts) close() {
	for _, l := range p.listeners {
		_ = l.Close()
	}
	p.running.Wait()
}

// reachesAsFar reports whether a is likely to be of use to as many phones as b.
func reachesAsFar(a, b netip.Addr) bool {
	reach := func(a netip.Addr) int {
		return slices.Index([]bool{!a.IsValid(), a.IsLoopback(), a.IsLinkLocalUnicast(), a.Is6(), true}, true)
	}
	return reach(a) >= reach(b)
}
