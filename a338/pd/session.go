package pd

import (
	"net/http"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// A session is one companion and the event streams it follows. Device.mu guards it.
type session struct {
	conn    *jsonrpc.Conn
	addr    string
	filters []a338.EventFilter
}

func (s *session) wantsEvent(e a338.Event) bool {
	return slices.ContainsFunc(s.filters, func(f a338.EventFilter) bool { return f.Matches(e) })
}

// send queues a notification that must not be skipped. An error means that the
// connection is ending, which closeSession reports.
func (s *session) send(n jsonrpc.Notification) {
	_ = s.conn.Send(n)
}

// sendLatest is like send, but replaces an unsent notification of type t.
func (s *session) sendLatest(t a338.MsgType, n jsonrpc.Notification) {
	_ = s.conn.SendLatest(string(t), n)
}

func (d *Device) openSession(conn *jsonrpc.Conn, r *http.Request) {
	d.mu.Lock()
	d.sessions[conn] = &session{conn: conn, addr: r.RemoteAddr}
	d.mu.Unlock()
	d.cfg.Logger.Debug("companion connected", "addr", r.RemoteAddr)
}

// closeSession ends the subscriptions with the connection (A/338 5.6.2).
func (d *Device) closeSession(conn *jsonrpc.Conn) {
	d.mu.Lock()
	s := d.sessions[conn]
	delete(d.sessions, conn)
	for _, subscribers := range d.subscribers {
		delete(subscribers, s)
	}
	d.scheduleTick()
	d.mu.Unlock()
	d.cfg.Logger.Debug("companion disconnected", "addr", s.addr, "cause", conn.Err())
}

// join subscribes s to t and reports whether that is new. The caller holds d.mu.
func (d *Device) join(s *session, t a338.MsgType) bool {
	if d.subscribers[t][s] {
		return false
	}
	if d.subscribers[t] == nil {
		d.subscribers[t] = make(map[*session]bool)
	}
	d.subscribers[t][s] = true
	return true
}
