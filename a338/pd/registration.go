package pd

import (
	"encoding/json"
	"net/netip"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/internal/meter"
)

// Limits on the registrations for automatic launch.
const (
	maxRegistrations   = 1024
	maxPerAddress      = 64
	maxRegisteredBytes = 4 << 20             // of all their launchParams
	maxAbsence         = 30 * 24 * time.Hour // of the TV's running time without a connection
)

// A registration is a subscription that outlives its connection (A/338 5.6.2):
// one application on one device. docs/architecture.md draws its states.
// Device.mu guards it.
type registration struct {
	application
	device
	permission
	types        []a338.MsgType
	receipts     bool          // the application sends receipts
	seen         time.Time     // when it was last connected; only its monotonic reading is used
	savedAbsence time.Duration // its absence as last stored
	restored     bool          // it was made in an earlier run

	since   uint64 // every notice of its types from this serial number on entered its backlog
	backlog backlog
	conns   map[*session]proof // the connections that stand for the application
	launch  launchState
}

// An application is known by its launchParams.
type application struct {
	payload a338.Launch
	params  json.RawMessage // payload, as JSON
	id      string          // a hash of params
}

func parseApplication(params json.RawMessage) (application, error) {
	var app application
	err := app.payload.UnmarshalJSON(params)
	if err == nil {
		app.params, err = app.payload.MarshalJSON()
	}
	app.id = receipt.AppID(app.params)
	return app, err
}

// A proof says why a connection stands for an application.
type proof int

const (
	duringLaunch proof = iota + 1 // it came from the device while the launcher was being asked
	afterLaunch                   // it came from the device, and the launcher has agreed
	byParams                      // it subscribed with the launchParams
)

func (d *Device) newRegistration(app application, addr netip.Addr) *registration {
	return &registration{
		application: app, device: device{addr: addr}, seen: time.Now(), since: d.serial + 1,
		conns: make(map[*session]proof), launch: newLaunchState(),
	}
}

// readLaunch reads the launchParams of a subscription, and returns nil for none.
func (d *Device) readLaunch(params json.RawMessage) (*application, error) {
	if len(params) == 0 || string(params) == "null" {
		return nil, nil
	}
	if d.cfg.NoAutoLaunch {
		return nil, a338.ErrAutoLaunchUnsupported
	}
	var app application
	_, err := a338.ParseLaunch(params) // It has the stricter limit, which is for the wire.
	if err == nil {
		app, err = parseApplication(params)
	}
	if err != nil {
		return nil, invalidParams("launchParams: " + err.Error())
	}
	return &app, nil
}

// register has app, on the device of s, launched for notifications of those
// types. The caller holds d.mu, as do those of the functions below.
func (d *Device) register(s *session, app application, types []a338.MsgType) error {
	if !s.peer.IsValid() {
		return a338.ErrAutoLaunchUnsupported // Without an address there is no launcher.
	}
	r := d.find(func(r *registration) bool { return r.id == app.id && d.directory.isAt(r.device, s.peer) })
	if r == nil {
		if !d.makeRoom(s.peer, app) {
			s.meter.Count(meter.Refused)
			return a338.ErrNotEnoughResources
		}
		r = d.newRegistrationAt(s.peer, app, types)
	}
	// A connection is one application, so its new launchParams replace its old.
	for _, other := range d.standingFor(s) {
		switch {
		case other == r:
		case other.conns[s] == byParams:
			d.dropTypes(other, types)
		default: // It was only presumed to be the other, which may still be starting.
			other.launch.starting = other.launch.asking || other.launch.isRecent()
			d.leave(s, other)
			d.reconfirm(other)
		}
	}
	if r.addTypes(types) || r.receipts != s.sendsReceipts() || r.standIn || r.gateID != s.gateID {
		d.saveLater()
	}
	r.receipts, r.standIn = s.sendsReceipts(), false
	d.permit(r, s.gateID)
	d.reinstate(r)
	d.stand(s, r, byParams)
	d.bind()
	return nil
}

