package mobile

import "net/netip"

// UseGroup makes c search and advertise on an SSDP group of a test's own.
func UseGroup(c *Client, group netip.AddrPort) { c.network.Groups = []netip.AddrPort{group} }
