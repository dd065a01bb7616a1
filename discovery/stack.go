package discovery

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/secondscreen/secondscreen/internal/netif"
)

// An Interface is a network interface that is up, as the application knows it.
type Interface struct {
	Name      string         // such as "wlan0"
	Index     int            // the system's number for it, from 1
	Loopback  bool           // it leads only to this machine
	Multicast bool           // it can carry multicast
	Prefixes  []netip.Prefix // its own addresses, each with its subnet's length: 192.0.2.7/24
}

// A SuppliedStack is the operating system's network stack, with interfaces that
// the application supplies. It is for a system that forbids [net.Interfaces], as
// Android does from version 11. Give its address as [Network.Stack].
//
// The zero value asks the system, until the first call of SetInterfaces. It is
// safe for concurrent use, and must not be copied.
type SuppliedStack struct{ supplied }

type supplied = netif.Supplied

// SetInterfaces says which interfaces are up; call it again whenever that changes.
// Every search and server on the stack takes them up at once. If one is invalid,
// nothing changes.
func (s *SuppliedStack) SetInterfaces(interfaces ...Interface) error {
	list := make([]netif.Interface, 0, len(interfaces))
	for _, i := range interfaces {
		if i.Name == "" || i.Index < 1 {
			return fmt.Errorf("discovery: interface %q with index %d: it needs a name and an index from 1", i.Name, i.Index)
		}
		if slices.ContainsFunc(list, func(other netif.Interface) bool { return other.Name == i.Name || other.Index == i.Index }) {
			return fmt.Errorf("discovery: interface %q with index %d: another has that name or index", i.Name, i.Index)
		}
		for _, p := range i.Prefixes {
			if a := p.Addr(); !p.IsValid() || a.Is4In6() || a.IsUnspecified() || a.IsMulticast() {
				return fmt.Errorf("discovery: interface %q: %v is not a host's address with its subnet's length", i.Name, p)
			}
		}
		i.Prefixes = slices.Clone(i.Prefixes)
		list = append(list, netif.Interface(i))
	}
	netif.Supply(&s.supplied, list)
	return nil
}
