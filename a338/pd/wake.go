package pd

import (
	"bytes"
	"context"
	"encoding/json"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
)

// Limits on the registrations for automatic launch.
const (
	maxRegistrations   = 1024
	maxRegisteredBytes = 4 << 20             // of all their launchParams
	maxAbsence         = 30 * 24 * time.Hour // since the application was connected
	seenPrecision      = 24 * time.Hour      // spares the storage a write for each connection
)

// A waker launches closed applications when there is news for them
// (A/338 5.6.2). Device.mu guards it.
type waker struct {
	registrations map[netip.Addr]*registration
	saver         saver

	// launch asks the launcher at an address, and is nil without automatic launch.
	launch func(context.Context, netip.Addr, a338.Launch) error
	ctx    context.Context // ends with the device
	stop   context.CancelFunc
	tasks  sync.WaitGroup
}

// A registration is a subscription that outlives its connection. Nothing on the
// wire identifies the application that comes back, so its address does.
type registration struct {
	addr    netip.Addr
	launch  a338.Launch
	params  []byte // launch, as JSON
	types   []a338.MsgType
	seen    time.Time         // when it was last connected, within seenPrecision
	present map[*session]bool // the connections that stand for the application

	held   backlog
	pace   pace
	waking bool          // a goroutine runs Device.wake
	nudge  chan struct{} // tells that goroutine to look again
}

func newRegistration(addr netip.Addr) *registration {
	return &registration{addr: addr, present: make(map[*session]bool), pace: newPace(), nudge: make(chan struct{}, 1)}
}

// awaits reports whether a notification of type t would find the application closed.
func (r *registration) awaits(t a338.MsgType) bool {
	return len(r.present) == 0 && slices.Contains(r.types, t)
}

func (r *registration) expired() bool {
	return len(r.present) == 0 && time.Since(r.seen) > maxAbsence+seenPrecision
}

func (r *registration) lookAgain() {
	select {
	case r.nudge <- struct{}{}:
	default:
	}
}

// startWaker takes up the stored registrations and saves a new identity.
func (d *Device) startWaker(from restored) {
	w := &d.waker
	w.ctx, w.stop = context.WithCancel(context.Background())
	w.registrations = make(map[netip.Addr]*registration)
	w.saver.store, w.saver.dirty = from.store, from.uuid != d.cfg.UUID
	if !d.cfg.NoAutoLaunch {
		for _, r := range from.registrations {
			w.registrations[r.addr] = r
		}
		w.prune()
		w.launch = d.launchers.LaunchAt
		changes := d.launchers.Watch(w.ctx)
		w.tasks.Go(func() {
			defer changes.Close()
			for range changes.All() {
				d.launchersChanged()
			}
		})
	}
	d.save()
}

// closeWaker gives up the launches under way, and tries once more to save what
// could not be saved. The device is already marked as closed.
func (d *Device) closeWaker() error {
	w := &d.waker
	if w.stop != nil {
		w.stop()
	}
	w.tasks.Wait()
	d.watchers.end()
	return d.flush()
}

// readLaunch reads the launchParams of a subscription, and returns nil for none.
func (d *Device) readLaunch(params json.RawMessage) (*a338.Launch, error) {
	if len(params) == 0 || string(params) == "null" {
		return nil, nil
	}
	if d.cfg.NoAutoLaunch {
		return nil, a338.ErrAutoLaunchUnsupported
	}
	launch, err := a338.ParseLaunch(params)
	if err != nil {
		return nil, invalidParams("launchParams: " + err.Error())
	}
	return &launch, nil
}

// register has the application on s launched for notifications of those types.
func (w *waker) register(s *session, launch a338.Launch, types []a338.MsgType) error {
	if !s.peer.IsValid() {
		return a338.ErrAutoLaunchUnsupported // Without an address there is no launcher.
	}
	params, err := launch.MarshalJSON()
	if err != nil {
		return invalidParams("launchParams: " + err.Error())
	}
	if w.prune(); !w.hasRoom(s.peer, len(params)) {
		return a338.ErrNotEnoughResources
	}
	r := w.registrations[s.peer]
	if r == nil {
		r = newRegistration(s.peer)
		w.registrations[s.peer] = r
	}
	if !bytes.Equal(params, r.params) {
		if !r.present[s] { // Another application takes the address.
			r.types = nil
			clear(r.present)
		}
		r.launch, r.params, w.saver.dirty = launch, params, true
	}
	for _, t := range types {
		if !slices.Contains(r.types, t) {
			r.types, w.saver.dirty = append(r.types, t), true
		}
	}
	r.present[s] = true
	w.touch(r)
	return nil
}

