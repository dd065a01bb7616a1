package usage

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/store"
	"github.com/secondscreen/secondscreen/internal/systime"
)

const (
	maxProviders = 4096 // listed, and servers whose last report is remembered
	maxSessions  = 64
	maxItems     = 4096 // in one session
	maxText      = 2048 // bytes of a URL, a provider's name or an item's ID
)

var (
	// ErrFull reports that something was dropped because a limit has been reached.
	// Usually the new item is dropped. But if a failing server holds more of the
	// storage than the new record's server does, its oldest records are dropped
	// instead.
	ErrFull = errors.New("usage: no room to record")

	// ErrRefused reports a server that the default client may not reach.
	ErrRefused = guard.ErrRefused

	errClosed = fmt.Errorf("usage: %w", net.ErrClosed)
)

// RecorderConfig configures a [Recorder].
type RecorderConfig struct {
	// Store keeps records and the viewer's choices. Default: memory, which does
	// not meet A/105 9.2.4; see [DirStore].
	Store Store

	// Capacity is the storage for unsent records, in bytes. Default: 1 MiB,
	// which holds about 4,000. The Store needs up to twice as much.
	Capacity int

	// HTTPClient sends reports. Default: a client that refuses loopback, private
	// and link-local addresses, since servers are named off the air.
	HTTPClient *http.Client

	// AllowAddr admits addresses that the default client refuses. Default: none.
	AllowAddr func(netip.Addr) bool

	// Logger is told of failures, but not what was watched. Default: no logging.
	Logger *slog.Logger
}

// A Recorder keeps usage records and reports them. It is safe for concurrent
// use. If a method cannot save a change it says so; the change holds in memory,
// and saving is tried again each minute.
type Recorder struct {
	store    Store
	capacity int
	client   http.Client
	log      *slog.Logger
	clock    systime.Clock

	life    lifetime.Group
	wake    chan struct{} // makes run check whether a report is due
	sending chan struct{} // a semaphore that allows one report at a time
	saving  sync.Mutex    // keeps writes to the store in order, and guards journal
	journal *store.Journal

	mu       sync.Mutex
	optOut   map[string]bool // has every known provider
	records  []*record
	used     int            // bytes in records
	held     map[string]int // the same, for each server that has any
	servers  map[string]*server
	sessions map[*Session]bool
	abort    func() // cancels the request in flight
	unsaved  unsaved

	clockJump func() time.Duration // see followClock
}

// NewRecorder opens the store and starts reporting. The recorder must be closed.
//
// Damaged records are set aside, and the recorder starts without them. Damaged
// choices are set aside too, but going on unnoticed would opt the viewer in: the
// error is [ErrDamaged], and the caller should call again and ask the viewer anew.
func NewRecorder(cfg RecorderConfig) (*Recorder, error) { return newRecorder(cfg, systime.Clock{}) }

func newRecorder(cfg RecorderConfig, clock systime.Clock) (*Recorder, error) {
	if cfg.Capacity < 0 {
		return nil, errors.New("usage: Capacity is negative")
	}
	r := &Recorder{
		store:    cfg.Store,
		capacity: cmp.Or(cfg.Capacity, 1<<20),
		client:   *cmp.Or(cfg.HTTPClient, guard.Client(guard.Config{Allow: cfg.AllowAddr})),
		log:      redact.Logger(cfg.Logger),
		clock:    clock,
		wake:     make(chan struct{}, 1),
		sending:  make(chan struct{}, 1),
		optOut:   map[string]bool{},
		held:     map[string]int{},
		servers:  map[string]*server{},
		sessions: map[*Session]bool{},
		abort:    func() {},

		clockJump: clock.Watch(),
	}
	if r.store == nil {
		r.store = store.Memory()
	}
	// Follow no redirect: it may turn the PUT into a GET, whose success would erase
	// records that the server never received.
	r.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	if err := r.load(); err != nil {
		return nil, fmt.Errorf("usage: %w", err)
	}
	r.life.Go(r.run)
	return r, nil
}

// Close stops every session, saves, and waits for the recorder's goroutine. It
// may be repeated. Later changes return [net.ErrClosed].
func (r *Recorder) Close() error {
	var err error
	r.mu.Lock()
	r.life.Stop()
	r.followClock()
	for s := range r.sessions {
		err = cmp.Or(err, s.flush())
	}
	clear(r.sessions)
	r.mu.Unlock()
	r.life.Close()
	return errors.Join(err, r.save())
}

// A Provider is a service provider and the viewer's choice about it.
type Provider struct {
	Name   string
	OptOut bool
}

// Providers lists by name those that have named a server or been given a choice.
func (r *Recorder) Providers() []Provider {
	r.mu.Lock()
	defer r.mu.Unlock()
	var list []Provider
	for _, name := range slices.Sorted(maps.Keys(r.optOut)) {
		list = append(list, Provider{name, r.optOut[name]})
	}
	return list
}

