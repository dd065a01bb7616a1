package pd

import (
	"context"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/systime"
)

// This file moves notifications into the registrations' backlogs, from there to
// connections, and out of the backlogs when they are confirmed. Unless a
// function takes d.mu itself, its caller holds it.

// owe puts n in the backlog of each of the registrations that wants its type.
// It returns the connections that should be sent n on their behalf.
func (d *Device) owe(n *notice, registrations []*registration) (to []*session) {
	var closed []*registration
	for _, r := range registrations {
		if !r.wants(n.msgType) {
			continue
		}
		r.expire()
		dropped := r.backlog.add(n)
		if dropped > 0 {
			d.warnLater("notifications for a closed application dropped", "addr", r.addr, "count", dropped)
		}
		if n.isTable() {
			d.saveLater()
			r.launch.alert.reset()
			r.launch.unreachable.reset()
		}
		for s := range r.conns {
			if s.conn.Err() != nil {
				d.leave(s, r) // closeSession would wait for its handlers.
				continue
			}
			to = append(to, s)
			d.pingLater(s)
		}
		if len(r.conns) == 0 {
			closed = append(closed, r)
		}
		d.wake(r)
	}
	if len(closed) == 0 {
		return to
	}
	// Any connection from the device may be the application, which need not
	// subscribe again (A/338 5.6.2).
	for _, s := range d.sessions {
		near := func(r *registration) bool { return d.directory.mayBeAt(r.device, s.peer) }
		if slices.ContainsFunc(closed, near) {
			d.catchUp(s)
		}
	}
	return to
}

// accepts reports whether s should be sent n, which is owed to an application
// on its device for which s does not stand.
func (d *Device) accepts(s *session, n *notice) bool {
	switch {
	case d.subscribers[n.msgType][s]:
		return true
	case n.isTable() && s.sendsReceipts():
		return false // It gets them when it subscribes.
	}
	return !slices.Contains(s.subscribed, n.msgType) // unless it has unsubscribed
}

// connected sends a new connection what is owed to the applications on its
// device, and lets it stand for those that have just been launched there.
func (d *Device) connected(s *session) {
	for _, r := range d.registrations {
		if r.receipts || s.sendsReceipts() || !d.directory.mayBeAt(r.device, s.peer) {
			continue // An application that sends receipts says who it is.
		}
		r.seen = time.Now()
		switch {
		case !d.directory.isAt(r.device, s.peer):
		case r.launch.asking:
			d.stand(s, r, duringLaunch)
		case r.launch.isRecent():
			d.stand(s, r, afterLaunch)
		}
	}
	d.catchUp(s)
}

func (d *Device) disconnected(s *session) {
	for _, r := range d.standingFor(s) {
		d.leave(s, r)
	}
}

// stand makes s one of the connections that stand for r.
func (d *Device) stand(s *session, r *registration, why proof) {
	r.expire()
	if why == byParams {
		// Here is the application, so whoever was presumed to be it was not.
		r.backlog.reopen()
		for other, itsProof := range r.conns {
			if other != s && itsProof != byParams {
				delete(r.conns, other)
			}
		}
	}
	if r.conns[s] == 0 {
		r.launch.connected = time.Now()
	}
	r.conns[s], r.launch.starting = why, false
	d.wake(r)
}

func (d *Device) leave(s *session, r *registration) {
	delete(r.conns, s)
	r.seen = time.Now()
	d.wake(r)
}

func (d *Device) standingFor(s *session) []*registration {
	return d.filter(func(r *registration) bool { return r.conns[s] != 0 })
}

// expire drops what is too old to be of use, and the presumed confirmations that
// nothing can now call in question.
func (r *registration) expire() {
	final := !r.launch.asking && !r.launch.isRecent()
	r.backlog.remove(func(o owed) bool { return o.presumed && final || systime.Since(o.published) > maxOwedAge })
}

