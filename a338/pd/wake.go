package pd

import (
	"context"
	"errors"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/systime"
)

const (
	maxTries      = 6                // for one notification; a launch that succeeds uses two
	confirmTime   = 5 * time.Second  // for a connected application to confirm a notification
	launchTimeout = 2 * time.Minute  // for the launcher, and its user, to answer
	startupTime   = 30 * time.Second // for a launched application to connect
	searchTime    = 2 * time.Second  // for every launcher to answer the TV's first search
	refusalPause  = 10 * time.Minute // after the user says no, for all but an alert
	calmTime      = 2 * time.Hour    // without a launch, after which pauses start small again
)

// A launchState tracks and spaces out the launches of one application.
type launchState struct {
	running  bool          // a goroutine runs Device.launchWhileOwed
	news     chan struct{} // tells that goroutine to decide again
	asking   bool          // a launcher is being asked
	starting bool          // the application was launched, and has not been heard from since

	asked     time.Time // when a launcher last answered
	launched  time.Time // when one last agreed
	connected time.Time // when a connection last came to stand for the application

	// Alerts have a pause of their own, so that frequent notifications neither
	// pester the user nor delay an alert.
	alert, routine pause
	unreachable    pause // after a launcher gave no answer
}

func newLaunchState() launchState {
	return launchState{
		news:        make(chan struct{}, 1),
		alert:       pause{lengths: backoff.Backoff{Min: time.Second, Max: 2 * time.Minute}},
		routine:     pause{lengths: backoff.Backoff{Min: 5 * time.Second, Max: time.Hour}},
		unreachable: pause{lengths: backoff.Backoff{Min: time.Second, Max: 5 * time.Second}},
	}
}

// isRecent reports whether a connection may be that of the last launch.
func (l *launchState) isRecent() bool { return time.Since(l.launched) < startupTime }

func (l *launchState) reconsider() {
	select {
	case l.news <- struct{}{}:
	default:
	}
}

// wake has r launched for as long as its backlog calls for that. The caller
// holds d.mu.
func (d *Device) wake(r *registration) {
	if r.launch.running {
		r.launch.reconsider()
	} else if !d.closed && len(r.backlog) > 0 {
		r.launch.running = true
		d.tasks.Go(func() { d.launchWhileOwed(r) })
	}
}

// launchWhileOwed asks a launcher, one request at a time, whenever a launch is
// due. It holds d.mu except while it waits.
func (d *Device) launchWhileOwed(r *registration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	defer func() { r.launch.running = false }()
	for !d.closed {
		due, alert, wanted := r.nextLaunch()
		launchers := d.directory.launchersOf(r.device)
		switch {
		case !wanted || r.isRevoked():
			return
		case time.Until(due) > 0:
			d.sleep(r, time.Until(due))
		case len(launchers) > 0:
			d.ask(r, launchers, alert)
		default:
			d.sleep(r, d.findStandIn(r))
		}
	}
}

