package mobile

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/secondscreen/secondscreen/discovery"
)

// An InterfaceList holds the addresses of the network interfaces on which to look
// for TVs, such as Wi-Fi's. Fill it on one thread.
type InterfaceList struct {
	interfaces []discovery.Interface
}

// NewInterfaceList returns an empty list.
func NewInterfaceList() *InterfaceList { return new(InterfaceList) }

// Add adds one address of an interface, such as "wlan0", 7, "192.0.2.7", 24.
func (l *InterfaceList) Add(name string, index int32, address string, prefixLength int32) error {
	addr, err := netip.ParseAddr(address)
	if err != nil {
		return fmt.Errorf("interface %q: %w", name, err)
	}
	prefix := netip.PrefixFrom(addr, int(prefixLength)) // drops an IPv6 zone
	if !prefix.IsValid() {
		return fmt.Errorf("interface %q: %s cannot have a prefix of %d bits", name, addr, prefixLength)
	}
	i := slices.IndexFunc(l.interfaces, func(i discovery.Interface) bool { return i.Name == name && i.Index == int(index) })
	if i < 0 {
		i = len(l.interfaces)
		l.interfaces = append(l.interfaces, discovery.Interface{
			Name: name, Index: int(index), Loopback: addr.IsLoopback(), Multicast: !addr.IsLoopback(),
		})
	}
	l.interfaces[i].Prefixes = append(l.interfaces[i].Prefixes, prefix)
	return nil
}

// SetInterfaces says which interfaces to use, in place of all that the system
// lists. Android 11 and later need it, since they do not tell Go. Call it again
// at each change, with an empty list if the network is gone. It includes Resume.
func (c *Client) SetInterfaces(interfaces *InterfaceList) error {
	if interfaces == nil {
		return errors.New("set interfaces: the list is null")
	}
	if err := c.stack.SetInterfaces(interfaces.interfaces...); err != nil {
		return err
	}
	c.Resume()
	return nil
}

// checkInterfaces fails if the interfaces are not known. Its error replaces the
// remedy for a Go program with that for an application.
func (c *Client) checkInterfaces() error {
	if _, err := c.stack.Interfaces(); err != nil {
		return fmt.Errorf("the system does not list its interfaces, so call Client.setInterfaces: %w", cmp.Or(errors.Unwrap(err), err))
	}
	return nil
}
