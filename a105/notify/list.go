package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/store"
	"github.com/secondscreen/secondscreen/internal/systime"
)

const maxSubscriptions = 32

var (
	// ErrDeclined reports a subscription to which the viewer did not agree.
	ErrDeclined = errors.New("notify: the viewer declined")

	// ErrFull reports that the list already has its 32 subscriptions.
	ErrFull = errors.New("notify: no room for another subscription")

	// ErrNewer reports a store that a later release wrote. It is left as it is.
	ErrNewer = store.ErrNewer

	errClosed = fmt.Errorf("notify: %w", net.ErrClosed)
)

// Config configures a [List]. Decode, Confirm, Ask and Show are required. They
// may call any method but Close, and must return when their context ends.
type Config struct {
	// Decode reads the body of a successful poll. It may be called for several
	// services at once. Notifications that come with an error are still taken.
	Decode func(contentType string, body []byte) ([]Notification, error)

	// Confirm asks the viewer whether to subscribe. It runs within
	// [List.Subscribe].
	Confirm func(context.Context, Subscription) bool

	// Ask gives the viewer the service's name and the notification's ID, and asks
	// whether to show it. Its context ends if the subscription is removed.
	Ask func(context.Context, Subscription, Notification) Answer

	// Show presents a notification, and may suspend the running application
	// meanwhile. Calls of Ask and Show are made one at a time.
	Show func(context.Context, Subscription, Notification)

	// Store keeps the list across restarts. Default: memory only.
	Store secondscreen.Store

	// HTTPClient polls. Default: a client that refuses loopback, private and
	// link-local addresses, since any application can name a host.
	HTTPClient *http.Client

	// AllowAddr admits addresses that the default client refuses. Default: none.
	AllowAddr func(netip.Addr) bool

	// Logger is warned of failed polls and of trouble with the store. Default: none.
	Logger *slog.Logger
}

// A List is the viewer's subscriptions, which it polls until it is closed. It
// is safe for concurrent use. A change is stored before its method returns, and
// one that fails changes nothing.
type List struct {
	cfg    Config
	clock  systime.Clock
	life   lifetime.Group
	screen chan struct{} // a semaphore that allows one notification at a time

	mu       sync.Mutex
	services []*service // oldest first
	unsaved  bool       // an answer is only in memory
}

// A service is a subscription that is being polled. List.mu guards its fields.
type service struct {
	Subscription
	answered []string       // digests of IDs, the one last answered or polled at the end
	waiting  []Notification // the first may be on the screen

	changed chan struct{} // makes it poll now
	arrived chan struct{} // says that waiting has grown
	stop    context.CancelFunc
}

// NewList opens the stored list and starts polling. A damaged one is set aside,
// and the list starts empty. It fails if the store cannot be read, or with
// [ErrNewer]. The list must be closed.
func NewList(cfg Config) (*List, error) { return newList(cfg, systime.Clock{}, guard.Config{}) }

// newList lets a test supply the clock, and the default client's dialer.
func newList(cfg Config, clock systime.Clock, network guard.Config) (*List, error) {
	if cfg.Decode == nil || cfg.Confirm == nil || cfg.Ask == nil || cfg.Show == nil {
		return nil, errors.New("notify: Config needs Decode, Confirm, Ask and Show")
	}
	if cfg.Store == nil {
		cfg.Store = store.Memory()
	}
	network.Allow = cfg.AllowAddr
	cfg.HTTPClient = cmp.Or(cfg.HTTPClient, guard.Client(network))
	cfg.Logger = redact.Logger(cfg.Logger)
	l := &List{cfg: cfg, clock: clock, screen: make(chan struct{}, 1)}
	if err := l.load(); err != nil {
		return nil, err
	}
	for _, s := range l.services {
		l.start(s)
	}
	return l, nil
}

