package dvbcss

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"reflect"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/redial"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Companion is in step with one TV. It follows the TV's CII state, and joins
// the wall clock and the timeline that it names, afresh whenever they change or
// fail. Its methods are safe for concurrent use.
//
// It ends with its CII connection, unless [ClientConfig.Follow] is set. Then it
// follows the TV through a restart or a move, and its streams stay open.
type Companion struct {
	cfg     ClientConfig
	life    lifetime.Group
	resumed recheck.Signal
	status  redial.Status[Device]
	states  stream.Hub[cii.State]
	faults  stream.Hub[error]
	changes stream.Hub[timeline.State]

	mu    sync.Mutex
	link  *link
	state cii.State      // as sent to states
	fault []error        // the last sent to faults, if any
	last  timeline.State // as sent to changes
}

// A link is a joined timeline, or the reason that there is none.
type link struct {
	client   *timeline.Client
	rate     timeline.Rate
	err      error
	final    bool          // the companion has ended, so this is its last link
	replaced chan struct{} // closed when another link takes its place
}

// A Status reports a change in the CII connection; see [secondscreen.Status].
type Status = secondscreen.Status[Device]

// The states that a [Status] reports.
const (
	Connected    = secondscreen.Connected
	Disconnected = secondscreen.Disconnected
	Reconnected  = secondscreen.Reconnected
)

// maxUnread is the limit of the streams of errors and statuses.
const maxUnread = 64

// Dial connects to a TV. It returns once the TV's state is known and its timeline
// has been tried: a TV with none to offer is no error, and [Companion.Position]
// then says what is missing. The context bounds only the dialling.
//
// If the TV turns the companion away, the error matches access.ErrPending or
// access.ErrRefused.
func Dial(ctx context.Context, dev Device, cfg *ClientConfig) (*Companion, error) {
	if dev.CIIURL == "" {
		return nil, fmt.Errorf("dvbcss: dial: %w", cmp.Or(dev.Err, ErrNoEndpoint))
	}
	c := &Companion{cfg: cfg.withDefaults(), link: &link{err: timeline.ErrOutOfSync, replaced: make(chan struct{})}}
	s, err := c.connect(ctx, dev)
	if err != nil {
		return nil, fmt.Errorf("dvbcss: dial: %w", err)
	}
	c.status.Set(Connected, dev, nil)
	c.life.Go(func() { c.run(dev, s) })
	return c, nil
}

// Status gives the connection's present status and then each change. By
// Reconnected, the state is the TV's present one and its timeline has been tried.
// The stream ends as States does.
func (c *Companion) Status(ctx context.Context) (*Stream[Status], error) {
	if c.life.Closed() {
		return nil, errCompanionClosed
	}
	return c.status.Open(ctx, maxUnread), nil
}

// Resume tells the companion that the application was suspended, or that the
// network has changed. It asks the TV's wall clock again from a new socket, and counts
// the TV as lost if a ping gets no answer in 2 s; if it is disconnected, it tries
// again now. Resume does not wait, and does a sound connection no harm.
func (c *Companion) Resume() { c.resumed.Raise() }

// State returns what the TV last said that it presents. Its slices and maps are
// shared, so do not modify them.
func (c *Companion) State() cii.State {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state
}

// States gives the present state and then each different one; a slow reader skips
// to the latest. It ends in order at Close, and with the cause when a TV that is
// not followed is lost.
func (c *Companion) States(ctx context.Context) *Stream[cii.State] {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.states.Open(ctx, stream.Latest, c.state)
}

// Errors reports each malformed CII message. None changes the state.
func (c *Companion) Errors(ctx context.Context) *Stream[error] {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.faults.Open(ctx, maxUnread, c.fault...)
}

// Position returns where the TV is now and how sure that is, without using the
// network. While that is not known, the error matches [timeline.ErrUnavailable]
// or [timeline.ErrOutOfSync]. A pause or seek goes unheard for at most
// [ClientConfig.MaxAge] before that is so.
func (c *Companion) Position() (timeline.Position, error) {
	for {
		l := c.current()
		if l.err != nil {
			return timeline.Position{}, l.err
		}
		// If the link was replaced meanwhile, the error is only that of its old
		// client being closed, so ask the new one.
		if p, err := l.client.Position(); err == nil || l == c.current() {
			return p, err
		}
	}
}

// Changes gives the timeline's present state and then one for each play, pause,
// seek and loss; a slow reader skips to the latest. It ends as States does.
func (c *Companion) Changes(ctx context.Context) *Stream[timeline.State] {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.changes.Open(ctx, stream.Latest, c.last)
}

// WaitUntil returns when the TV reaches a position, as [timeline.Client.WaitUntil]
// does. It waits through pauses and changes of timeline, and fails only when ctx
// ends, the companion is closed, or a TV that is not followed is lost.
func (c *Companion) WaitUntil(ctx context.Context, position time.Duration) error {
	for {
		l := c.current()
		if l.final {
			return l.err
		}
		if l.err == nil && l.client.WaitUntil(ctx, firstTickFrom(l.rate, position)) == nil {
			return nil
		}
		select {
		case <-l.replaced:
		case <-ctx.Done():
			return fmt.Errorf("dvbcss: waiting for %v: %w", position, ctx.Err())
		}
	}
}

// firstTickFrom rounds up, so that nobody is woken early on a coarse timeline.
func firstTickFrom(rate timeline.Rate, position time.Duration) int64 {
	tick := rate.Ticks(position)
	if rate.Duration(tick) < position {
		return max(tick, tick+1) // tick+1 may overflow
	}
	return tick
}

// Close hangs up and waits for the companion's goroutines. Later use gives
// [net.ErrClosed]. It may be repeated, and always returns nil.
func (c *Companion) Close() error {
	c.life.Close()
	c.setLink(link{err: errCompanionClosed, final: true})
	return nil
}

var errCompanionClosed = fmt.Errorf("dvbcss: %w", net.ErrClosed)

func (c *Companion) current() *link {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.link
}

// setLink replaces the link. If that loses the timeline, Changes reports it.
func (c *Companion) setLink(l link) {
	l.replaced = make(chan struct{})
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.link.replaced)
	c.link = &l
	if l.err != nil && c.last.Available {
		c.last = timeline.State{}
		c.changes.Send(c.last)
	}
}

func (c *Companion) setTimelineState(s timeline.State) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.last = s
	c.changes.Send(s)
}

func (c *Companion) setState(s cii.State) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !reflect.DeepEqual(s, c.state) {
		c.state = s
		c.states.Send(s)
	}
}

func (c *Companion) reportFault(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.fault = []error{err}
	c.faults.Send(err)
}
