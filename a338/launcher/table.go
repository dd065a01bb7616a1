package launcher

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

const (
	maxLaunchers = 1024
	maxText      = 256 // bytes of a name, so that a full list fits in one message
)

// A table holds what a manager knows. The zero value is empty.
type table struct {
	entries []entry // by rising ID
	lastID  a338.LauncherID
	adverts map[string][]advert // by device key, oldest first; as many as SSDP tracks

	// unproven holds the addresses at which another launcher has turned up, until
	// the earlier one is seen to answer there: they may have changed hands.
	unproven map[claim]bool
}

// A claim is an address of the launcher with a device key.
type claim struct {
	key  string
	addr netip.Addr
}

type entry struct {
	Info
	key, bootID, url string
	location, udn    string // of its description, and the root device's UDN there
}

// An advert is a description that a launcher advertises at its own address.
type advert struct {
	location, iface string
	addr            netip.Addr
}

// deviceKey is [discovery.Device.Key] of the first device with that UDN.
func deviceKey(udn, location string) string { return cmp.Or(strings.ToLower(udn), location) }

func bare(addr netip.Addr) netip.Addr { return addr.Unmap().WithZone("") }

func clip(text string) string {
	return strings.Clone(strings.ToValidUTF8(text[:min(len(text), maxText)], ""))
}

func (t *table) list() []Info {
	list := make([]Info, len(t.entries))
	for i, e := range t.entries {
		list[i] = e.Info
	}
	return list
}

// apply records news of a device, and reports whether the list has changed. A
// device without an Application-URL can launch nothing, so it is not listed.
func (t *table) apply(news discovery.Event) bool {
	d := news.Device
	e := entry{
		Info: Info{Name: clip(d.Name), OS: clip(describedOS(d.Description)), Addr: bare(d.Addr), Interface: d.Interface},
		key:  d.Key(), bootID: d.BootID, url: d.ApplicationURL,
		location: d.Location, udn: describedUDN(d),
	}
	present := news.Kind != discovery.Lost && e.url != ""
	i := slices.IndexFunc(t.entries, func(old entry) bool { return old.key == e.key })
	if i >= 0 {
		old := t.entries[i]
		if present && old.bootID == e.bootID && old.url == e.url {
			e.ID = old.ID
			t.entries[i] = e
			return e != old
		}
		t.entries = slices.Delete(t.entries, i, i+1)
	}
	if news.Kind == discovery.Lost {
		maps.DeleteFunc(t.unproven, func(c claim, _ bool) bool { return c.key == e.key })
	}
	if present {
		t.makeRoom()
		t.lastID++
		e.ID = t.lastID
		t.entries = append(t.entries, e)
	}
	return present || i >= 0
}

// makeRoom drops, from a full table, the oldest launcher of the address that
// has the most, so that one host cannot crowd out the others.
func (t *table) makeRoom() {
	if len(t.entries) < maxLaunchers {
		return
	}
	counts, most := make(map[netip.Addr]int), 0
	for _, e := range t.entries {
		counts[e.Addr]++
		most = max(most, counts[e.Addr])
	}
	i := slices.IndexFunc(t.entries, func(e entry) bool { return counts[e.Addr] == most })
	t.entries = slices.Delete(t.entries, i, i+1)
}

// locate records an advertisement, unless it points away from its sender. It
// reports whether the addresses of a listed launcher may have changed.
func (t *table) locate(news ssdp.Event) bool {
	s := news.Service
	u, err := s.URL()
	if err != nil {
		return false
	}
	key, p := deviceKey(s.UDN(), u.String()), advert{u.String(), s.Interface, bare(s.From.Addr())}
	if host, err := netip.ParseAddr(u.Hostname()); err != nil || bare(host) != p.addr {
		return false
	}
	if t.adverts == nil {
		t.adverts = make(map[string][]advert)
	}
	t.adverts[key] = slices.DeleteFunc(t.adverts[key], func(old advert) bool { return old == p })
	// The address at which a launcher is still listed stays unproven when it is lost.
	if e := t.withKey(key); news.Kind != ssdp.Lost || e == nil || e.Addr != p.addr {
		delete(t.unproven, claim{key, p.addr})
	}
	if news.Kind != ssdp.Lost {
		t.adverts[key] = append(t.adverts[key], p)
	} else if len(t.adverts[key]) == 0 {
		delete(t.adverts, key)
	}
	return t.withKey(key) != nil
}