// hasRoom reports whether addr may register launchParams of that size.
func (w *waker) hasRoom(addr netip.Addr, size int) bool {
	count := 1
	for _, r := range w.registrations {
		if r.addr != addr {
			count++
			size += len(r.params)
		}
	}
	return count <= maxRegistrations && size <= maxRegisteredBytes
}

// unregister takes types from the registration of s, which ends with its last.
func (w *waker) unregister(s *session, types []a338.MsgType) {
	r := w.registrations[s.peer]
	if r == nil || !r.present[s] {
		return
	}
	before := len(r.types)
	r.types = slices.DeleteFunc(r.types, func(t a338.MsgType) bool { return slices.Contains(types, t) })
	w.saver.dirty = w.saver.dirty || len(r.types) != before
	if len(r.types) == 0 {
		delete(w.registrations, r.addr)
	}
}

// prune ends the registrations of applications that have stayed away too long.
func (w *waker) prune() {
	maps.DeleteFunc(w.registrations, func(_ netip.Addr, r *registration) bool { return r.expired() })
}

// touch notes that the application is connected now.
func (w *waker) touch(r *registration) {
	if time.Since(r.seen).Abs() >= seenPrecision {
		r.seen, w.saver.dirty = time.Now().UTC().Truncate(time.Second), true
	}
}

// awaited reports whether a closed application is registered for t.
func (w *waker) awaited(t a338.MsgType) bool {
	for _, r := range w.registrations {
		if r.awaits(t) && !r.expired() {
			return true
		}
	}
	return false
}

// adopt gives a new connection the subscriptions of the closed application at
// its address, and what was held for it. The caller holds d.mu.
func (d *Device) adopt(s *session) {
	r := d.waker.registrations[s.peer]
	if r == nil {
		return
	}
	if d.releaseEnded(r); len(r.present) > 0 || r.expired() {
		return
	}
	r.present[s] = true
	d.waker.touch(r)
	for _, t := range r.types {
		d.join(s, t)
	}
	for _, n := range r.held.take() {
		if n.msgType == a338.MsgServiceGuideChange {
			d.sendGuide(s)
		} else {
			s.tell(n)
		}
	}
	r.pace.connected()
	r.lookAgain()
}

// release notes that the connection s has ended. The caller holds d.mu.
func (d *Device) release(s *session) {
	r := d.waker.registrations[s.peer]
	if r == nil || !r.present[s] {
		return
	}
	delete(r.present, s)
	d.waker.touch(r)
	if s.missedAlerts() && len(d.alerts.current) > 0 && r.awaits(a338.MsgAlertingChange) {
		d.holdFor(r, d.alerts.greeting)
	}
}

// releaseEnded does not wait for closeSession, which waits for the handlers.
func (d *Device) releaseEnded(r *registration) {
	for s := range r.present {
		if s.conn.Err() != nil {
			d.release(s)
		}
	}
}

// hold keeps n for each closed application that registered for it, and has that
// launched. The caller holds d.mu.
func (d *Device) hold(n notice) {
	d.waker.prune()
	for _, r := range d.waker.registrations {
		before := r.held.added
		d.releaseEnded(r)
		alreadyHeld := r.held.added != before && len(n.documents) > 0 // among the current alerts
		if r.awaits(n.msgType) && !alreadyHeld {
			d.holdFor(r, n)
		}
	}
}

func (d *Device) holdFor(r *registration, n notice) {
	if dropped := r.held.add(n); dropped > 0 {
		d.cfg.Logger.Warn("notifications for a closed application dropped", "addr", r.addr, "count", dropped)
	}
	switch {
	case r.waking:
		r.lookAgain()
	case !d.closed:
		r.waking = true
		d.waker.tasks.Go(func() { d.wake(r) })
	}
}
