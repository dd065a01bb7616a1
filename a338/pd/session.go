package pd

import (
	"net/http"
	"net/netip"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// A session is one connection of a companion. Device.mu guards it.
type session struct {
	conn    *jsonrpc.Conn
	addr    string
	peer    netip.Addr
	base    string // the scheme and host by which it reached us
	app     string // the value of its receipt header; empty if it sends no receipts
	gateID  string // its device's ID at the gate, if there is one
	filters []a338.EventFilter

	meter  *meter.Meter // nil for the broadcaster application
	unlist func()       // likewise

	subscribed []a338.MsgType          // every type that it has ever subscribed to
	documents  []a338.AlertingFragment // the last of each type that it was sent

	firstTable uint64   // the serial number of the first table that it was sent
	sent       progress // what is in its queue, or beyond
	received   progress // what was sent before a ping that it has answered
	pinging    bool     // a goroutine runs Device.ping
}

// A progress is how far a connection has got, in serial numbers. Tables count
// apart, since a connection may be given the current one after newer notices.
type progress struct{ table, other uint64 }

func (p progress) covers(n *notice) bool {
	if n.isTable() {
		return n.serial <= p.table
	}
	return n.serial <= p.other
}

func (p *progress) advance(n *notice) {
	if n.isTable() {
		p.table = max(p.table, n.serial)
	} else {
		p.other = max(p.other, n.serial)
	}
}

func (s *session) sendsReceipts() bool { return s.app != "" }

func (s *session) wantsEvent(e a338.Event) bool {
	return slices.ContainsFunc(s.filters, func(f a338.EventFilter) bool { return f.Matches(e) })
}

// send queues a notification that must not be skipped.
func (s *session) send(n jsonrpc.Notification) { s.sendLatest("", n) }

// sendLatest queues a notification in place of an unsent one with the same key.
// An error means that the connection is ending, which closeSession reports.
func (s *session) sendLatest(key string, n jsonrpc.Notification) {
	if s.conn.SendLatest(key, n) == nil {
		s.meter.Count(meter.Sent)
	}
}

// tell is like send, but lets a state replace its unsent predecessor.
func (s *session) tell(n *notice) {
	switch {
	case n.key != "" && !n.isOSN():
		s.sendLatest(n.key, n.wire)
	case n.isTable() && s.sendsReceipts():
		s.send(n.withTag())
	default:
		s.send(n.wire)
	}
	if n.isTable() && s.firstTable == 0 {
		s.firstTable = n.serial
	}
	if n.isWithdrawal() {
		s.documents = nil
	}
	for _, f := range n.fragments {
		s.documents = append(slices.DeleteFunc(s.documents, ofType(f.Type)), f)
	}
}

func (d *Device) openSession(conn *jsonrpc.Conn, r *http.Request) {
	s := &session{
		conn: conn, addr: r.RemoteAddr, peer: httpurl.Peer(r), base: httpurl.Base(r),
		app: r.Header.Get(receipt.Header), gateID: access.DeviceID(r.Context()), meter: &d.meter,
	}
	s.unlist = d.meter.List("jsonrpc", s.addr, func() []string { return d.subscriptions(s) })
	d.mu.Lock()
	d.sessions[conn] = s
	d.connected(s)
	d.mu.Unlock()
	d.cfg.Logger.Debug("companion connected", "addr", s.addr)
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
	d.disconnected(s)
	d.scheduleTick()
	d.mu.Unlock()
	if s.unlist != nil {
		s.unlist()
	}
	d.cfg.Logger.Debug("companion disconnected", "addr", s.addr, "err", conn.Err())
}

// join subscribes s to t. The caller holds d.mu.
func (d *Device) join(s *session, t a338.MsgType) {
	if d.subscribers[t] == nil {
		d.subscribers[t] = make(map[*session]bool)
	}
	d.subscribers[t][s] = true
	if !slices.Contains(s.subscribed, t) {
		s.subscribed = append(s.subscribed, t)
	}
}
