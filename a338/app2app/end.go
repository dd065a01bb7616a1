package app2app

import (
	"errors"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/internal/ws"
)

// greeting is the first message that each end of a pair gets.
const greeting = "pairingcompleted"

// An end is one application's connection to the relay.
type end struct {
	side        side
	endpoint    endpoint
	host        netip.Addr
	evicted     bool          // it lost its place in the lobby; set under the relay's lock
	sendTimeout time.Duration // how long it may take over one message
	conn        *ws.Conn      // nil during the handshake; set under the relay's lock
	paired      atomic.Pointer[pair]
}

// A pair is a local and a remote end, indexed by side.
type pair struct {
	ends    [2]*end
	greeted chan struct{}
}

func newPair(ends [2]*end) *pair {
	p := &pair{ends: ends, greeted: make(chan struct{})}
	for _, e := range ends {
		e.paired.Store(p)
	}
	return p
}

func (p *pair) greet() {
	defer close(p.greeted)
	for _, e := range p.ends {
		e.send(ws.Text, []byte(greeting))
	}
}

// partner returns the other end, or nil before pairing. It waits for the
// greetings, so that nothing overtakes them.
func (e *end) partner() *end {
	p := e.paired.Load()
	if p == nil {
		return nil
	}
	<-p.greeted
	return p.ends[e.side.other()]
}

// forward passes e's messages to its partner, and returns what ended them.
func (e *end) forward() error {
	for {
		typ, data, err := e.conn.Read()
		if err != nil {
			return err
		}
		if to := e.partner(); to != nil {
			to.send(typ, data)
		}
	}
}

// send writes a message to e. It ignores a failure, which e's reader will see too,
// so that the pair ends only after the last messages from e have been passed on.
func (e *end) send(typ ws.Type, data []byte) {
	if !e.conn.Account().Hold(data, 0) {
		return
	}
	defer e.conn.Account().Release(data, 0)
	stalled := time.AfterFunc(e.sendTimeout, func() {
		e.conn.Close(ws.PolicyViolation, "an end stopped taking messages")
	})
	defer stalled.Stop()
	_ = e.conn.Write(typ, data)
}

// hangUp closes e and its partner, passing on the close frame behind cause.
func (e *end) hangUp(cause error) {
	frame, ok := errors.AsType[*ws.CloseError](cause)
	if !ok {
		frame = &ws.CloseError{Code: ws.GoingAway, Reason: "the other end was lost"}
	}
	if to := e.partner(); to != nil {
		to.conn.Close(frame.Code, frame.Reason)
	}
	e.conn.Close(frame.Code, frame.Reason)
}
