// Package memnet is a home network in memory, on which the SDK's roles run
// unchanged and testing/synctest can see them wait.
//
// A [LAN] is one link. Each [Machine] on it has one interface, and no loopback.
// A [Process] on a machine owns sockets, and is the Stack of a discovery.Network.
// Nothing takes time and nothing is lost, until a test takes a link down, moves
// an address, or suspends or kills a process.
package memnet

import (
	"maps"
	"net/netip"
	"slices"
	"sync"

	"github.com/secondscreen/secondscreen/internal/netif"
)

// The one interface of every machine.
const (
	interfaceName  = "lan0"
	interfaceIndex = 2
)

const firstFreePort = 32768

// A LAN is a set of machines that hear each other. The zero value is empty.
type LAN struct {
	mu       sync.Mutex // guards every machine, process and socket
	machines []*Machine
	conns    []*conn // both ends of each connection that may still carry something
}

// A Machine is a device on a [LAN].
type Machine struct {
	lan       *LAN
	prefixes  []netip.Prefix // replaced, never modified
	offline   bool
	lastPort  uint16
	listeners map[uint16]*listener
	udp       []*packetConn
}

// Add connects a new machine with the given addresses, such as 192.168.1.20/24
// and fe80::20/64.
func (l *LAN) Add(addrs ...netip.Prefix) *Machine {
	m := &Machine{lan: l, prefixes: slices.Clone(addrs), lastPort: firstFreePort - 1, listeners: make(map[uint16]*listener)}
	l.change(func() { l.machines = append(l.machines, m) })
	return m
}

// SetAddrs replaces the machine's addresses. A connection from a lost address
// goes silent. Its peer is reset if it sends while another machine has the address.
func (m *Machine) SetAddrs(addrs ...netip.Prefix) {
	m.lan.change(func() { m.prefixes = slices.Clone(addrs) })
}

// SetLink takes the machine's link down or up. While it is down, datagrams are
// lost and connections hold their data, as TCP would by sending it again.
func (m *Machine) SetLink(up bool) { m.lan.change(func() { m.offline = !up }) }

// Start returns a new process on the machine.
func (m *Machine) Start() *Process { return &Process{machine: m, lan: m.lan} }

// A Process owns sockets. It implements [netif.Stack].
type Process struct {
	lan       *LAN
	machine   *Machine
	suspended bool
	killed    bool
}

// Suspend freezes the process as the network sees it. Its machine still accepts
// connections and data, but the process reads none of it, and what it writes or
// closes waits for [Process.Resume]. Its goroutines and timers run on.
func (p *Process) Suspend() { p.lan.change(func() { p.suspended = true }) }

// Resume undoes [Process.Suspend].
func (p *Process) Resume() { p.lan.change(func() { p.suspended = false }) }

// Kill resets the process's connections and closes its other sockets, so that
// nothing it does afterwards reaches the network. The caller must still end its
// goroutines.
func (p *Process) Kill() {
	p.lan.change(func() {
		p.killed, p.suspended = true, false
		for _, l := range slices.Collect(maps.Values(p.machine.listeners)) {
			if l.process == p {
				l.close()
			}
		}
		for _, c := range slices.Clone(p.machine.udp) {
			if c.process == p {
				c.close()
			}
		}
		for _, c := range p.lan.conns {
			if c.process == p {
				c.abort()
			}
		}
	})
}

// Interfaces returns the machine's interface, unless its link is down.
func (p *Process) Interfaces() ([]netif.Interface, error) {
	p.lan.mu.Lock()
	defer p.lan.mu.Unlock()
	if p.machine.offline {
		return nil, nil
	}
	return []netif.Interface{{Name: interfaceName, Index: interfaceIndex, Multicast: true, Prefixes: p.machine.prefixes}}, nil
}

// change runs edit under the lock. It then delivers what can now be delivered,
// and wakes every socket to look at the new state.
func (l *LAN) change(edit func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	edit()
	for _, c := range l.conns {
		c.transmit()
		c.changed.Broadcast()
	}
	for _, m := range l.machines {
		for _, ln := range m.listeners {
			ln.changed.Broadcast()
		}
		for _, c := range m.udp {
			c.changed.Broadcast()
		}
	}
}

// owner returns the machine that answers at addr, or nil.
func (l *LAN) owner(addr netip.Addr) *Machine {
	for _, m := range l.machines {
		if m.answersAt(addr) {
			return m
		}
	}
	return nil
}

func (m *Machine) answersAt(addr netip.Addr) bool {
	return !m.offline && netif.Interface{Prefixes: m.prefixes}.Has(addr)
}

// sourceFor returns the machine's address in the subnet of addr.
func (m *Machine) sourceFor(addr netip.Addr) (netip.Addr, bool) {
	for _, p := range m.prefixes {
		if !m.offline && p.Contains(addr.WithZone("")) {
			return zoned(p.Addr()), true
		}
	}
	return netip.Addr{}, false
}

// freePort returns the next port on which nothing listens.
func (m *Machine) freePort() uint16 {
	for {
		m.lastPort = max(m.lastPort+1, firstFreePort)
		if m.listeners[m.lastPort] == nil && !m.usesUDP(m.lastPort) {
			return m.lastPort
		}
	}
}

// zoned returns addr as a socket reports it: with a zone if it is IPv6 link-local.
func zoned(addr netip.Addr) netip.Addr {
	if addr.IsLinkLocalUnicast() {
		return addr.WithZone(interfaceName)
	}
	return addr
}
