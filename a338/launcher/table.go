package launcher

import (
	"cmp"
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
	places  map[place]bool // as many as SSDP tracks
}

type entry struct {
	Info
	key, bootID, url string
}

// A place is a description that a launcher advertises at its own address.
type place struct {
	key, location, iface string
	addr                 netip.Addr
}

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
		key:  deviceKey(d.UDN, d.Location), bootID: d.BootID, url: d.ApplicationURL,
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

// locate records an advertisement, unless it points away from its sender.
func (t *table) locate(news ssdp.Event) {
	s := news.Service
	u, err := s.URL()
	if err != nil {
		return
	}
	p := place{deviceKey(s.UDN(), u.String()), u.String(), s.Interface, bare(s.From.Addr())}
	if host, err := netip.ParseAddr(u.Hostname()); err != nil || bare(host) != p.addr {
		return
	}
	if news.Kind == ssdp.Lost {
		delete(t.places, p)
		return
	}
	if t.places == nil {
		t.places = make(map[place]bool)
	}
	t.places[p] = true
}

func (t *table) clear() bool {
	changed := len(t.entries) > 0
	t.entries, t.places = nil, nil
	return changed
}

// A target is a way to a launcher: its Application-URL, or else the location
// of the description that names it.
type target struct{ url, location string }

func (t *table) withID(id a338.LauncherID) []target {
	for _, e := range t.entries {
		if e.ID == id {
			return []target{{url: e.url}}
		}
	}
	return nil
}

// at returns the launchers at addr, newest first.
func (t *table) at(addr netip.Addr) []target {
	locations := make(map[string]string)
	for p := range t.places {
		if p.addr == addr {
			locations[p.key] = p.location
		}
	}
	var targets []target
	for _, e := range slices.Backward(t.entries) {
		if e.Addr == addr {
			targets = append(targets, target{url: e.url})
		} else if location, ok := locations[e.key]; ok {
			targets = append(targets, target{location: location})
		}
	}
	return targets
}
