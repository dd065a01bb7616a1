package pd

import (
	"fmt"
	"maps"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// A notice is a notification for the subscribers of one type, encoded once.
type notice struct {
	msgType   a338.MsgType
	wire      jsonrpc.Notification
	size      int
	key       string                  // if set, a later notice with this key supersedes it
	quiet     bool                    // it is not worth a launch
	fragments []a338.AlertingFragment // the alerting documents that it carries

	// These are set when it is published. Device.mu guards them.
	serial    uint64 // its place in the order of publication
	published systime.Instant
	tag       receipt.Tag           // set if it carries or withdraws a table
	tagged    *jsonrpc.Notification // wire with the tag, once a companion has needed it
}

// isTable reports whether n carries an alert table or withdraws one.
func (n *notice) isTable() bool { return n.tag != receipt.Tag{} }

func (n *notice) isWithdrawal() bool { return n.isTable() && len(n.fragments) == 0 }

func (n *notice) isOSN() bool { return n.msgType == a338.MsgAlertingChange && !n.isTable() }

// newNotice encodes a notification of type t with the properties of message.
func newNotice(t a338.MsgType, message any) (*notice, error) {
	params, err := a338.NewNotification(t, message)
	if err != nil {
		return nil, fmt.Errorf("pd: %w", err)
	}
	wire, err := encode(a338.MethodNotify, params)
	return &notice{msgType: t, wire: wire, size: len(params.Payload)}, err
}

// stateNotice is newNotice for a state, of which only the latest value matters.
func stateNotice(t a338.MsgType, state any) (*notice, error) {
	n, err := newNotice(t, state)
	if err == nil {
		n.key = string(t)
	}
	return n, err
}

func alertingNotice(fragments ...a338.AlertingFragment) (*notice, error) {
	n, err := newNotice(a338.MsgAlertingChange, a338.Alerting{Fragments: fragments})
	if err != nil {
		return nil, err
	}
	n.fragments, n.quiet = fragments, len(fragments) == 0
	if len(fragments) == 1 && fragments[0].Type == a338.AlertingOSN {
		n.key = "alertingChange OSN" // Its repeats must not crowd an AEAT out of a backlog.
	}
	return n, nil
}

// A taggedAlerting is an alert list for a companion that sends receipts.
type taggedAlerting struct {
	MsgType   a338.MsgType            `json:"msgType,omitempty"` // none in a query's result
	Fragments []a338.AlertingFragment `json:"alertList"`
	receipt.Tagged
}

func newTaggedAlerting(t a338.MsgType, fragments []a338.AlertingFragment, tag receipt.Tag) taggedAlerting {
	return taggedAlerting{t, append([]a338.AlertingFragment{}, fragments...), receipt.Tagged{Tag: tag}}
}

// withTag returns the table n as a companion that sends receipts gets it. The
// tag fits in the room that maxParams leaves.
func (n *notice) withTag() jsonrpc.Notification {
	if n.tagged == nil {
		wire, _ := jsonrpc.NewNotification(a338.MethodNotify, newTaggedAlerting(n.msgType, n.fragments, n.tag)) // It was encoded before.
		n.tagged = &wire
	}
	return *n.tagged
}

// broadcast publishes n to its subscribers, connected or not. The caller holds d.mu.
func (d *Device) broadcast(n *notice) {
	d.serial++
	n.serial, n.published = d.serial, systime.Now()
	if n.msgType == a338.MsgAlertingChange && n.key == "" {
		n.tag = receipt.Tag{Run: d.run, Serial: n.serial}
		d.alerts.latest, d.alerts.onAir = n, true
	}
	d.offer(n, d.registrations)
}

// offer sends n to its subscribers, and owes it to those of the registrations
// that want it. The caller holds d.mu.
func (d *Device) offer(n *notice, registrations []*registration) {
	to := d.owe(n, registrations)
	d.deliver(n, slices.AppendSeq(to, maps.Keys(d.subscribers[n.msgType]))...)
}

// announce sends every subscriber of t its latest state. The caller holds d.mu.
func (d *Device) announce(t a338.MsgType, state any) error {
	n, err := stateNotice(t, state)
	if err == nil {
		d.broadcast(n)
	}
	return err
}

// deliver sends n to each of the sessions that does not have it yet. The caller
// holds d.mu.
func (d *Device) deliver(n *notice, to ...*session) {
	guides := make(map[string]jsonrpc.Notification)
	for _, s := range to {
		if s.sent.covers(n) {
			continue
		}
		if n.msgType == a338.MsgServiceGuideChange {
			d.sendGuide(s, n, guides)
			continue
		}
		s.sent.advance(n)
		s.tell(n)
	}
}