// nextLaunch returns when the backlog calls for a launch, if it does, and
// whether an alert table is the reason.
func (r *registration) nextLaunch() (due time.Time, alert, wanted bool) {
	r.expire()
	l := &r.launch
	for _, o := range r.backlog {
		if o.presumed || o.tries <= 0 {
			continue
		}
		at := latest(l.routine.until, l.unreachable.until)
		if o.isTable() {
			at = latest(l.alert.until, l.unreachable.until)
		}
		if len(r.conns) > 0 {
			published := time.Now().Add(-systime.Since(o.published))
			at = latest(at, latest(published, l.connected).Add(confirmTime))
		}
		if l.starting {
			at = latest(at, l.launched.Add(startupTime))
		}
		if !wanted || at.Before(due) {
			due = at
		}
		alert, wanted = alert || o.isTable(), true
	}
	return due, alert, wanted
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// sleep lets go of d.mu until there is news for r, or the time has passed.
func (d *Device) sleep(r *registration, length time.Duration) {
	d.mu.Unlock()
	defer d.mu.Lock()
	select {
	case <-time.After(length):
	case <-r.launch.news:
	case <-d.ctx.Done():
	}
}

// findStandIn is for a registration whose launcher is nowhere. It lets a copy try
// any other launcher at the last address, and returns when to look again.
func (d *Device) findStandIn(r *registration) time.Duration {
	if r.udn == "" || r.displaced || len(d.directory.others(r.addr, r.udn)) == 0 {
		return maxOwedAge
	}
	if wait := searchTime - time.Since(d.started); wait > 0 {
		return wait
	}
	if d.makeRoom(r.addr, r.application) {
		d.wake(d.displace(r))
	}
	return maxOwedAge
}

// ask makes one attempt at a launch. It lets go of d.mu meanwhile.
func (d *Device) ask(r *registration, launchers []listing, alert bool) {
	if r.udn != "" {
		// Another application on the phone may have brought its own launcher.
		launchers = append(launchers, d.directory.others(r.addr, r.udn)...)
	}
	l, serial, bound := &r.launch, d.serial, r.udn != ""
	r.backlog.remove(func(o owed) bool { return o.presumed })
	l.asking, l.starting = true, true
	d.mu.Unlock()
	err := d.request(launchers, r.payload, bound)
	d.cfg.Logger.Debug("automatic launch", "launcher", launchers[0].udn, "err", err)
	d.mu.Lock()
	l.asking, l.starting = false, l.starting && err == nil
	if err == nil {
		l.launched = time.Now()
	}
	d.judgeArrivals(r, err == nil)

	if errors.Is(err, a338.ErrLauncherGone) {
		l.unreachable.lengthen() // A sleeping phone was not disturbed, so this costs no try.
		d.findStandIn(r)
		return
	}
	d.reinstate(r)
	l.answered(alert)
	switch {
	case err == nil:
		r.backlog.spend(serial, 2)
	case errors.Is(err, a338.ErrLaunchBlocked):
		r.backlog.spend(serial, maxTries)
		l.routine.extend(refusalPause)
	default:
		r.backlog.spend(serial, 1)
	}
	if alert {
		d.saveLater() // the tries that are left, and what was confirmed meanwhile
	}
}

// request asks the launchers in turn until one takes the request. If the first
// is bound to the registration and gives no answer, the rest may be a guest's.
func (d *Device) request(launchers []listing, payload a338.Launch, bound bool) error {
	ctx, cancel := context.WithTimeout(d.ctx, launchTimeout)
	defer cancel()
	var result error = a338.ErrLauncherGone
	for i, l := range launchers {
		switch err := d.manager.Launch(ctx, l.id, payload); {
		case errors.Is(err, a338.ErrLaunchRejected):
			result = err
		case !errors.Is(err, a338.ErrLauncherGone) || bound && i == 0:
			return err
		}
	}
	return result
}

// judgeArrivals decides about the connections that came while the launcher was
// being asked: they stand for the application only if it was launched.
func (d *Device) judgeArrivals(r *registration, launched bool) {
	for s, why := range r.conns {
		if why == duringLaunch && launched {
			r.conns[s] = afterLaunch
		} else if why == duringLaunch {
			delete(r.conns, s)
		}
	}
	if !launched {
		d.reconfirm(r)
	}
}

// answered starts the pause that follows a launcher's answer. The routine pauses
// go on growing, or an application that its user keeps closing would keep
// coming back.
func (l *launchState) answered(alert bool) {
	if time.Since(l.asked) > calmTime {
		l.routine.reset()
	}
	l.asked = time.Now()
	l.unreachable.reset()
	if alert {
		l.alert.lengthen()
		l.routine.extend(l.routine.lengths.Min)
	} else {
		l.routine.lengthen()
	}
}

// A pause holds back launches, for longer each time.
type pause struct {
	lengths backoff.Backoff
	until   time.Time
}

func (p *pause) lengthen() { p.extend(p.lengths.Next()) }

// extend makes the pause last for at least d more.
func (p *pause) extend(d time.Duration) { p.until = latest(p.until, time.Now().Add(d)) }

func (p *pause) reset() {
	p.lengths.Reset()
	p.until = time.Time{}
}
