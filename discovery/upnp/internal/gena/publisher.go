package gena

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/subtrace"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/uuid"
)

// A Config says whom a [Publisher] serves.
type Config struct {
	// ServiceType is the topic under which a test can wait for a subscriber.
	ServiceType string

	// MaxSubscribers caps the subscriptions. One address may hold a quarter of
	// them. Past either cap the answer is 503. Default: [conns.Subscribers].
	MaxSubscribers int

	// AllowCallback admits a callback address other than the subscriber's own,
	// as when one subscribes over IPv6 and listens on IPv4. Default: none is.
	AllowCallback func(subscriber, callback netip.Addr) bool

	// WhileAllowed returns a context whose end ends the subscription that a
	// request makes. Default: only its lease does.
	WhileAllowed func(*http.Request) context.Context

	// Stack dials the subscribers. Default: the operating system.
	Stack netif.Stack

	// Server is the SERVER header. Default: the system, UPnP/1.0 and this SDK.
	Server string

	// Logger hears of events that were not delivered. Default: silence.
	Logger *slog.Logger
}

// A Publisher is the [http.Handler] at one service's event URL. It sends each
// subscriber the current values, then every change. Its methods are safe for
// concurrent use.
type Publisher struct {
	cfg       Config
	transport func() *http.Transport // makes one for each subscriber
	senders   sync.WaitGroup

	mu          sync.Mutex
	current     []Property     // in the order first published
	index       map[string]int // into current
	whole       []byte         // current as an event, which subscribers share; nil until needed
	subscribers map[string]*subscriber
	closed      bool
}

// NewPublisher returns a publisher with no values. It has no goroutine until
// someone subscribes.
func NewPublisher(cfg Config) *Publisher {
	if cfg.MaxSubscribers <= 0 {
		cfg.MaxSubscribers = conns.Subscribers.Limit()
	}
	if cfg.WhileAllowed == nil {
		cfg.WhileAllowed = func(*http.Request) context.Context { return context.Background() }
	}
	cfg.Server = cmp.Or(cfg.Server, runtime.GOOS+"/1 UPnP/1.0 secondscreen/1")
	cfg.Logger = redact.Logger(cfg.Logger)
	return &Publisher{
		cfg:         cfg,
		transport:   func() *http.Transport { return newTransport(cfg.Stack) },
		index:       map[string]int{},
		subscribers: map[string]*subscriber{},
	}
}

// Publish sends the properties to every subscriber as one event, and keeps them
// for the first event of later ones. It never waits for the network. An event
// with a name that XML forbids is logged and left out.
func (p *Publisher) Publish(properties ...Property) {
	if len(properties) == 0 {
		return
	}
	body, err := marshal(properties)
	if err != nil {
		p.cfg.Logger.Error("upnp: event not published", "err", err)
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, property := range properties {
		if i, ok := p.index[property.Name]; ok {
			p.current[i] = property
			continue
		}
		p.index[property.Name] = len(p.current)
		p.current = append(p.current, property)
	}
	p.whole = nil
	for _, s := range p.subscribers {
		if s.full() {
			s.replaceQueue(p.snapshot())
		} else {
			s.enqueue(body)
		}
	}
}

// snapshot returns an event with every current value. The caller holds p.mu.
func (p *Publisher) snapshot() []byte {
	if p.whole == nil {
		p.whole, _ = marshal(p.current) // Publish has written each of these before
	}
	return p.whole
}

// Close ends every subscription, dropping what is unsent, and waits for the
// senders. Later subscriptions get 503. It may be repeated.
func (p *Publisher) Close() error {
	p.mu.Lock()
	p.closed = true
	for _, s := range p.subscribers {
		p.remove(s)
	}
	p.mu.Unlock()
	p.senders.Wait()
	return nil
}

// ServeHTTP answers SUBSCRIBE and UNSUBSCRIBE (UDA 1.1, Eventing).
func (p *Publisher) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	sid := r.Header.Get("SID")
	switch {
	case r.Method != methodSubscribe && r.Method != methodUnsubscribe:
		w.Header().Set("Allow", methodSubscribe+", "+methodUnsubscribe)
		http.Error(w, "this URL takes subscriptions", http.StatusMethodNotAllowed)
	case sid != "" && (r.Header.Get("NT") != "" || r.Header.Get("CALLBACK") != ""):
		http.Error(w, "SID cannot go with NT or CALLBACK", http.StatusBadRequest)
	case r.Method == methodSubscribe && sid == "":
		p.subscribe(w, r)
	case r.Method == methodSubscribe:
		lease := leaseFor(r)
		if p.withSubscriber(w, sid, func(s *subscriber) { p.renew(s, lease) }) {
			p.grant(w, sid, lease)
		}
	default:
		p.withSubscriber(w, sid, p.remove)
	}
}