// Subscribe is the subscribeToNotifications method of A/105 11.2. It asks the
// viewer, and only then stores the subscription and polls it. The kind must be
// "general". For period, see [Subscription.Period].
//
// End ctx when the calling application ends: a later answer then grants nothing.
// Repeating a subscription asks nobody. Giving its URL a new name or period asks
// again, and keeps what the viewer has answered.
func (l *List) Subscribe(ctx context.Context, url, name string, period time.Duration, kind string) error {
	if kind != "general" {
		return fmt.Errorf(`notify: the type is %.40q, not "general"`, kind)
	}
	sub := Subscription{URL: url, Name: name, Period: clampPeriod(period)}
	if err := sub.validate(); err != nil {
		return fmt.Errorf("notify: %w", err)
	}
	return l.life.Do(ctx, func(asking context.Context) error {
		if held, err := l.holds(sub); held || err != nil {
			return err
		}
		// Ask ctx itself whether it has ended: a context made from it may not know yet.
		agreed := ctx.Err() == nil && l.cfg.Confirm(asking, sub)
		switch {
		case l.life.Closed():
			return errClosed
		case ctx.Err() != nil:
			return fmt.Errorf("notify: %w", ctx.Err())
		case !agreed:
			return ErrDeclined
		}
		return l.put(sub)
	})
}

// holds reports whether the list has sub already, and fails if it could not take it.
func (l *List) holds(sub Subscription) (bool, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.find(sub.URL)
	if s == nil && len(l.services) >= maxSubscriptions {
		return false, ErrFull
	}
	return s != nil && s.Name == sub.Name && s.Period == sub.Period, nil
}

func (l *List) put(sub Subscription) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s := l.find(sub.URL); s != nil {
		sub.Always = s.Always
		if err := l.replace(s, sub); err != nil {
			return err
		}
		signal(s.changed)
		return nil
	}
	if len(l.services) >= maxSubscriptions {
		return ErrFull // It filled while the viewer was asked.
	}
	s := &service{Subscription: sub}
	if err := l.save(append(l.services, s)); err != nil {
		return err
	}
	l.start(s)
	return nil
}

// All returns the subscriptions, oldest first.
func (l *List) All() []Subscription {
	l.mu.Lock()
	defer l.mu.Unlock()
	var all []Subscription
	for _, s := range l.services {
		all = append(all, s.Subscription)
	}
	return all
}

// SetAlways says whether the notifications of the service at url are shown
// without asking. It fails if there is no such subscription.
func (l *List) SetAlways(url string, always bool) error {
	return l.edit(url, func(s *service) error {
		if s == nil {
			return fmt.Errorf("notify: no subscription to %.100q", url)
		}
		sub := s.Subscription
		sub.Always = always
		return l.replace(s, sub)
	})
}

// Remove ends the subscription to url, if there is one. It withdraws that
// service's notifications, and forgets which of them were answered.
func (l *List) Remove(url string) error {
	return l.edit(url, func(s *service) error {
		if s == nil {
			return nil
		}
		rest := slices.DeleteFunc(slices.Clone(l.services), func(other *service) bool { return other == s })
		if err := l.save(rest); err != nil {
			return err
		}
		s.stop()
		return nil
	})
}

// Close stops polling, and waits for the Config's functions to return. It fails
// if an answer still cannot be stored. It may be repeated.
func (l *List) Close() error {
	l.life.Close()
	return l.flush()
}

// edit calls f, under the lock, with the service at url or nil.
func (l *List) edit(url string, f func(*service) error) error {
	if !l.life.Enter() {
		return errClosed
	}
	defer l.life.Leave()
	l.mu.Lock()
	defer l.mu.Unlock()
	return f(l.find(url))
}

func (l *List) find(url string) *service {
	for _, s := range l.services {
		if s.URL == url {
			return s
		}
	}
	return nil
}

// replace gives s new settings, if they can be stored.
func (l *List) replace(s *service, sub Subscription) error {
	old := s.Subscription
	s.Subscription = sub
	err := l.save(l.services)
	if err != nil {
		s.Subscription = old
	}
	return err
}

// start gives s two goroutines, so that an open prompt holds up no poll.
func (l *List) start(s *service) {
	ctx, stop := context.WithCancel(l.life.Context())
	s.changed, s.arrived, s.stop = make(chan struct{}, 1), make(chan struct{}, 1), stop
	l.life.Go(func() { l.keepPolling(ctx, s) })
	l.life.Go(func() { l.keepOffering(ctx, s) })
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
