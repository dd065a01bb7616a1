package ssdp

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/netif"
)

// readPause keeps a socket that fails again and again from spinning.
const readPause = 10 * time.Millisecond

// A datagram is a message and the way it came.
type datagram struct {
	Message
	netif.Arrival
	group netip.AddrPort
	links []*link // those of its interface and group; never empty once routed
}

func (d datagram) service() Service { return newService(d.Message, d.From, d.links[0].iface.Name) }

// read passes on c's messages until c is closed, and drops malformed ones.
func (n *Node) read(c netif.PacketConn, key connKey) {
	buf := make([]byte, maxDatagram+1) // one more, to tell a datagram that was cut short
	for {
		size, arrival, err := c.Receive(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(readPause)
			continue
		}
		if arrival.Index == 0 || key.addr.IsValid() {
			arrival.Index = key.index
		}
		if arrival.To.IsMulticast() && (arrival.Index != key.index || arrival.To != key.group.Addr()) {
			continue // meant for another socket on this port, which has its own copy
		}
		m, err := Parse(buf[:size])
		if err != nil || m.Type == "" {
			continue
		}
		select {
		case n.inbox <- datagram{Message: m, Arrival: arrival, group: key.group}:
		case <-n.done:
			return
		}
	}
}

// dispatch hands each allowed message to every task.
func (n *Node) dispatch() {
	for {
		select {
		case d := <-n.inbox:
			d.links = n.route(d)
			if len(d.links) > 0 && n.allows(d) {
				n.deliver(d)
			}
		case <-n.done:
			return
		}
	}
}

func (n *Node) route(d datagram) []*link {
	var links []*link
	for _, l := range n.currentLinks() {
		if l.iface.Index == d.Index && l.group == d.group {
			links = append(links, l)
		}
	}
	return links
}

func (n *Node) allows(d datagram) bool {
	sender, iface := bare(d.From.Addr()), d.links[0].iface
	if n.cfg.AllowSender != nil {
		return n.cfg.AllowSender(sender)
	}
	if iface.OnLink(sender) {
		return true
	}
	// On loopback, another program may send from any address of this machine.
	n.mu.Lock()
	defer n.mu.Unlock()
	return iface.Loopback && slices.ContainsFunc(n.interfaces, func(i netif.Interface) bool { return i.Has(sender) })
}

func (n *Node) deliver(d datagram) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for t := range n.tasks {
		t.hear(d)
	}
}
