// Package conns bounds a server's connections in such a way that one host
// cannot lock the others out. A plain cap would let silent or half-open
// connections hold every place, so here the host that holds the most gives way.
package conns

import (
	"container/list"
	"net/netip"
)

// byHost keeps a list for each host that holds anything.
type byHost struct {
	lists map[netip.Addr]*list.List
	total int
}

func (h *byHost) add(host netip.Addr, v any) *list.Element {
	if h.lists == nil {
		h.lists = map[netip.Addr]*list.List{}
	}
	if h.lists[host] == nil {
		h.lists[host] = list.New()
	}
	h.total++
	return h.lists[host].PushBack(v)
}

func (h *byHost) remove(host netip.Addr, e *list.Element) {
	h.total--
	h.lists[host].Remove(e)
	if h.lists[host].Len() == 0 {
		delete(h.lists, host)
	}
}

func (h *byHost) count(host netip.Addr) int {
	if held := h.lists[host]; held != nil {
		return held.Len()
	}
	return 0
}

// most returns the longest list, or nil if there is none. With skipLoopback it
// leaves out the hosts on loopback.
func (h *byHost) most(skipLoopback bool) (most *list.List) {
	for host, held := range h.lists {
		if skipLoopback && host.IsLoopback() {
			continue
		}
		if most == nil || held.Len() > most.Len() {
			most = held
		}
	}
	return most
}
