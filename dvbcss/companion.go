package dvbcss

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Companion is in step with one TV. It follows the TV's CII state, and joins
// the wall clock and the timeline that it names, afresh whenever they change or
// fail. Its methods are safe for concurrent use.
//
// It ends with its CII connection. To outlive a restart of the TV, which may come
// back at another address, find the TV by its UDN and dial again.
type Companion struct {
	cfg     ClientConfig
	dev     Device
	cii     *cii.Client
	cancel  context.CancelFunc
	wg      sync.WaitGroup
	changes stream.Hub[timeline.State]

	mu   sync.Mutex
	link *link
	last timeline.State // as sent to changes
}

// A link is a joined timeline, or the reason that there is none.
type link struct {
	client   *timeline.Client
	rate     timeline.Rate
	err      error
	final    bool          // no other link will follow
	replaced chan struct{} // closed when one does
}

// Dial connects to a TV. It returns once the TV's state is known and its timeline
// has been tried: a TV with none to offer is no error, and [Companion.Position]
// then says what is missing. The context bounds only the dialling.
func Dial(ctx context.Context, dev Device, cfg *ClientConfig) (*Companion, error) {
	if dev.CIIURL == "" {
		return nil, fmt.Errorf("dvbcss: dial: %w", cmp.Or(dev.Err, ErrNoEndpoint))
	}
	c := &Companion{cfg: cfg.withDefaults(), dev: dev}
	var err error
	c.cii, err = cii.Dial(ctx, dev.CIIURL,
		&cii.ClientConfig{HTTPClient: c.cfg.HTTPClient, Timeout: c.cfg.Timeout, KeepAlive: c.cfg.KeepAlive})
	if err != nil {
		return nil, fmt.Errorf("dvbcss: dial: %w", err)
	}
	untried := &link{err: timeline.ErrOutOfSync, replaced: make(chan struct{})}
	c.link = untried
	life, cancel := context.WithCancel(context.WithoutCancel(ctx))
	c.cancel = cancel
	c.wg.Go(func() { c.follow(life) })
	select {
	case <-untried.replaced:
		return c, nil
	case <-ctx.Done():
		_ = c.Close() // always nil
		return nil, fmt.Errorf("dvbcss: dial: joining the timeline: %w", ctx.Err())
	}
}

// State returns what the TV last said that it presents. Its slices and maps are
// shared, so do not modify them.
func (c *Companion) State() cii.State { return c.cii.State() }

// States gives the present state and then each different one; a slow reader skips
// to the latest. It ends in order at Close, and with the cause when the TV is lost.
func (c *Companion) States(ctx context.Context) *Stream[cii.State] { return c.cii.States(ctx) }

// Errors reports each malformed CII message. None changes the state.
func (c *Companion) Errors(ctx context.Context) *Stream[error] { return c.cii.Errors(ctx) }

// Position returns where the TV is now and how sure that is, without using the
// network. While that is not known, the error matches [timeline.ErrUnavailable]
// or [timeline.ErrOutOfSync].
func (c *Companion) Position() (timeline.Position, error) {
	for {
		l := c.current()
		if l.err != nil {
			return timeline.Position{}, l.err
		}
		// A link is replaced before its client is closed.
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
// ends, the TV is lost or the companion is closed.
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
		return max(tick, tick+1) // held at the last tick
	}
	return tick
}

// Close hangs up and waits for the companion's goroutines. Later use gives
// [net.ErrClosed]. It may be repeated, and always returns nil.
func (c *Companion) Close() error {
	c.cancel()
	c.wg.Wait()
	c.setLink(link{err: errCompanionClosed, final: true})
	return c.cii.Close()
}

var errCompanionClosed = fmt.Errorf("dvbcss: %w", net.ErrClosed)

func (c *Companion) current() *link {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.link
}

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
