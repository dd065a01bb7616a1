package ssdp

import (
	"cmp"
	"fmt"
	"net/netip"
	"net/url"
	"strings"
	"time"
)

const (
	defaultMaxAge = 30 * time.Minute
	longestMaxAge = 24 * time.Hour
)

// A Service is a device or service as it announced itself. All but From and
// Interface is the sender's own claim.
type Service struct {
	Type     string
	USN      string
	Location string // as sent; see [Service.URL]
	Server   string
	DevName  string // only replies to a search carry it
	BootID   string

	From      netip.AddrPort // the sender, with a zone if it is link-local IPv6
	Interface string         // the name of the interface that heard it
	MaxAge    time.Duration  // 30 minutes if it gave none; a day at most
	Header    Header         // every other header
}

func newService(m Message, from netip.AddrPort, iface string) Service {
	return Service{
		Type: m.Type, USN: m.USN, Location: m.Location,
		Server: m.Server, DevName: m.DevName, BootID: m.BootID,
		From: from, Interface: iface,
		MaxAge: min(cmp.Or(m.MaxAge, defaultMaxAge), longestMaxAge),
		Header: m.Header,
	}
}

// UDN returns the part of the USN that names the device, "uuid:...", whether
// two colons follow it, as in UPnP, or one, as in A/338. A USN of another form
// is returned whole.
func (s Service) UDN() string {
	const prefix = "uuid:"
	if !hasPrefixFold(s.USN, prefix) {
		return s.USN
	}
	// Some devices put colons in their identifier, so not just any colon ends it.
	id := s.USN[len(prefix):]
	for _, end := range []string{"::", ":urn:", ":upnp:"} {
		id, _, _ = strings.Cut(id, end)
	}
	return prefix + id
}

// URL returns the location in a form that can be dialled: with "http" if it
// had no scheme and, if its host is link-local IPv6, with the zone of the
// interface that heard it. It does not check that the host is the sender.
func (s Service) URL() (*url.URL, error) {
	scheme, rest, ok := strings.Cut(s.Location, "://")
	if !ok || strings.ContainsAny(scheme, "/?") {
		scheme, rest = "http", s.Location
	}
	// A zone in the location names one of the sender's interfaces, not ours.
	if host, tail, ok := strings.Cut(rest, "]"); ok && strings.HasPrefix(host, "[") {
		host, _, _ = strings.Cut(host, "%")
		rest = host + "]" + tail
	}
	u, err := url.Parse(scheme + "://" + rest)
	if err != nil {
		return nil, fmt.Errorf("ssdp: location: %w", err)
	}
	if u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, fmt.Errorf("ssdp: location %q is not an HTTP URL", s.Location)
	}
	addr, _ := netip.ParseAddr(u.Hostname())
	if zone := cmp.Or(s.From.Addr().Zone(), s.Interface); zone != "" && addr.Is6() && addr.IsLinkLocalUnicast() {
		u.Host = strings.Replace(u.Host, "]", "%"+zone+"]", 1)
	}
	return u, nil
}

// An identity names a service whichever way its USN is spelled, and whichever
// version it gives: a reply repeats the version that was asked for.
type identity struct{ udn, typeName string }

// A locationKey is one of a service's locations, as one sender claims it. Another
// sender's claim is news, since whether to trust it depends on who made it.
type locationKey struct {
	location string
	sender   netip.Addr
}

func (s Service) identity() identity {
	name, _ := splitVersion(s.Type)
	return identity{strings.ToLower(s.UDN()), strings.ToLower(name)}
}

func (s Service) locationKey() locationKey { return locationKey{s.Location, s.From.Addr()} }