// unregister handles a request of s to unsubscribe from types, of which it named
// those in named. Ending a plain subscription must not end the registration of
// another application on the same device.
func (d *Device) unregister(s *session, types, named []a338.MsgType) {
	own := slices.DeleteFunc(d.standingFor(s), func(r *registration) bool { return r.conns[s] != byParams })
	for _, t := range types {
		ended := d.filter(func(r *registration) bool { return slices.Contains(own, r) && r.wants(t) })
		if len(ended) == 0 && slices.Contains(named, t) && !slices.Contains(s.subscribed, t) {
			ended = d.meantBy(s, t)
		}
		for _, r := range ended {
			for _, copied := range d.copiesOf(r) {
				d.dropTypes(copied, []a338.MsgType{t})
			}
		}
	}
}

// meantBy returns the registrations that s cancels by unsubscribing from a type
// to which it never subscribed. In doubt it returns none: a launch too many is
// better than a lost alert.
func (d *Device) meantBy(s *session, t a338.MsgType) []*registration {
	found := d.filter(func(r *registration) bool { return r.wants(t) && d.directory.mayBeAt(r.device, s.peer) })
	if s.sendsReceipts() && s.app != receipt.NoApp {
		return slices.DeleteFunc(found, func(r *registration) bool { return r.id != s.app })
	}
	severalApps := func() bool {
		return slices.ContainsFunc(found, func(r *registration) bool { return r.id != found[0].id })
	}
	if severalApps() {
		found = slices.DeleteFunc(found, func(r *registration) bool { return r.receipts || len(r.conns) > 0 })
	}
	if severalApps() {
		return nil
	}
	return found
}

func (r *registration) wants(t a338.MsgType) bool { return slices.Contains(r.types, t) }

// addTypes reports whether any of the types is new.
func (r *registration) addTypes(types []a338.MsgType) (changed bool) {
	for _, t := range types {
		if !r.wants(t) {
			r.types, changed = append(r.types, t), true
		}
	}
	return changed
}

// dropTypes takes types from r, which ends with its last.
func (d *Device) dropTypes(r *registration, types []a338.MsgType) {
	if !slices.ContainsFunc(types, r.wants) {
		return
	}
	r.types = slices.DeleteFunc(r.types, func(t a338.MsgType) bool { return slices.Contains(types, t) })
	r.backlog.remove(func(o owed) bool { return !r.wants(o.msgType) })
	if len(r.types) == 0 {
		d.end(r)
	}
	d.saveLater()
}

// end removes r, and with its backlog ends the attempts to launch it.
func (d *Device) end(r *registration) {
	d.registrations = slices.DeleteFunc(slices.Clone(d.registrations), func(other *registration) bool { return other == r })
	r.backlog = nil
	d.permit(r, "")
	r.launch.reconsider()
	d.saveLater()
}

// absence returns for how long the application has not been connected.
func (r *registration) absence() time.Duration {
	if len(r.conns) > 0 {
		return 0
	}
	return time.Since(r.seen)
}

// expireAbsent ends the registrations of applications that have stayed away too
// long.
func (d *Device) expireAbsent() {
	for _, r := range d.filter(func(r *registration) bool { return r.absence() > maxAbsence }) {
		d.end(r)
	}
}

// makeRoom reports whether app may be registered at addr. To that end it gives
// up registrations that were left behind by launchers with no lasting identity.
func (d *Device) makeRoom(addr netip.Addr, app application) bool {
	if len(d.filter(func(r *registration) bool { return r.addr == addr && !r.displaced })) >= maxPerAddress {
		return false
	}
	for {
		size := len(app.params)
		for _, r := range d.registrations {
			size += len(r.params)
		}
		if len(d.registrations) < maxRegistrations && size <= maxRegisteredBytes {
			return true
		}
		oldest := d.find(func(r *registration) bool { return r.displaced })
		if oldest == nil {
			return false
		}
		d.end(oldest)
	}
}

// find returns the oldest registration that matches, or nil.
func (d *Device) find(match func(*registration) bool) *registration {
	if i := slices.IndexFunc(d.registrations, match); i >= 0 {
		return d.registrations[i]
	}
	return nil
}

// filter returns the registrations that match, oldest first.
func (d *Device) filter(match func(*registration) bool) (found []*registration) {
	for _, r := range d.registrations {
		if match(r) {
			found = append(found, r)
		}
	}
	return found
}