// catchUp sends s, in order, what it lacks of the backlogs that concern it.
func (d *Device) catchUp(s *session) {
	standing := d.standingFor(s)
	named := slices.ContainsFunc(standing, func(r *registration) bool { return r.conns[s] == byParams })
	var missing backlog
	for _, r := range d.registrations {
		stands := r.conns[s] != 0
		if !stands && (named || !d.directory.mayBeAt(r.device, s.peer)) {
			continue
		}
		r.expire()
		for _, n := range r.backlog.open() {
			if stands || d.accepts(s, n) {
				missing.insert(owed{notice: n})
			}
			if stands && n.isTable() && n.serial < s.firstTable {
				s.rewind() // It was recognised late, and has had only newer tables.
			}
		}
	}
	if slices.ContainsFunc(missing, func(o owed) bool { return o.isTable() }) {
		missing.insert(owed{notice: d.alerts.latest}) // An older table must not be the last word.
	}
	for _, o := range missing {
		d.deliver(o.notice, s)
	}
	if len(standing) > 0 {
		d.confirmReceived(s)
		d.pingLater(s)
	}
}

// rewind forgets which tables s was sent, so that those owed are sent again.
func (s *session) rewind() { s.firstTable, s.sent.table, s.received.table = 0, 0, 0 }

// pingLater has s pinged once the caller has queued its notifications.
func (d *Device) pingLater(s *session) {
	if !s.pinging && !d.closed {
		s.pinging = true
		d.tasks.Go(func() { d.ping(s) })
	}
}

// ping confirms notifications by the pong to a ping behind them, until s has
// been sent nothing that awaits one.
func (d *Device) ping(s *session) {
	d.mu.Lock()
	defer d.mu.Unlock()
	defer func() { s.pinging = false }()
	for d.awaitsPong(s) {
		sent := s.sent
		d.mu.Unlock()
		err := s.conn.Ping(d.ctx)
		d.mu.Lock()
		if err != nil {
			return
		}
		s.received = sent
		d.confirmReceived(s)
	}
}

func (d *Device) awaitsPong(s *session) bool {
	return d.find(func(r *registration) bool {
		return r.conns[s] != 0 && slices.ContainsFunc(r.backlog, func(o owed) bool {
			return s.confirmsByPong(o.notice) && s.sent.covers(o.notice) && !s.received.covers(o.notice)
		})
	}) != nil
}

func (s *session) confirmsByPong(n *notice) bool { return !n.isTable() || !s.sendsReceipts() }

// confirmReceived confirms what the pongs of s have shown it to have.
func (d *Device) confirmReceived(s *session) {
	for _, r := range d.standingFor(s) {
		d.confirm(r, r.conns[s], func(n *notice) bool { return s.confirmsByPong(n) && s.received.covers(n) })
	}
}

// reconfirm takes back what was presumed of r, after a connection has turned out
// not to be its application. What the others have confirmed still counts.
func (d *Device) reconfirm(r *registration) {
	if len(r.backlog.open()) < len(r.backlog) {
		d.saveLater()
	}
	r.backlog.reopen()
	for s := range r.conns {
		d.confirmReceived(s)
	}
}

// takeReceipt handles the notification by which a companion confirms a table.
// Its header says which application it is, also once its connection has ended.
func (d *Device) takeReceipt(ctx context.Context, tag receipt.Tag) {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.caller(ctx)
	for _, r := range d.registrations {
		if r.conns[s] == byParams || r.id == s.app && d.directory.isAt(r.device, s.peer) {
			d.confirm(r, byParams, func(n *notice) bool { return n.isTable() && n.tag == tag })
		}
	}
}

// confirm takes the notifications that match out of the backlog of r. Without
// proof that the application itself confirms them, it only marks them.
func (d *Device) confirm(r *registration, by proof, match func(*notice) bool) {
	for i, o := range r.backlog {
		if match(o.notice) && !o.presumed {
			r.backlog[i].presumed, r.launch.starting = true, false
			d.meter.Count(meter.Confirmed)
			if o.isTable() {
				d.saveLater()
			}
		}
	}
	if by == byParams {
		r.backlog.remove(func(o owed) bool { return match(o.notice) })
	}
	r.launch.reconsider()
}

// awaited reports whether an application is registered for t.
func (d *Device) awaited(t a338.MsgType) bool {
	return d.find(func(r *registration) bool { return r.wants(t) }) != nil
}
