// Package netif takes snapshots of the machine's network interfaces and opens
// multicast sockets that are tied to one of them.
package netif

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// An Interface is a working network interface at one moment.
type Interface struct {
	Name      string
	Index     int
	Loopback  bool
	Multicast bool
	Prefixes  []netip.Prefix // its own addresses, each with its subnet's length
}

// List returns the interfaces that are up and have a carrier.
func List() ([]Interface, error) {
	all, err := net.Interfaces()
	if err != nil {
		return nil, cannotList(err)
	}
	const working = net.FlagUp | net.FlagRunning
	var list []Interface
	for _, ifi := range all {
		if ifi.Flags&working != working {
			continue
		}
		addrs, err := ifi.Addrs()
		if errors.Is(err, fs.ErrPermission) {
			return nil, cannotList(err)
		} else if err != nil {
			continue // it has just vanished
		}
		list = append(list, Interface{
			Name:      ifi.Name,
			Index:     ifi.Index,
			Loopback:  ifi.Flags&net.FlagLoopback != 0,
			Multicast: ifi.Flags&net.FlagMulticast != 0,
			Prefixes:  prefixes(addrs),
		})
	}
	return list, nil
}

func cannotList(err error) error {
	return fmt.Errorf("list interfaces: %w (where the system forbids that, as Android does, "+
		"set Network.Stack to a discovery.SuppliedStack and call its SetInterfaces)", err)
}

func prefixes(addrs []net.Addr) []netip.Prefix {
	var list []netip.Prefix
	for _, a := range addrs {
		if p, err := netip.ParsePrefix(a.String()); err == nil {
			list = append(list, p)
		}
	}
	return list
}

// Select returns the named interfaces or, without names, those that can carry
// multicast. Loopback can, whatever its flags say.
func Select(all []Interface, names []string) []Interface {
	return slices.DeleteFunc(slices.Clone(all), func(i Interface) bool {
		if len(names) > 0 {
			return !slices.Contains(names, i.Name)
		}
		return !i.Multicast && !i.Loopback
	})
}

// CheckNames returns an error that names each of the interfaces that s lacks or
// that is down, or nil if all of them work. A nil s is the system.
func CheckNames(s Stack, names []string) error {
	if len(names) == 0 {
		return nil
	}
	all, err := OrSystem(s).Interfaces()
	if err != nil {
		return err
	}
	var errs []error
	for _, name := range names {
		errs = append(errs, CheckName(all, name))
	}
	return errors.Join(errs...)
}

// CheckName returns an error unless one of the working interfaces has that name.
// The error lists them, since the name may be mistyped.
func CheckName(working []Interface, name string) error {
	var names []string
	for _, i := range working {
		if i.Name == name {
			return nil
		}
		names = append(names, i.Name)
	}
	return fmt.Errorf("interface %q is absent or down (working: %s)", name, cmp.Or(strings.Join(names, ", "), "none"))
}

// UpOn is [Select] of the interfaces of s that work now. A nil s is the system.
func UpOn(s Stack, names []string) ([]Interface, error) {
	all, err := OrSystem(s).Interfaces()
	return Select(all, names), err
}

// OnlyLoopback reports whether there are names, and each is that of a loopback
// interface among up.
func OnlyLoopback(up []Interface, names []string) bool {
	for _, name := range names {
		if !slices.ContainsFunc(up, func(i Interface) bool { return i.Name == name && i.Loopback }) {
			return false
		}
	}
	return len(names) > 0
}

// IsZone reports whether an IPv6 zone means i. Package net gives the index where
// it cannot look up the name.
func (i Interface) IsZone(zone string) bool { return zone == i.Name || zone == strconv.Itoa(i.Index) }

// Has reports whether addr, ignoring its zone, is one of i's own addresses.
func (i Interface) Has(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	return slices.ContainsFunc(i.Prefixes, func(p netip.Prefix) bool { return p.Addr() == addr })
}

// OnLink reports whether addr is link-local or in one of i's subnets.
func (i Interface) OnLink(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	return addr.IsLinkLocalUnicast() ||
		slices.ContainsFunc(i.Prefixes, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// Sources returns the addresses from which i should speak to a multicast
// group: one in each subnet. Link-local addresses suit an IPv6 group of
// link-local scope and routable ones suit any other; the unsuitable kind is
// used only when there is nothing else.
func (i Interface) Sources(group netip.Addr) []netip.Addr {
	wantLinkLocal := group.Is6() && group.IsLinkLocalMulticast()
	var best, rest []netip.Addr
	seen := make(map[netip.Prefix]bool)
	for _, p := range i.Prefixes {
		addr := p.Addr()
		if addr.Is4() != group.Is4() || seen[p.Masked()] {
			continue
		}
		seen[p.Masked()] = true
		if addr.IsLinkLocalUnicast() == wantLinkLocal {
			best = append(best, addr)
		} else {
			rest = append(rest, addr)
		}
	}
	if len(best) == 0 {
		return rest
	}
	return best
}
