package pd

import (
	"fmt"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// A notice is a notification for the subscribers of one type, encoded once.
type notice struct {
	msgType   a338.MsgType
	wire      jsonrpc.Notification
	size      int
	key       string              // if set, a later notice with this key supersedes it
	documents []a338.AlertingType // the alerting documents that it carries
}

// newNotice encodes a notification of type t with the properties of message.
func newNotice(t a338.MsgType, message any) (notice, error) {
	params, err := a338.NewNotification(t, message)
	if err != nil {
		return notice{}, fmt.Errorf("pd: %w", err)
	}
	wire, err := encode(a338.MethodNotify, params)
	return notice{msgType: t, wire: wire, size: len(params.Payload)}, err
}

// stateNotice is newNotice for a state, of which only the latest value matters.
func stateNotice(t a338.MsgType, state any) (notice, error) {
	n, err := newNotice(t, state)
	n.key = string(t)
	return n, err
}

func alertingNotice(fragments ...a338.AlertingFragment) (notice, error) {
	n, err := newNotice(a338.MsgAlertingChange, a338.Alerting{Fragments: fragments})
	for _, f := range fragments {
		n.documents = append(n.documents, f.Type)
	}
	if len(fragments) == 1 && fragments[0].Type == a338.AlertingOSN {
		n.key = "alertingChange OSN" // Its repeats must not crowd an AEAT out of a backlog.
	}
	return n, err
}

// broadcast sends n to every subscriber, connected or not. The caller holds d.mu.
func (d *Device) broadcast(n notice) {
	for s := range d.subscribers[n.msgType] {
		s.tell(n)
	}
	d.hold(n)
}

// announce sends every subscriber of t its latest state. The caller holds d.mu.
func (d *Device) announce(t a338.MsgType, state any) error {
	n, err := stateNotice(t, state)
	if err == nil {
		d.broadcast(n)
	}
	return err
}