// SetOptOut stores the viewer's choice about a provider (A/105 9.2.4). Opting
// out erases the provider's unsent records and abandons a report in progress.
// What is watched meanwhile is not reported even after opting in again.
//
// It also erases every damaged file of records that has been set aside, since
// nobody can tell whose those are. In a [Store] of your own it finds such a file
// if SetAside names it as [DirStore] does: NAME.damaged-1, NAME.damaged-2 and so on.
func (r *Recorder) SetOptOut(provider string, out bool) error {
	if provider == "" || !validText(provider) {
		return errors.New("usage: the provider's name is empty, too long or not UTF-8")
	}
	return r.change(func() error {
		r.unsaved.leftovers = r.unsaved.leftovers || out
		if r.optOut[provider] == out {
			return nil
		}
		r.optOut[provider] = out
		r.unsaved.choices = true
		r.withdraw(func(c *record) bool { return c.Provider == provider })
		r.abort()
		for s := range r.sessions {
			if s.provider() == provider {
				s.restart()
			}
		}
		return nil
	})
}

// LastReport returns when a server last acknowledged a report, or the zero time.
// It is the date that A/105 9.2.3.3 makes available to a service's applications.
func (r *Recorder) LastReport(serverURL string) time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.servers[serverURL]; s != nil {
		return s.Reported
	}
	return time.Time{}
}

// change applies f under the lock, then saves what it changed.
func (r *Recorder) change(f func() error) error {
	r.mu.Lock()
	if r.life.Closed() {
		r.mu.Unlock()
		return errClosed
	}
	r.followClock()
	err := f()
	r.mu.Unlock()
	select {
	case r.wake <- struct{}{}:
	default:
	}
	return errors.Join(err, r.save())
}

// add keeps a record. For a new server it also starts the week until the first
// report.
func (r *Recorder) add(c *record) {
	change := &r.unsaved.change
	if r.servers[c.Server] == nil {
		if len(r.servers) >= maxProviders && len(r.servers) > len(r.held) {
			maps.DeleteFunc(r.servers, func(url string, _ *server) bool { return r.held[url] == 0 })
			r.unsaved.erased = true
		}
		if change.Servers == nil {
			change.Servers = map[string]*server{}
		}
		r.servers[c.Server], change.Servers[c.Server] = &server{Since: c.Start}, &server{Since: c.Start}
	}
	r.records, change.Records = append(r.records, c), append(change.Records, c)
	size := c.size()
	r.used += size
	r.held[c.Server] += size
}

// makeRoom erases the oldest records of the failing server that holds the most,
// so that a dead server cannot use up the storage of the others. It erases none,
// and reports false, if that server would be left with less than c's server.
func (r *Recorder) makeRoom(c *record) bool {
	held := r.held
	var largest string
	for _, url := range slices.Sorted(maps.Keys(held)) {
		if !r.servers[url].retry.IsZero() && held[url] > held[largest] {
			largest = url
		}
	}
	needed := r.used + c.size() - r.capacity
	if held[largest]-needed < held[c.Server]+c.size() {
		return false
	}
	change := &r.unsaved.change
	if change.Dropped == nil {
		change.Dropped = map[string]int{}
	}
	r.remove(func(o *record) bool {
		if needed <= 0 || o.Server != largest {
			return false
		}
		needed -= o.size()
		change.Dropped[largest]++
		return true
	})
	return true
}

// replace withdraws records, and adds an edited copy of each.
func (r *Recorder) replace(match func(*record) bool, edit func(*record)) {
	var copies []*record
	for _, c := range r.records {
		if match(c) {
			edited := *c
			edited.Items = slices.Clone(c.Items)
			edit(&edited)
			copies = append(copies, &edited)
		}
	}
	if len(copies) > 0 {
		r.withdraw(match)
	}
	for _, c := range copies {
		r.add(c)
	}
}

// withdraw erases records that were not sent. It also forgets the servers that
// have nothing left and never had a report: their week tells when viewing began.
func (r *Recorder) withdraw(match func(*record) bool) {
	r.erase(match)
	maps.DeleteFunc(r.servers, func(url string, s *server) bool { return r.held[url] == 0 && s.Reported.IsZero() })
}

// erase removes records, and has the next save leave no trace of them.
func (r *Recorder) erase(match func(*record) bool) {
	r.remove(match)
	r.unsaved.records, r.unsaved.erased = true, true
}

func (r *Recorder) remove(match func(*record) bool) {
	r.records = slices.DeleteFunc(r.records, func(c *record) bool {
		if !match(c) {
			return false
		}
		size := c.size()
		r.used -= size
		r.held[c.Server] -= size
		if r.held[c.Server] == 0 {
			delete(r.held, c.Server)
		}
		return true
	})
}
