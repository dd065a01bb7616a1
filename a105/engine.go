package a105

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105/internal/tables"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

// ErrRefused is in the [Problem] of a host that the default client may not reach.
var ErrRefused = guard.ErrRefused

// Config configures an [Engine]. The engine calls its functions on goroutines of
// its own, and they may call any method but Close.
type Config struct {
	// HTTPClient fetches tables and live triggers. It should have no Timeout,
	// which would cut a live stream. Default: a client that refuses loopback,
	// private and link-local addresses, since any trigger can name a host.
	HTTPClient *http.Client

	// AllowAddr admits addresses that the default client refuses, as
	// [netip.Addr.IsLoopback] does for a test bed. Default: none.
	AllowAddr func(netip.Addr) bool

	// Offline makes the engine fetch nothing: it has only the tables it is given.
	// A TPT that triggers have needed for 15 s is reported as a [Problem].
	Offline bool

	// DecimalMediaTime asks live trigger servers with a decimal Media Time.
	// Default: hexadecimal, as in a trigger.
	DecimalMediaTime bool

	// SecondScreen makes the engine that of a phone: it acts on the events whose
	// destination is 2 or 3, and only reports the others. Default: it acts on all
	// but those of destination 2.
	SecondScreen bool

	// TestApps acts on applications marked testTDO. Default: they are ignored.
	TestApps bool

	// Supports says whether this receiver has the capabilities that a TPT or an
	// application requires. If not, their activations are still reported, for
	// second screens, but start nothing. Default: it has.
	Supports func(tpt.Capabilities) bool

	// Filter says whether a content item suits the viewer. Like Supports, it is
	// asked once for each version of a TPT, and again after [Engine.Refilter].
	// Default: every item does.
	Filter func(*tpt.ContentItem) bool

	// MaxEvents is how many events may wait in a stream before it ends with
	// [ErrOverflow]. Default: 65,536.
	MaxEvents int
}

// An Engine turns triggers, tables and channel changes into activations and
// application states. It is safe for concurrent use, and no input waits for the
// network or a reader. After Close, inputs return [net.ErrClosed].
type Engine struct {
	cfg    Config
	cache  *tables.Cache
	events stream.Hub[Event]
	life   lifetime.Group

	mu       sync.Mutex
	timer    *time.Timer // fires when the next activation is due
	apps     lifecycle.Machine
	details  map[lifecycle.App]details
	channel  Channel
	servers  servers
	segments []*segment // least recently used first
	current  *segment   // the segment on air, or nil
	stints   int        // how often a segment has come on air
	feed     feed
	echoes   echoes
	direct   direct
	held     []heldExec // for the application that waits for the viewer's approval
	paused   bool
	blocked  bool // by parental control

	// filtering is set while a goroutine calls Config.Supports and Config.Filter.
	filtering bool

	// filterGeneration counts the calls of Refilter. That goroutine discards its
	// result if the count has changed, because it may have used the viewer's old
	// answers.
	filterGeneration int
}

// New returns a running engine on a channel of unknown number. It must be closed.
func New(cfg Config) *Engine {
	switch {
	case cfg.Offline:
		cfg.HTTPClient = nil
	case cfg.HTTPClient == nil:
		cfg.HTTPClient = guard.Client(guard.Config{Allow: cfg.AllowAddr})
	}
	if cfg.MaxEvents <= 0 {
		cfg.MaxEvents = 1 << 16
	}
	e := &Engine{cfg: cfg, cache: tables.New(tables.Config{Client: cfg.HTTPClient}), details: map[lifecycle.App]details{}}
	e.timer = time.NewTimer(0)
	e.life.Go(e.run)
	return e
}

// Events returns a stream of all that happens from now on, in order. Each stream
// gets every event. It ends with ctx or, after its last event, with the engine.
func (e *Engine) Events(ctx context.Context) *Stream[Event] {
	return e.events.Open(ctx, e.cfg.MaxEvents)
}

// Tune says that the viewer has selected a channel. It releases the old
// channel's applications, cancels all that is pending and ends a pause, even if
// the number is the same.
func (e *Engine) Tune(c Channel) error {
	return e.do(func() error {
		e.cache.Reset()
		e.channel, e.servers, e.segments, e.current, e.paused = c, servers{}, nil, nil, false
		e.echoes, e.direct = echoes{}, direct{}
		// The state machine ignores a change to the number it already has, but two
		// channels may share a number or have none. So tune to a different one first.
		e.reportChanges(e.apps.Tune(Channel{Major: ^c.Major}))
		e.reportChanges(e.apps.Tune(c))
		clear(e.details)
		e.events.Send(ChannelChange{Channel: c, Time: time.Now()})
		return nil
	})
}

// Pause stops Media Time, as when the viewer pauses the picture.
func (e *Engine) Pause() error { return e.setPaused(true) }

// Resume lets Media Time run on from where it stopped.
func (e *Engine) Resume() error { return e.setPaused(false) }

func (e *Engine) setPaused(paused bool) error {
	return e.do(func() error {
		e.paused = paused
		if e.current != nil {
			e.current.clock.setStopped(paused, time.Now())
		}
		return nil
	})
}

// Channel returns the channel last tuned to.
func (e *Engine) Channel() Channel {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.channel
}

// ServiceURLs returns the servers that the channel has named so far.
func (e *Engine) ServiceURLs() ServiceURLs {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.servers.ServiceURLs
}

// MediaTime returns the current segment's Media Time, if it has a time base.
func (e *Engine) MediaTime() (time.Duration, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.current == nil {
		return 0, false
	}
	return e.current.mediaTime()
}

// Close stops the engine, ends its streams and waits for its goroutines. It may
// be repeated, and always returns nil.
func (e *Engine) Close() error {
	e.mu.Lock()
	e.life.Stop()
	e.timer.Stop()
	e.events.End(nil)
	e.mu.Unlock()
	e.life.Close()
	return e.cache.Close()
}

// run wakes the engine when an activation is due or the cache has a result.
func (e *Engine) run() {
	for {
		select {
		case <-e.timer.C:
		case <-e.cache.Ready():
		case <-e.life.Context().Done():
			return
		}
		_ = e.do(func() error { return nil }) // fails only once closed
	}
}

// do runs change under the lock, and then brings the tables, the activations and
// the live connection up to date. Every change of state goes through it.
func (e *Engine) do(change func() error) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.life.Closed() {
		return fmt.Errorf("a105: %w", net.ErrClosed)
	}
	err := change()
	e.takeTables()
	e.fireDue()
	e.updateFeed()
	return err
}

// problem reports that t could not be acted on.
func (e *Engine) problem(t trigger.Trigger, err error) {
	e.events.Send(Problem{Trigger: t, Err: fmt.Errorf("a105: %q: %w", t.String(), err)})
}
