package netif

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/secondscreen/secondscreen/internal/recheck"
)

// Supplied is the system's stack with a list of interfaces that the application
// supplies. Until [Supply] is called, it asks the system.
type Supplied struct {
	system

	list    atomic.Pointer[[]Interface]
	changed recheck.Signal
}

// system lets Supplied embed System under a name that is not exported.
type system = System

// Supply replaces the interfaces of s, which keeps list. It is no method, so that
// a public type can embed Supplied without offering it.
func Supply(s *Supplied, list []Interface) {
	s.list.Store(&list)
	s.changed.Raise()
}

// Changes returns the signal that s raises when its interfaces change, or nil if
// it does not tell.
func Changes(s Stack) *recheck.Signal {
	if teller, ok := s.(interface{ changes() *recheck.Signal }); ok {
		return teller.changes()
	}
	return nil
}

func (s *Supplied) changes() *recheck.Signal { return &s.changed }

// Interfaces implements [Stack].
func (s *Supplied) Interfaces() ([]Interface, error) {
	if list := s.list.Load(); list != nil {
		return slices.Clone(*list), nil
	}
	return List()
}

// DialContext implements [Stack]. It gives an IPv6 zone by index, because package
// net needs the system's list to look up a name.
func (s *Supplied) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	to, err := netip.ParseAddrPort(address)
	if list := s.list.Load(); list != nil && err == nil && to.Addr().Zone() != "" {
		for _, i := range *list {
			if i.Name == to.Addr().Zone() {
				address = netip.AddrPortFrom(to.Addr().WithZone(strconv.Itoa(i.Index)), to.Port()).String()
			}
		}
	}
	return s.system.DialContext(ctx, network, address)
}
