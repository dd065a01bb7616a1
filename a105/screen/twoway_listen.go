package screen

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/netif"
)

const (
	maxPorts       = 32
	maxSubscribers = 1024
	acceptPause    = 100 * time.Millisecond
)

// twoWayPorts are the listeners of the Two-Way Communications service. There is
// one on each address at which a phone has subscribed, so the service is exposed
// to no network that the receiver is not.
type twoWayPorts struct {
	peers   *peerTable
	port    uint16 // or 0 for any
	guarded bool   // only subscribers may connect
	stack   netif.Stack
	running sync.WaitGroup

	mu          sync.Mutex
	listeners   []net.Listener // the least recently used first
	subscribers []subscriber   // likewise
}

// A subscriber is a device that the access policy has let subscribe. A two-way
// connection has no request to check, so it is matched to one by its address.
type subscriber struct {
	addr    netip.Addr
	allowed context.Context // ends when the viewer revokes the device
}

// addSubscriber lets addr connect until allowed ends.
func (p *twoWayPorts) addSubscriber(allowed context.Context, addr netip.Addr) {
	p.mu.Lock()
	defer p.mu.Unlock()
	added := subscriber{addr, allowed}
	p.subscribers = slices.DeleteFunc(p.subscribers, func(s subscriber) bool { return s == added || s.allowed.Err() != nil })
	p.subscribers = append(p.subscribers, added)
	if len(p.subscribers) > maxSubscribers {
		p.subscribers = slices.Delete(p.subscribers, 0, 1)
	}
}

// admit reports whether addr may connect, and returns the contexts of the devices
// at that address. Any of them could own the connection, so it ends with the first.
func (p *twoWayPorts) admit(addr netip.Addr) (allowed []context.Context, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, s := range p.subscribers {
		if s.addr == addr.WithZone("") && s.allowed.Err() == nil {
			allowed = append(allowed, s.allowed)
		}
	}
	return allowed, !p.guarded || len(allowed) > 0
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
	p.listeners = append(p.listeners, l)
	if len(p.listeners) > maxPorts {
		_ = p.listeners[0].Close()
		p.listeners = slices.Delete(p.listeners, 0, 1)
	}
	return addrPortOf(l.Addr()), nil
}

// listen prefers the port number of the other listeners, since all subscribers
// are told the same.
func (p *twoWayPorts) listen(local netip.Addr) (net.Listener, error) {
	if p.port == 0 && len(p.listeners) > 0 {
		if l, err := netif.OrSystem(p.stack).Listen("tcp", netip.AddrPortFrom(local, addrPortOf(p.listeners[0].Addr()).Port()).String()); err == nil {
			return l, nil
		}
	}
	return netif.OrSystem(p.stack).Listen("tcp", netip.AddrPortFrom(local, p.port).String())
}

func (p *twoWayPorts) accept(l net.Listener) {
	for {
		conn, err := l.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // such as running out of file descriptors
			time.Sleep(acceptPause)
		default:
			allowed, ok := p.admit(addrPortOf(conn.RemoteAddr()).Addr())
			if !ok || !p.peers.add(conn, allowed...) {
				p.peers.meter.Count(meter.Refused)
				_ = conn.Close()
			}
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