// renew extends a lease. A subscriber that missed the last event has no later one
// to tell it so, and is sent every value now that it is back. The caller holds p.mu.
func (p *Publisher) renew(s *subscriber, lease time.Duration) {
	s.expiry.Reset(lease)
	if s.behind && len(s.queue) == 0 {
		s.enqueue(p.snapshot())
	}
}

// withSubscriber runs f under the lock, or answers 412 if sid is unknown.
func (p *Publisher) withSubscriber(w http.ResponseWriter, sid string, f func(*subscriber)) bool {
	p.mu.Lock()
	s, ok := p.subscribers[sid]
	if ok {
		f(s)
	}
	p.mu.Unlock()
	if !ok {
		http.Error(w, "no such subscription", http.StatusPreconditionFailed)
	}
	return ok
}

func (p *Publisher) subscribe(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("NT") != typeEvent {
		http.Error(w, "NT must be "+typeEvent, http.StatusPreconditionFailed)
		return
	}
	callbacks, err := parseCallbacks(r, p.cfg.AllowCallback)
	if err != nil {
		http.Error(w, err.Error(), http.StatusPreconditionFailed)
		return
	}
	s := &subscriber{
		sid:       "uuid:" + uuid.New(),
		peer:      httpurl.Peer(r),
		callbacks: callbacks,
		meter:     meter.From(r.Context()),
		since:     time.Now(),
		wake:      make(chan struct{}, 1),
	}
	lease := leaseFor(r)
	answered := make(chan struct{})
	defer close(answered)
	s.account = budget.From(r.Context()).Open(s.peer, func() {
		s.meter.Count(meter.CutOff)
		p.drop(s)
	})
	if !p.add(p.cfg.WhileAllowed(r), s, lease, answered) {
		s.account.Close()
		s.meter.Count(meter.Refused)
		http.Error(w, "no more subscriptions are taken", http.StatusServiceUnavailable)
		return
	}
	p.grant(w, s.sid, lease)
	subtrace.Granted(r.Context(), p.cfg.ServiceType)
	// Many control points refuse an event whose SID they have not yet seen.
	_ = http.NewResponseController(w).Flush()
}

// leaseFor grants what was asked for, up to 30 minutes, so that a subscriber
// that vanishes does not hold its place for long.
func leaseFor(r *http.Request) time.Duration {
	return min(parseLease(r.Header.Get("TIMEOUT")), defaultLease)
}

func (p *Publisher) grant(w http.ResponseWriter, sid string, lease time.Duration) {
	setHeader(w.Header(), "SID", sid)
	setHeader(w.Header(), "TIMEOUT", formatLease(lease))
	w.Header().Set("Server", p.cfg.Server)
	w.Header().Set("Content-Length", "0")
	w.WriteHeader(http.StatusOK)
}

// add admits s if there is room, and starts sending once answered is closed.
// The subscription ends with allowed.
func (p *Publisher) add(allowed context.Context, s *subscriber, lease time.Duration, answered <-chan struct{}) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	held := 0
	for _, other := range p.subscribers {
		if other.peer == s.peer {
			held++
		}
	}
	if p.closed || len(p.subscribers) >= p.cfg.MaxSubscribers || held >= max(p.cfg.MaxSubscribers/4, 1) {
		return false
	}
	ctx, cancel := context.WithCancel(allowed)
	s.cancel = cancel
	s.expiry = systime.AfterFunc(lease, func() { p.drop(s) })
	s.enqueue(p.snapshot())
	p.subscribers[s.sid] = s
	s.unlist = s.meter.List("upnp", netip.AddrPortFrom(s.peer, 0).String(), meter.Topics(p.cfg.ServiceType))
	p.senders.Go(func() {
		defer p.drop(s)
		select {
		case <-answered:
			p.send(ctx, s)
		case <-ctx.Done():
		}
	})
	return true
}

func (p *Publisher) drop(s *subscriber) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.remove(s)
}

// remove ends a subscription. The caller holds p.mu.
func (p *Publisher) remove(s *subscriber) {
	delete(p.subscribers, s.sid)
	s.unlist()
	s.expiry.Stop()
	s.cancel()
	s.account.Close()
}
