package discoverytest

import (
	"net/http"
	"net/netip"
	"sync"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

// maxMachines is how many addresses 192.0.2.0/24 has for machines.
const maxMachines = 254

// A LAN is a network of machines that hear each other and nobody else. Their
// addresses are in 192.0.2.0/24, which RFC 5737 keeps off real networks. The zero
// value is an empty LAN. Its methods, and those of its machines and hosts, may be
// called concurrently.
type LAN struct {
	net memnet.LAN

	mu    sync.Mutex
	last  int // the final byte of the address that was given out last
	taken [maxMachines + 1]bool
}

// A Machine is a device on a [LAN], such as a phone.
type Machine struct {
	lan     *LAN
	net     *memnet.Machine
	process *memnet.Process
	prefix  netip.Prefix // guarded by lan.mu
}

// NewMachine connects a machine. It panics if the LAN has 254 already.
func (l *LAN) NewMachine() *Machine {
	l.mu.Lock()
	defer l.mu.Unlock()
	prefix := l.takeAddress()
	machine := l.net.Add(prefix)
	return &Machine{lan: l, net: machine, process: machine.Start(), prefix: prefix}
}

// takeAddress returns the next free address. It goes round the subnet, so that an
// address that was given up stays silent for long. The caller holds l.mu.
func (l *LAN) takeAddress() netip.Prefix {
	for range maxMachines {
		l.last = l.last%maxMachines + 1
		if !l.taken[l.last] {
			l.taken[l.last] = true
			return netip.PrefixFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(l.last)}), 24)
		}
	}
	panic("discoverytest: the LAN has no free address")
}

// Network returns the Network for a client or a role that runs on m.
func (m *Machine) Network() discovery.Network { return discovery.Network{Stack: m.process} }

// HTTPClient returns a client whose requests come from m.
func (m *Machine) HTTPClient() *http.Client { return fetch.On(m.process, nil) }

// Addr returns the machine's present address.
func (m *Machine) Addr() netip.Addr {
	m.lan.mu.Lock()
	defer m.lan.mu.Unlock()
	return m.prefix.Addr()
}

// Move gives the machine another address, as a new DHCP lease would. Its programs
// run on. Their connections go silent, and neither end is told. Move panics if
// the LAN is full.
func (m *Machine) Move() {
	m.lan.mu.Lock()
	defer m.lan.mu.Unlock()
	old := m.prefix.Addr().As4()
	m.prefix = m.lan.takeAddress()
	m.lan.taken[old[3]] = false
	m.net.SetAddrs(m.prefix)
}

// SetLink takes the machine's link down, or brings it up again. While it is down,
// datagrams are lost and dials fail. A connection holds its data, as TCP does,
// and so carries on afterwards unless one end has given up.
func (m *Machine) SetLink(up bool) { m.net.SetLink(up) }
