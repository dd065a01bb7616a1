package ssdp

import (
	"errors"
	"log/slog"
	"net/netip"
	"slices"

	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// A datagram is a message and the way it came.
type datagram struct {
	Message
	netif.Arrival
	group netip.AddrPort
	links []*link // those of its interface and group; never empty once routed
}

func (d datagram) service() Service { return newService(d.Message, d.From, d.links[0].iface.Name) }

// read passes on c's messages until c is closed, and drops malformed ones.
func (n *Node) read(c *netif.KeptConn, key connKey) {
	buf := make([]byte, maxDatagram+1) // one more, to tell a datagram that was cut short
	for {
		size, arrival, err := c.Receive(buf)
		if err != nil {
			return
		}
		if arrival.Index == 0 || key.addr.IsValid() {
			arrival.Index = key.index
		}
		if arrival.To.IsMulticast() && (arrival.Index != key.index || arrival.To != key.group.Addr()) {
			continue // meant for another socket on this port, which has its own copy
		}
		trace.Packet(n.cfg.Logger, trace.In, "ssdp", arrival.From, buf[:size])
		m, err := Parse(buf[:size])
		if err == nil && m.Type == "" {
			err = errors.New("ssdp: " + m.Kind.typeHeader() + " is missing")
		}
		if err != nil {
			n.drops.Drop(slog.LevelDebug, "ssdp: datagram dropped: it is malformed", arrival.From.Addr(), "err", err)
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
			if level, dropped := n.handle(d); dropped != "" {
				n.drops.Drop(level, dropped, d.From.Addr(), "type", d.Type, "usn", d.USN, "location", d.Location)
			}
		case <-n.done:
			return
		}
	}
}

// handle delivers d, or says why it was dropped and how much that matters.
func (n *Node) handle(d datagram) (level slog.Level, dropped string) {
	d.links = n.route(d)
	switch {
	case len(d.links) == 0:
		return slog.LevelDebug, "ssdp: datagram dropped: its interface is not in use"
	case n.allows(d):
		return slog.LevelDebug, n.deliver(d)
	case d.Kind == KindResponse: // a device that we asked for goes unlisted
		return slog.LevelWarn, "ssdp: reply dropped: its sender is outside the interface's subnets, or refused by AllowSender"
	}
	return slog.LevelDebug, "ssdp: datagram dropped: its sender is outside the interface's subnets, or refused by AllowSender"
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

// deliver gives d to every task, and says why if one had to drop it.
func (n *Node) deliver(d datagram) (dropped string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	asked := false
	for t := range n.tasks {
		asked = asked || t.query.wants(d.Type)
		if why := t.hear(d); why != "" {
			dropped = why
		}
	}
	if d.Kind == KindResponse && !asked {
		return "ssdp: reply dropped: no search is open for its ST"
	}
	return dropped
}

// defect says why a message about a service cannot be used, or is "".
func (d datagram) defect() string {
	switch {
	case d.USN == "":
		return "ssdp: datagram dropped: it has no USN"
	case d.Location == "" && (d.Kind == KindAlive || d.Kind == KindResponse):
		return "ssdp: datagram dropped: it has no LOCATION"
	}
	return ""
}
