package pd

import (
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/ws"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// How long before the end of its connection an alert may have gone unread.
const (
	silenceTime = 45 * time.Second // covers what pings take to show that a peer has gone
	breakTime   = 2 * time.Second  // covers what a broken link takes to be reported
)

// A session is one companion and the event streams it follows. Device.mu guards it.
type session struct {
	conn    *jsonrpc.Conn
	addr    string
	peer    netip.Addr
	base    string // the scheme and host by which it reached us
	filters []a338.EventFilter

	has     []a338.AlertingType // the kinds of document whose latest it was sent
	alerted time.Time           // when it was last sent one
}

func (s *session) wantsEvent(e a338.Event) bool {
	return slices.ContainsFunc(s.filters, func(f a338.EventFilter) bool { return f.Matches(e) })
}

// send queues a notification that must not be skipped. An error means that the
// connection is ending, which closeSession reports.
func (s *session) send(n jsonrpc.Notification) {
	_ = s.conn.Send(n)
}

// tell is like send, but lets a state replace its unsent predecessor.
func (s *session) tell(n notice) {
	if n.key != "" && n.msgType != a338.MsgAlertingChange {
		_ = s.conn.SendLatest(n.key, n.wire)
		return
	}
	s.send(n.wire)
	for _, t := range n.documents {
		s.alerted = time.Now()
		if !slices.Contains(s.has, t) {
			s.has = append(s.has, t)
		}
	}
}

// missedAlerts reports whether an alert may have been lost with the connection,
// as it is when a phone falls asleep or the application is killed. One that
// hangs up in good order is taken to have read what it was sent: its user may
// have closed it because of that very alert.
func (s *session) missedAlerts() bool {
	cause, age := s.conn.Err(), time.Since(s.alerted)
	if errors.Is(cause, ws.ErrSilent) || errors.Is(cause, jsonrpc.ErrOverflow) {
		return age < silenceTime
	}
	_, orderly := errors.AsType[*ws.CloseError](cause)
	return !orderly && age < breakTime
}

func (d *Device) openSession(conn *jsonrpc.Conn, r *http.Request) {
	s := &session{conn: conn, addr: r.RemoteAddr, peer: httpurl.Peer(r), base: httpurl.Base(r)}
	d.mu.Lock()
	d.sessions[conn] = s
	d.adopt(s)
	d.scheduleTick()
	unsaved := d.waker.saver.dirty
	d.mu.Unlock()
	d.cfg.Logger.Debug("companion connected", "addr", s.addr)
	if unsaved {
		d.save()
	}
}

// closeSession ends the subscriptions with the connection, apart from those
// made with launchParams (A/338 5.6.2).
func (d *Device) closeSession(conn *jsonrpc.Conn) {
	d.mu.Lock()
	s := d.sessions[conn]
	delete(d.sessions, conn)
	for _, subscribers := range d.subscribers {
		delete(subscribers, s)
	}
	d.release(s)
	d.scheduleTick()
	unsaved := d.waker.saver.dirty
	d.mu.Unlock()
	d.cfg.Logger.Debug("companion disconnected", "addr", s.addr, "cause", conn.Err())
	if unsaved {
		d.save()
	}
}

// join subscribes s to t. The caller holds d.mu.
func (d *Device) join(s *session, t a338.MsgType) {
	if d.subscribers[t] == nil {
		d.subscribers[t] = make(map[*session]bool)
	}
	d.subscribers[t][s] = true
}
