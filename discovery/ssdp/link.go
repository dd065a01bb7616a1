package ssdp

import (
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// scanInterval is how often interfaces are listed. No portable way exists to
// be told of a change.
const scanInterval = 3 * time.Second

// A link is the way from one local address to one group. Whatever names that
// address as its location is also sent from it, since careful clients fetch
// only from the sender. Replies to our searches come back to the same socket,
// where no other program on the group's port can take them.
type link struct {
	conn      netif.PacketConn
	iface     netif.Interface
	group     netip.AddrPort
	prefix    netip.Prefix // the address and its subnet
	preferred bool         // see [netif.Interface.Sources]
}

// A connKey says what a socket is for.
type connKey struct {
	name  string
	index int
	group netip.AddrPort
	addr  netip.Addr // zero for the socket that listens to the group
}

// keepScanning scans until the Node closes. changed is the stack's next change.
func (n *Node) keepScanning(changed <-chan struct{}) {
	ticker := time.NewTicker(scanInterval)
	defer ticker.Stop()
	slept := systime.WatchStandby()
	for {
		select {
		case <-ticker.C:
			if slept() > 0 {
				n.Resume() // What it announced may have expired meanwhile.
			}
			n.rescan()
		case <-changed:
			changed = netif.Changes(n.cfg.Stack).Next()
			n.reopen()
		case <-n.resumed:
			n.reopen()
		case <-n.done:
			for _, c := range n.conns {
				c.Close()
			}
			return
		}
	}
}

// rescan scans. If the interfaces cannot be listed, the sockets stay as they are.
func (n *Node) rescan() {
	if err := n.scan(); err != nil {
		n.warnOnce(connKey{}, err)
		n.failing = map[connKey]bool{{}: true}
	}
}

// reopen scans, and replaces the sockets that remain. One may be dead, or out of
// its group, without any error to show it.
func (n *Node) reopen() {
	old := n.conns
	n.rescan()
	for _, c := range old {
		c.Reopen() // does nothing if the scan has closed it
	}
}

// A scanning is one pass over the interfaces, and the sockets it has asked for.
type scanning struct {
	*Node
	wanted map[connKey]*netif.KeptConn
	failed map[connKey]bool
	opened bool
}

// scan brings the sockets into line with the interfaces. One that cannot be
// opened harms no other, and is tried again next time.
func (n *Node) scan() error {
	all, err := n.cfg.Stack.Interfaces()
	if err != nil {
		return err
	}
	s := scanning{Node: n, wanted: make(map[connKey]*netif.KeptConn), failed: make(map[connKey]bool)}
	for _, name := range n.cfg.Interfaces {
		if err := netif.CheckName(all, name); err != nil {
			s.fail(connKey{name: name}, err)
		}
	}
	var links []*link
	for _, iface := range netif.Select(all, n.cfg.Interfaces) {
		for _, group := range n.cfg.Groups {
			links = append(links, s.connect(iface, group)...)
		}
	}
	n.mu.Lock()
	if s.opened || len(links) != len(n.links) {
		n.relink()
	}
	n.links, n.interfaces = links, all
	n.mu.Unlock()
	for key, c := range n.conns {
		if s.wanted[key] == nil {
			c.Close()
		}
	}
	n.conns, n.failing = s.wanted, s.failed
	return nil
}

// relink has every task send again. The caller holds n.mu.
func (n *Node) relink() {
	for t := range n.tasks {
		t.relinked.raise()
	}
}

// noteReopening hears that a socket has failed or, if err is nil, been replaced.
func (n *Node) noteReopening(key connKey, err error) {
	if err != nil {
		n.drops.Drop(slog.LevelWarn, "ssdp: a socket has failed, and will be reopened", key.addr, "interface", key.name, "err", err)
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.relink()
}

// connect joins group on iface, and returns a link for each address it has in
// the group's family.
func (s *scanning) connect(iface netif.Interface, group netip.AddrPort) []*link {
	sources := iface.Sources(group.Addr())
	if len(sources) == 0 {
		return nil
	}
	key := connKey{name: iface.Name, index: iface.Index, group: group}
	s.socket(key, func() (netif.PacketConn, error) { return s.cfg.Stack.Join(iface, group) })
	var links []*link
	for _, p := range iface.Prefixes {
		key.addr = p.Addr()
		if key.addr.Is4() != group.Addr().Is4() || s.wanted[key] != nil {
			continue
		}
		if c := s.socket(key, func() (netif.PacketConn, error) { return s.cfg.Stack.Bind(iface, p.Addr()) }); c != nil {
			links = append(links, &link{c, iface, group, p, slices.Contains(sources, p.Addr())})
		}
	}
	return links
}

// socket returns the socket for key, opening it if need be, or nil.
func (s *scanning) socket(key connKey, open func() (netif.PacketConn, error)) *netif.KeptConn {
	c := s.conns[key]
	if c == nil {
		var err error
		if c, err = netif.KeepConn(open, func(err error) { s.noteReopening(key, err) }); err != nil {
			s.fail(key, err)
			return nil
		}
		s.opened = true
		s.loops.Go(func() { s.read(c, key) })
	}
	s.wanted[key] = c
	return c
}

// fail logs err, unless the last scan failed at the same thing.
func (s *scanning) fail(key connKey, err error) {
	s.warnOnce(key, err)
	s.failed[key] = true
}

func (n *Node) warnOnce(key connKey, err error) {
	if !n.failing[key] {
		n.cfg.Logger.Warn("ssdp: network unusable for now", "interface", key.name, "err", err)
	}
}

func (n *Node) currentLinks() []*link {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.links
}

// send writes m on l. A failure counts as one more lost datagram.
func (n *Node) send(l *link, m Message, to netip.AddrPort) {
	data, err := m.Marshal()
	if err == nil {
		trace.Packet(n.cfg.Logger, trace.Out, "ssdp", to, data)
		err = l.conn.Send(data, to)
	}
	if err != nil {
		n.cfg.Logger.Debug("ssdp: datagram not sent", "interface", l.iface.Name, "to", to, "err", err)
	}
}

// multicast sends m to l's group.
func (n *Node) multicast(l *link, m Message) {
	m.Host = l.group.String()
	n.send(l, m, l.group)
}
