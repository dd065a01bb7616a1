package gena

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/refusal"
)

const (
	// maxRenewal bounds how long a device's restart can go unnoticed.
	maxRenewal = 30 * time.Second
	// giveUpAfter is how long a lost device is tried before the subscription ends.
	giveUpAfter = 5 * time.Minute
	// unsubscribeTimeout bounds the wait for an answer to UNSUBSCRIBE.
	unsubscribeTimeout = time.Second
)

// ErrLost marks the event that says the device can no longer be subscribed to.
var ErrLost = errors.New("the device is lost")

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

// A Subscription receives the events of one service. When the device forgets
// its SID, it gets a new one.
type Subscription struct {
	client    *http.Client
	log       *slog.Logger
	url       string
	deliver   func(Event)
	stack     netif.Stack
	localAddr func(context.Context) (netip.Addr, error) // our address towards the device
	local     netip.Addr                                // where the inbox is
	inbox     inbox
	gap       chan struct{}   // events were missed
	hangUp    chan struct{}   // the device closed a connection
	resumed   <-chan struct{} // prompts a renewal, which shows whether we have moved

	mu   sync.Mutex
	term *term
}

// A term is the state that belongs to one SID. Each has its own callback path, which cannot
// be guessed, so an event is recognised even before the SID is known.
type term struct {
	path        string
	sid         string
	lease       time.Duration
	replacement bool   // it replaces an earlier term
	begun       bool   // an event has come
	refusing    bool   // the last event was refused, and the subscriber told
	last        uint32 // the highest SEQ so far
}

// An inbox is where events arrive.
type inbox struct {
	base  url.URL
	close func()
}

// Subscribe subscribes at eventURL. Events go to deliver, which must not block,
// and may do so before Subscribe returns. On success the caller must call
// [Subscription.Keep]. The stack opens the port for events. It and the client
// may be nil.
func Subscribe(ctx context.Context, stack netif.Stack, client *http.Client, log *slog.Logger, eventURL *url.URL, deliver func(Event)) (*Subscription, error) {
	s := newSubscription(client, eventURL.String(), deliver)
	s.stack, s.log = netif.OrSystem(stack), log
	s.localAddr = func(ctx context.Context) (netip.Addr, error) { return localAddrFor(ctx, s.stack, eventURL) }
	if err := s.subscribe(ctx, false); err != nil {
		s.inbox.close()
		return nil, err
	}
	return s, nil
}

func newSubscription(client *http.Client, eventURL string, deliver func(Event)) *Subscription {
	return &Subscription{
		client: client, log: slog.New(slog.DiscardHandler), url: eventURL, deliver: deliver, inbox: inbox{close: func() {}},
		gap: make(chan struct{}, 1), hangUp: make(chan struct{}, 1),
	}
}

// firstHangUpDelay is how long closed connections are ignored after the first
// one that turned out not to mean a restart.
const firstHangUpDelay = 2 * time.Second

// Keep renews and repairs the subscription until ctx ends, or the device has
// been lost for five minutes. It then unsubscribes and frees everything.
func (s *Subscription) Keep(ctx context.Context) error {
	defer func() { s.inbox.close() }() // it may be replaced meanwhile
	defer s.unsubscribe(ctx)
	var pause backoff.Backoff
	s.resumed = recheck.From(ctx).Next()
	for {
		cause := s.keepRenewing(ctx, &pause)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		// A renewal that got no answer is reported at once, since the attempt
		// to subscribe again may take as long to fail.
		_, unanswered := errors.AsType[net.Error](cause)
		if unanswered {
			s.reportLoss(cause)
		}
		if pause.Wait(ctx) != nil {
			return context.Cause(ctx)
		}
		s.log.Warn("upnp: subscribing afresh", "url", s.url, "err", cause)
		if err := s.resubscribe(ctx, unanswered); err != nil {
			return err
		}
	}
}

// keepRenewing renews the subscription until it needs repair or ctx ends, and says why.
//
// A device that keeps its connection closes it when it stops, so a hang-up
// prompts a renewal. Others hang up after every event, and any connection may
// break, so after each false alarm the next waits twice as long.
func (s *Subscription) keepRenewing(ctx context.Context, pause *backoff.Backoff) error {
	hangUp, rest := s.hangUp, firstHangUpDelay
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
			case <-s.resumed:
				s.resumed, waiting = recheck.From(ctx).Next(), false
				pause.Reset()
			case <-due:
				pause.Reset()
				hangUp, rest, waiting = s.hangUp, firstHangUpDelay, false
			}
		}
		if err := s.renew(ctx); err != nil {
			return err
		}
	}
}

// resubscribe trades the SID for a new one, whose first event has every value.
// It reports the first failure as a loss, unless one is reported already.
func (s *Subscription) resubscribe(ctx context.Context, reported bool) error {
	s.unsubscribe(ctx)
	pause := backoff.Backoff{Max: 5 * time.Second}
	start := time.Now()
	for {
		err := s.subscribe(ctx, true)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case time.Since(start) >= giveUpAfter:
			return err
		case !reported:
			s.reportLoss(err)
			reported = true
		}
		if pause.Wait(ctx) != nil {
			return context.Cause(ctx)
		}
	}
}

func (s *Subscription) reportLoss(cause error) {
	s.deliver(Event{Gap: true, Err: fmt.Errorf("%w: %w", ErrLost, cause)})
}

func (s *Subscription) subscribe(ctx context.Context, replacement bool) error {
	if _, err := s.updateInbox(ctx); err != nil {
		return err
	}
	t := &term{path: "/" + rand.Text(), replacement: replacement}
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
	if headerValue(reply, "SID") == "" {
		return errors.New("the answer to SUBSCRIBE has no SID")
	}
	s.accept(reply)
	return nil
}

func (s *Subscription) renew(ctx context.Context) error {
	// If our address has changed, a renewal would succeed, but the events would
	// still go to the old one.
	if moved, err := s.updateInbox(ctx); err != nil {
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
	s.accept(reply)
	if !sameSID(s.term.sid, old) {
		return errors.New("the renewal changed the SID")
	}
	return nil
}

func (s *Subscription) accept(reply http.Header) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sid := headerValue(reply, "SID"); sid != "" {
		s.term.sid = sid
	}
	s.term.lease = parseLease(headerValue(reply, "TIMEOUT"))
}

// unsubscribe cancels the SID, even if ctx has ended. A failure is ignored,
// since the lease runs out anyway.
func (s *Subscription) unsubscribe(ctx context.Context) {
	if s.term.sid == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), unsubscribeTimeout)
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
	resp, err := fetch.Do(fetch.Traced(s.log, s.client), req, maxReply)
	if err != nil {
		return nil, err
	}
	if !resp.OK() {
		return nil, fmt.Errorf("%s %s: %w", method, s.url, StatusError(resp))
	}
	return resp.Header, nil
}

// StatusError returns the error for an answer that is not a success. If the
// device does not admit us, it matches one of package refusal's errors.
func StatusError(resp *fetch.Response) error {
	if err := refusal.Of(&http.Response{StatusCode: resp.StatusCode, Header: resp.Header}); err != nil {
		return fmt.Errorf("status %d: %w", resp.StatusCode, err)
	}
	return fmt.Errorf("status %d", resp.StatusCode)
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
