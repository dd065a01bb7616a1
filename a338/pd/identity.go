package pd

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/launcher"
)

// A device is the phone of a registration. It is known by its launcher's UDN,
// and by its address only until a launcher is seen there.
//
// When that UDN is nowhere and someone else turns up at the last address, it may
// be the same phone with a restarted launcher, or a guest. So that neither loses
// an alert, the registration is copied: the copy takes the address, and the
// original waits for its UDN.
type device struct {
	udn       string          // empty until a launcher is seen
	addr      netip.Addr      // where it was last
	launcher  a338.LauncherID // under which the UDN was last listed; it changes with each return
	displaced bool            // a copy has taken the address

	copyOf  string // the UDN of the original, until this copy has one of its own
	standIn bool   // no application has claimed this copy, so it binds to no launcher
}

// A directory lists the launchers on the network. It is replaced, never modified.
type directory struct {
	byUDN  map[string]listing
	byAddr map[netip.Addr][]listing // newest first
}

type listing struct {
	id    a338.LauncherID
	udn   string
	addrs []netip.Addr // the preferred one first
}

// A launcherManager is the part of a [launcher.Manager] that launches use.
type launcherManager interface {
	Identity(a338.LauncherID) (udn string, addrs []netip.Addr)
	Launch(context.Context, a338.LauncherID, a338.Launch) error
}

// isAt reports whether dev is the device at addr.
func (dir directory) isAt(dev device, addr netip.Addr) bool {
	if dev.udn == "" {
		return dev.addr == addr
	}
	return slices.Contains(dir.byUDN[dev.udn].addrs, addr)
}

// mayBeAt is like isAt, but also accepts the address at which dev was last.
func (dir directory) mayBeAt(dev device, addr netip.Addr) bool {
	return dir.isAt(dev, addr) || dev.addr == addr && !dev.displaced
}

// changedHands reports whether the launcher of dev is known, and addr is now only
// another's.
func (dir directory) changedHands(dev device, addr netip.Addr) bool {
	_, listed := dir.byUDN[dev.udn]
	return listed && !dir.isAt(dev, addr) && len(dir.byAddr[addr]) > 0
}

// launchersOf returns the launchers to ask for dev, the likeliest first.
func (dir directory) launchersOf(dev device) []listing {
	if dev.udn == "" {
		return dir.others(dev.addr, dev.copyOf)
	}
	own, listed := dir.byUDN[dev.udn]
	if !listed {
		return nil
	}
	return []listing{own}
}

// others returns the launchers at addr, apart from the one with that UDN.
func (dir directory) others(addr netip.Addr, udn string) []listing {
	return slices.DeleteFunc(slices.Clone(dir.byAddr[addr]), func(l listing) bool { return l.udn == udn })
}

