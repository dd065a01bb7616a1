package ssdp

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/netif"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	primary   = "urn:schemas-atsc.org:device:primaryDevice:1.0"
	companion = "urn:schemas-atsc.org:device:companionDevice:1.0"
	neighbour = "192.0.2.9:5000"
)

var (
	lan  = iface("lan", 2, "192.0.2.1/24")
	wifi = iface("wifi", 3, "198.51.100.1/24")
)

func iface(name string, index int, prefixes ...string) netif.Interface {
	i := netif.Interface{Name: name, Index: index, Multicast: true}
	for _, p := range prefixes {
		i.Prefixes = append(i.Prefixes, netip.MustParsePrefix(p))
	}
	return i
}

func searchFor(target string, more ...string) string {
	return wire(append([]string{"M-SEARCH * HTTP/1.1", "ST: " + target}, more...)...) + "\r\n"
}

func response(target, usn, location string, more ...string) string {
	return wire(append([]string{"HTTP/1.1 200 OK", "ST: " + target, "USN: " + usn, "LOCATION: " + location}, more...)...) + "\r\n"
}

func notify(kind Kind, target, usn string, more ...string) string {
	return wire(append([]string{"NOTIFY * HTTP/1.1", "NTS: " + string(kind), "NT: " + target, "USN: " + usn}, more...)...) + "\r\n"
}

func alive(target, usn, location string, more ...string) string {
	return notify(KindAlive, target, usn, append(more, "LOCATION: "+location)...)
}

// A machine is a network in memory, which records what is sent.
type machine struct {
	Stack // nil: a Node uses no TCP

	mu     sync.Mutex
	ifaces []netif.Interface
	broken []string // what fails: "list", "join", or an interface's name
	conns  []*fakeConn
	sent   []packet
}

type packet struct{ From, To, Text string }

type fakeConn struct {
	m      *machine
	iface  netif.Interface
	addr   netip.Addr // the group's, on a listener
	in     chan func([]byte) (int, netif.Arrival)
	closed chan struct{}
}

// simulate runs a test on a Node with simulated interfaces and time.
func simulate(t *testing.T, cfg Config, ifaces []netif.Interface, test func(*testing.T, *Node, *machine)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		m := &machine{ifaces: ifaces}
		cfg.Stack = m
		n, err := Listen(cfg)
		if err != nil {
			t.Fatal(err)
		}
		defer n.Close()
		test(t, n, m)
	})
}

func onLAN(t *testing.T, test func(*testing.T, *Node, *machine)) {
	t.Helper()
	simulate(t, Config{}, []netif.Interface{lan}, test)
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// change replaces the interfaces and the failures, and lets the Node notice.
func (m *machine) change(ifaces []netif.Interface, broken ...string) {
	m.mu.Lock()
	m.ifaces, m.broken = ifaces, broken
	m.mu.Unlock()
	pass(scanInterval + time.Second)
}

func (m *machine) Interfaces() ([]netif.Interface, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if slices.Contains(m.broken, "list") {
		return nil, errors.New("no list")
	}
	return m.ifaces, nil
}

func (m *machine) Join(i netif.Interface, group netip.AddrPort) (netif.PacketConn, error) {
	return m.Bind(i, group.Addr())
}

func (m *machine) Bind(i netif.Interface, addr netip.Addr) (netif.PacketConn, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if slices.Contains(m.broken, i.Name) || addr.IsMulticast() && slices.Contains(m.broken, "join") {
		return nil, errors.New("refused")
	}
	c := &fakeConn{m, i, addr, make(chan func([]byte) (int, netif.Arrival)), make(chan struct{})}
	m.conns = append(m.conns, c)
	return c, nil
}

// multicast delivers a datagram as Linux does: to every listener of its
// family, whichever interface it came by.
func (m *machine) multicast(by netif.Interface, from, text string) {
	sender := netip.MustParseAddrPort(from)
	m.deliver(by, sender, text, func(c *fakeConn) bool { return c.addr.IsMulticast() && c.addr.Is4() == sender.Addr().Is4() })
}

// unicast delivers a datagram from the neighbour to the socket on lan's address.
func (m *machine) unicast(text string) {
	m.deliver(lan, netip.MustParseAddrPort(neighbour), text, func(c *fakeConn) bool { return c.addr == lan.Prefixes[0].Addr() })
}

func (m *machine) deliver(by netif.Interface, from netip.AddrPort, text string, gets func(*fakeConn) bool) {
	m.mu.Lock()
	conns := slices.Clone(m.conns)
	m.mu.Unlock()
	for _, c := range conns {
		if gets(c) {
			c.in <- func(buf []byte) (int, netif.Arrival) {
				return copy(buf, text), netif.Arrival{From: from, To: c.addr, Index: by.Index}
			}
		}
	}
	synctest.Wait()
}

// take forgets what has been sent, and returns the datagrams that hold text.
func (m *machine) take(text string) []packet {
	synctest.Wait()
	m.mu.Lock()
	defer m.mu.Unlock()
	sent := m.sent
	m.sent = nil
	return slices.DeleteFunc(sent, func(p packet) bool { return !strings.Contains(p.Text, text) })
}

// routes sums up packets as distinct "source destination location" lines.
func routes(packets []packet) []string {
	var lines []string
	for _, p := range packets {
		m, _ := Parse([]byte(p.Text))
		lines = append(lines, strings.TrimSpace(p.From+" "+p.To+" "+m.Location))
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

func (c *fakeConn) Receive(buf []byte) (int, netif.Arrival, error) {
	select {
	case fill := <-c.in:
		n, arrival := fill(buf)
		return n, arrival, nil
	case <-c.closed:
		return 0, netif.Arrival{}, net.ErrClosed
	}
}

func (c *fakeConn) Send(data []byte, to netip.AddrPort) error {
	c.m.mu.Lock()
	defer c.m.mu.Unlock()
	if slices.Contains(c.m.broken, c.iface.Name) || !slices.Contains(c.m.conns, c) {
		return errors.New("unreachable")
	}
	c.m.sent = append(c.m.sent, packet{c.addr.String(), to.String(), string(data)})
	return nil
}

func (c *fakeConn) Close() error {
	c.m.mu.Lock()
	defer c.m.mu.Unlock()
	c.m.conns = slices.DeleteFunc(c.m.conns, func(d *fakeConn) bool { return d == c })
	close(c.closed)
	return nil
}
