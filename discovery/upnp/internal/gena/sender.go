package gena

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/trace"
)

const (
	maxQueued      = 4096
	maxQueuedBytes = 8 << 20 // subscribers share the bodies
	notifyTimeout  = 30 * time.Second
	queueOverhead  = 64 // what a queued event counts for beyond its body
	maxReply       = 64 << 10

	// settleTime lets a subscriber take in the SUBSCRIBE response. GUPnP, for
	// one, discards an event whose SID it has not yet noted.
	settleTime = 100 * time.Millisecond
)

var errDisowned = errors.New("the subscriber does not know this subscription")

// A subscriber is one subscription, as its publisher sees it.
type subscriber struct {
	sid       string
	peer      netip.Addr
	callbacks []string
	since     time.Time
	expiry    *systime.Timer
	cancel    context.CancelFunc
	wake      chan struct{}
	account   *budget.Account // holds the queue, and the event being sent
	meter     *meter.Meter
	unlist    func()

	// Guarded by the publisher's lock.
	queue  []message
	bytes  int
	seq    uint32 // of the next event queued
	behind bool   // the last event taken from the queue was abandoned
}

type message struct {
	seq  uint32
	body []byte
}

func (s *subscriber) full() bool { return len(s.queue) >= maxQueued || s.bytes >= maxQueuedBytes }

func (s *subscriber) enqueue(body []byte) {
	if !s.account.Hold(body, queueOverhead) {
		return // the subscription is being ended
	}
	s.queue = append(s.queue, message{s.seq, body})
	s.bytes += len(body)
	s.seq = nextSEQ(s.seq)
	signal(s.wake)
}

// replaceQueue merges the backlog into one event. The numbers of the events
// that it replaces are spent, so the subscriber can tell.
func (s *subscriber) replaceQueue(snapshot []byte) {
	for _, m := range s.queue {
		s.account.Release(m.body, queueOverhead)
	}
	s.queue, s.bytes = nil, 0
	s.enqueue(snapshot)
}

func (p *Publisher) dequeue(s *subscriber) (message, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(s.queue) == 0 {
		return message{}, false
	}
	s.behind = false
	m := s.queue[0]
	s.queue[0] = message{}
	s.queue = s.queue[1:]
	s.bytes -= len(m.body)
	return m, true
}

// newTransport keeps one connection open for as long as the subscription.
func newTransport(stack netif.Stack) *http.Transport {
	return &http.Transport{
		DialContext:            netif.OrSystem(stack).DialContext,
		MaxIdleConns:           1,
		DisableCompression:     true,
		MaxResponseHeaderBytes: maxReply,
	}
}

// send delivers s's events in order until ctx ends. An event that fails is
// abandoned and the subscription kept (UDA 1.1, Eventing).
func (p *Publisher) send(ctx context.Context, s *subscriber) {
	select {
	case <-time.After(settleTime):
	case <-ctx.Done():
	}
	transport := p.transport()
	defer transport.CloseIdleConnections()
	failing := false
	for ctx.Err() == nil {
		m, ok := p.dequeue(s)
		if !ok {
			select {
			case <-s.wake:
			case <-ctx.Done():
			}
			continue
		}
		s.meter.Count(meter.Sent)
		var err error
		for _, callback := range s.callbacks {
			err = notify(ctx, trace.Transport(p.cfg.Logger, transport), callback, s.sid, m)
			if err == nil {
				s.meter.Count(meter.Confirmed)
				break
			}
		}
		s.account.Release(m.body, queueOverhead)
		if err != nil && !failing && ctx.Err() == nil {
			p.cfg.Logger.Warn("upnp: event not delivered", "subscriber", s.peer, "seq", m.seq, "err", err)
		}
		failing = err != nil
		p.mu.Lock()
		s.behind = failing
		p.mu.Unlock()
		// Early events are spared: the subscriber may not have read its SID yet.
		if errors.Is(err, errDisowned) && time.Since(s.since) > notifyTimeout {
			p.drop(s)
		}
	}
}

// notify uses the transport directly, so no redirect is followed.
func notify(ctx context.Context, transport http.RoundTripper, callback, sid string, m message) error {
	ctx, cancel := context.WithTimeout(ctx, notifyTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, methodNotify, callback, bytes.NewReader(m.body))
	if err != nil {
		return err
	}
	req.Header = http.Header{
		"CONTENT-TYPE": {`text/xml; charset="utf-8"`},
		"NT":           {typeEvent},
		"NTS":          {subtypeChange},
		"SID":          {sid},
		"SEQ":          {strconv.FormatUint(uint64(m.seq), 10)},
		"User-Agent":   nil,
		// Not sent. It lets net/http try again if the kept connection has died.
		"Idempotency-Key": nil,
	}
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.ContentLength > 0 { // a body of no stated length may never end
		_, _ = io.CopyN(io.Discard, resp.Body, maxReply)
	}
	switch {
	case resp.StatusCode == http.StatusPreconditionFailed:
		return errDisowned
	case resp.StatusCode/100 != 2:
		return fmt.Errorf("status %d", resp.StatusCode)
	}
	return nil
}
