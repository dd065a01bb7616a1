package gena

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/fetch"
)

const (
	// maxRenewal bounds how long a device's restart can go unnoticed.
	maxRenewal = 30 * time.Second
	// patience is how long a lost device is tried before the subscription ends.
	patience = 5 * time.Minute
	// farewell bounds the wait for an answer to UNSUBSCRIBE.
	farewell = time.Second
)

// An Event is one message from a publisher, or news of the subscription itself.
// The fields are those of control.Event, which explains them.
type Event struct {
	Values       map[string]string
	Seq          uint32
	Initial      bool
	Gap          bool
	Resubscribed bool
	OutOfOrder   bool
	Err          error
}

// A Subscription is a control point's standing interest in one service. It
// outlives any one SID.
type Subscription struct {
	client  *http.Client
	url     string
	deliver func(Event)
	facing  func(context.Context) (netip.Addr, error) // our address towards the device
	local   netip.Addr                                // where the inbox is
	inbox   inbox
	gap     chan struct{} // events were missed
	hangUp  chan struct{} // the device closed a connection

	mu   sync.Mutex
	term *term
}

// A term is the life of one SID. Each has its own callback path, which cannot
// be guessed, so an event is recognised even before the SID is known.
type term struct {
	path  string
	sid   string
	lease time.Duration
	again bool   // it replaces an earlier term
	begun bool   // an event has come
	last  uint32 // the highest SEQ so far
}

// An inbox is where events arrive.
type inbox struct {
	base  url.URL
	close func()
}

// Subscribe subscribes at eventURL. Events go to deliver, which must not block,
// and may do so before Subscribe returns. On success the caller must call
// [Subscription.Keep]. The client may be nil.
func Subscribe(ctx context.Context, client *http.Client, eventURL *url.URL, deliver func(Event)) (*Subscription, error) {
	s := newSubscription(client, eventURL.String(), deliver)
	s.facing = func(ctx context.Context) (netip.Addr, error) { return facing(ctx, eventURL) }
	if err := s.subscribe(ctx, false); err != nil {
		s.inbox.close()
		return nil, err
	}
	return s, nil
}

func newSubscription(client *http.Client, eventURL string, deliver func(Event)) *Subscription {
	return &Subscription{
		client: client, url: eventURL, deliver: deliver, inbox: inbox{close: func() {}},
		gap: make(chan struct{}, 1), hangUp: make(chan struct{}, 1),
	}
}

// firstRest is how long hang-ups go unheeded after the first false alarm.
const firstRest = 2 * time.Second

// Keep renews and repairs the subscription until ctx ends, or the device has
// been lost for five minutes. It then unsubscribes and frees everything.
func (s *Subscription) Keep(ctx context.Context, log *slog.Logger) error {
	defer func() { s.inbox.close() }() // it may be replaced meanwhile
	defer s.unsubscribe(ctx)
	var pause backoff.Backoff
	for {
		cause := s.hold(ctx, &pause)
		if ctx.Err() != nil || pause.Wait(ctx) != nil {
			return context.Cause(ctx)
		}
		log.Warn("upnp: subscribing afresh", "url", s.url, "cause", cause)
		if err := s.resubscribe(ctx); err != nil {
			return err
		}
	}
}

// hold renews the subscription until it needs repair or ctx ends, and says why.
//
// A device that keeps its connection closes it when it stops, so a hang-up
// prompts a renewal. Others hang up after every event, and any connection may
// break, so after each false alarm the next waits twice as long.
func (s *Subscription) hold(ctx context.Context, pause *backoff.Backoff) error {
	hangUp, rest := s.hangUp, firstRest
	var rested <-chan time.Time
	for {
		due := time.After(min(s.term.lease/2, maxRenewal))
		for waiting := true; waiting; {
			select {
			case <-ctx.Done():
				return context.Cause(ctx)
			case <-s.gap:
				return errors.New("events were missed")
			case <-rested:
				hangUp = s.hangUp
			case <-hangUp:
				hangUp, rested, rest, waiting = nil, time.After(rest), min(2*rest, maxRenewal), false
			case <-due:
				pause.Reset()
				hangUp, rest, waiting = s.hangUp, firstRest, false
			}
		}
		if err := s.renew(ctx); err != nil {
			return err
		}
	}
}

// resubscribe trades the SID for a new one, whose first event has every value.
func (s *Subscription) resubscribe(ctx context.Context) error {
	s.unsubscribe(ctx)
	pause := backoff.Backoff{Max: 5 * time.Second}
	start := time.Now()
	for first := true; ; first = false {
		err := s.subscribe(ctx, true)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case time.Since(start) >= patience:
			return err
		case first:
			s.deliver(Event{Gap: true, Err: err})
		}
		if pause.Wait(ctx) != nil {
			return context.Cause(ctx)
		}
	}
}

func (s *Subscription) subscribe(ctx context.Context, again bool) error {
	if _, err := s.placeInbox(ctx); err != nil {
		return err
	}
	t := &term{path: "/" + rand.Text(), again: again}
	s.mu.Lock()
	s.term = t
	drain(s.gap)
	drain(s.hangUp)
	s.mu.Unlock()

	callback := s.inbox.base
	callback.Path = t.path
	reply, err := s.request(ctx, methodSubscribe, http.Header{
		"CALLBACK": {"<" + callback.String() + ">"},
		"NT":       {typeEvent},
		"TIMEOUT":  {formatLease(defaultLease)},
	})
	if err != nil {
		return err
	}
	if reply.Get("SID") == "" {
		return errors.New("the answer to SUBSCRIBE has no SID")
	}
	s.accept(reply)
	return nil
}

func (s *Subscription) renew(ctx context.Context) error {
	// The device would renew gladly, and go on sending to where we were.
	if moved, err := s.placeInbox(ctx); err != nil {
		return err
	} else if moved {
		return errors.New("our address has changed")
	}
	reply, err := s.request(ctx, methodSubscribe, http.Header{
		"SID":     {s.term.sid},
		"TIMEOUT": {formatLease(defaultLease)},
	})
	if err != nil {
		return err
	}
	// Some devices take the renewal of an unknown SID for a new subscription,
	// which then has no callback.
	old := s.term.sid
	if s.accept(reply); s.term.sid != old {
		return errors.New("the renewal changed the SID")
	}
	return nil
}

func (s *Subscription) accept(reply http.Header) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sid := reply.Get("SID"); sid != "" {
		s.term.sid = sid
	}
	s.term.lease = parseLease(reply.Get("TIMEOUT"))
}

// unsubscribe is a courtesy, paid even if ctx has ended: the lease would run
// out anyway.
func (s *Subscription) unsubscribe(ctx context.Context) {
	if s.term.sid == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewell)
	defer cancel()
	_, _ = s.request(ctx, methodUnsubscribe, http.Header{"SID": {s.term.sid}})
}

func (s *Subscription) request(ctx context.Context, method string, header http.Header) (http.Header, error) {
	ctx, cancel := context.WithTimeout(ctx, fetch.Timeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, method, s.url, nil)
	if err != nil {
		return nil, err
	}
	req.Header = header
	resp, err := fetch.Do(s.client, req, maxReply)
	if err != nil {
		return nil, err
	}
	if !resp.OK() {
		return nil, fmt.Errorf("%s %s: status %d", method, s.url, resp.StatusCode)
	}
	return resp.Header, nil
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func drain(c <-chan struct{}) {
	select {
	case <-c:
	default:
	}
}