// addrs returns the addresses of e, that of its Info first. A link has one IPv4
// address for it, the newest, since DHCP gives the old one to somebody else.
func (t *table) addrs(e *entry) []netip.Addr {
	var addrs []netip.Addr
	hasIPv4 := make(map[string]bool) // by interface
	shown := advert{iface: e.Interface, addr: e.Addr}
	for _, p := range slices.Backward(append([]advert{shown}, t.adverts[e.key]...)) {
		// Two devices may share a UDN, and with it their advertisements.
		if p.location != "" && p.location != e.location && t.isTwin(e, p.location) {
			continue
		}
		if !slices.Contains(addrs, p.addr) && (!p.addr.Is4() || !hasIPv4[p.iface]) {
			addrs = append(addrs, p.addr)
			hasIPv4[p.iface] = hasIPv4[p.iface] || p.addr.Is4()
		}
	}
	if i := slices.Index(addrs, e.Addr); i > 0 {
		addrs[0], addrs[i] = addrs[i], addrs[0]
	}
	return addrs
}

// isTwin reports whether a further launcher with the UDN of e is listed at location.
func (t *table) isTwin(e *entry, location string) bool {
	return t.first(func(other entry) bool { return other.location == location && strings.HasPrefix(other.key, e.key+" #") }) != nil
}

// proven returns those addresses of e that are not marked as unproven.
func (t *table) proven(e *entry) []netip.Addr {
	return slices.DeleteFunc(t.addrs(e), func(addr netip.Addr) bool { return t.unproven[claim{e.key, addr}] })
}

// markUnproven marks as unproven the claims of other launchers to the addresses of the
// one with the given key. It returns the ways to check them.
func (t *table) markUnproven(key string) (checks []target) {
	const most = 8 // bounds the requests that one advertisement can cause
	newcomer := t.withKey(key)
	if newcomer == nil {
		return nil
	}
	taken := t.proven(newcomer)
	for _, e := range slices.Backward(t.entries) {
		for _, addr := range t.proven(&e) {
			if e.key == key || !slices.Contains(taken, addr) || len(checks) >= most {
				continue
			}
			if t.unproven == nil {
				t.unproven = make(map[claim]bool)
			}
			t.unproven[claim{e.key, addr}] = true
			checks = append(checks, t.targets(&e, addr)...)
		}
	}
	return checks
}

// prove records that a launcher has answered, and reports whether that is news.
func (t *table) prove(c claim) bool {
	wasUnproven := t.unproven[c]
	delete(t.unproven, c)
	return wasUnproven
}

func (t *table) clear() bool {
	changed := len(t.entries) > 0
	t.entries, t.adverts, t.unproven = nil, nil, nil
	return changed
}

func (t *table) withID(id a338.LauncherID) *entry {
	return t.first(func(e entry) bool { return e.ID == id })
}

func (t *table) withKey(key string) *entry {
	return t.first(func(e entry) bool { return e.key == key })
}

func (t *table) first(match func(entry) bool) *entry {
	if i := slices.IndexFunc(t.entries, match); i >= 0 {
		return &t.entries[i]
	}
	return nil
}

// A target is a way to a launcher: the location of its description, or only
// its Application-URL.
type target struct {
	claim
	url, location, udn string
}

// targets returns the ways to e at addr.
func (t *table) targets(e *entry, addr netip.Addr) []target {
	var targets []target
	if e.Addr == addr {
		targets = append(targets, target{claim{e.key, addr}, e.url, e.location, e.udn})
	}
	for _, p := range slices.Backward(t.adverts[e.key]) {
		if p.addr == addr && p.location != e.location {
			targets = append(targets, target{claim: claim{e.key, addr}, location: p.location, udn: e.udn})
		}
	}
	return targets
}

// to returns the ways to the launcher with that ID.
func (t *table) to(id a338.LauncherID) (targets []target) {
	if e := t.withID(id); e != nil {
		for _, addr := range t.addrs(e) {
			targets = append(targets, t.targets(e, addr)...)
		}
	}
	return targets
}

// at returns the ways to the launchers at addr, newest first.
func (t *table) at(addr netip.Addr) (targets []target) {
	for _, e := range slices.Backward(t.entries) {
		targets = append(targets, t.targets(&e, addr)...)
	}
	return targets
}

func describedUDN(d discovery.Device) string {
	if d.Description == nil {
		return ""
	}
	return d.Description.Device.UDN
}