// launchersChanged takes a new list of launchers, oldest first.
func (d *Device) launchersChanged(list []launcher.Info) {
	dir := directory{make(map[string]listing), make(map[netip.Addr][]listing)}
	for _, info := range slices.Backward(list) {
		l := listing{id: info.ID}
		l.udn, l.addrs = d.manager.Identity(info.ID)
		if l.udn == "" {
			continue // It has gone meanwhile.
		}
		dir.byUDN[l.udn] = l
		for _, addr := range l.addrs {
			dir.byAddr[addr] = append(dir.byAddr[addr], l)
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.directory = dir
	d.bind()
	for _, r := range d.registrations {
		r.launch.unreachable.reset()
		r.launch.reconsider()
		for s := range r.conns {
			if !d.closed && dir.changedHands(r.device, s.peer) {
				d.tasks.Go(func() { d.dismiss(s, r) })
			}
		}
	}
}

// dismiss closes s, which stands for r from an address that has changed hands.
// Either it is dead, or it is a guest's that came before the guest's launcher was
// heard, and will register as itself when it connects again. It first waits for
// the launcher of r to prove that it shares the address.
func (d *Device) dismiss(s *session, r *registration) {
	select {
	case <-time.After(searchTime):
	case <-d.ctx.Done():
		return
	}
	d.mu.Lock()
	mistaken := r.conns[s] != 0 && d.directory.changedHands(r.device, s.peer)
	if mistaken {
		d.leave(s, r)
	}
	d.mu.Unlock()
	if mistaken {
		s.conn.Close()
	}
}

// bind brings each registration's device up to date with the directory, and
// merges those that turn out to be one. The caller holds d.mu, as do those of
// the functions below.
func (d *Device) bind() {
	type appOnDevice struct {
		app  string
		addr netip.Addr
	}
	known := make(map[appOnDevice]*registration)
	for _, r := range d.registrations {
		if here := d.directory.byAddr[r.addr]; r.udn == "" && !r.standIn && len(here) > 0 {
			r.udn, r.copyOf = here[0].udn, ""
			d.saveLater()
		}
		l := d.directory.byUDN[r.udn]
		if len(l.addrs) == 0 {
			continue
		}
		if l.id != r.launcher {
			r.launcher = l.id
			d.reinstate(r)
		}
		sameFamily := slices.IndexFunc(l.addrs, func(addr netip.Addr) bool { return addr.Is4() == r.addr.Is4() })
		if sameFamily >= 0 && !slices.Contains(l.addrs, r.addr) {
			r.addr = l.addrs[sameFamily]
			d.saveLater()
		}
		for _, addr := range l.addrs {
			older := known[appOnDevice{r.id, addr}]
			if older != nil {
				d.merge(older, r)
				break
			}
			known[appOnDevice{r.id, addr}] = r
		}
	}
}

// newRegistrationAt registers app at addr, where it is not known. It may yet be
// known on a device that has not been recognised, so it starts with what is owed
// there, and the two are merged if the launcher shows that they are one.
func (d *Device) newRegistrationAt(addr netip.Addr, app application, types []a338.MsgType) *registration {
	if last := d.find(func(r *registration) bool { return r.id == app.id && d.directory.mayBeAt(r.device, addr) }); last != nil {
		return d.displace(last)
	}
	r := d.newRegistration(app, addr)
	for _, other := range d.registrations {
		if other.id != app.id || other.udn == "" || len(other.backlog) == 0 || len(d.directory.byAddr[addr]) > 0 {
			continue
		}
		r.since = min(r.since, other.since)
		for _, o := range other.backlog {
			if slices.Contains(types, o.msgType) {
				o.tries = 0 // If this is another phone, it is owed no launch for it.
				r.backlog.insert(o)
			}
		}
	}
	d.registrations = append(d.registrations, r)
	return r
}

// displace gives the address of r to a copy of it, and returns the copy.
func (d *Device) displace(r *registration) *registration {
	c := d.newRegistration(r.application, r.addr)
	c.types, c.backlog = slices.Clone(r.types), slices.Clone(r.backlog)
	c.receipts, c.seen, c.restored, c.since = r.receipts, r.seen, r.restored, r.since
	d.permit(c, r.gateID)
	c.copyOf, c.standIn, r.displaced = r.udn, true, true
	d.registrations = append(d.registrations, c)
	d.saveLater()
	return c
}

// reinstate notes that the launcher of r is back, so nobody need stand in.
func (d *Device) reinstate(r *registration) {
	if !r.displaced {
		return
	}
	r.displaced = false
	for _, c := range d.copiesOf(r) {
		if c.standIn {
			d.end(c)
		}
	}
	d.saveLater()
}

// copiesOf returns r and the registrations that may be the same application on
// the same phone: its original, or its copy that has no launcher of its own.
func (d *Device) copiesOf(r *registration) []*registration {
	return d.filter(func(other *registration) bool {
		return other == r || other.id == r.id &&
			(r.udn != "" && other.copyOf == r.udn || r.copyOf != "" && other.udn == r.copyOf)
	})
}

// merge moves newer into older, which is the same application on the same
// device. What either has confirmed is confirmed.
func (d *Device) merge(older, newer *registration) {
	confirmedBy := func(r *registration, o owed) bool {
		return o.serial >= r.since && r.wants(o.msgType) && !r.backlog.has(o.notice)
	}
	for _, o := range newer.backlog {
		if !confirmedBy(older, o) {
			older.backlog.insert(o)
		}
	}
	older.backlog.remove(func(o owed) bool { return confirmedBy(newer, o) })

	older.addTypes(newer.types)
	older.receipts = newer.receipts
	d.permit(older, newer.gateID)
	d.reinstate(older)
	d.reinstate(newer)
	if newer.seen.After(older.seen) {
		older.seen = newer.seen
	}
	d.end(newer)
	for s, why := range newer.conns {
		d.stand(s, older, why)
		d.catchUp(s)
	}
	d.wake(older)
}
