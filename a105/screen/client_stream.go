package screen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// openTimeout is how long a new stream waits for a receiver that is disconnected.
// It allows for the longest pause between two attempts to reconnect.
const openTimeout = 10 * time.Second

// A subscription is the events of one service, on one link.
type subscription struct {
	link    *link
	service *control.Client
	events  *Stream[control.Event]
	ctx     context.Context // ends with the link, or with the stream that it feeds
	cancel  func()
	skipped bool // an event was missed, for which control subscribes afresh
}

func (l *link) subscribe(ctx context.Context, serviceType string) (*subscription, error) {
	service, err := l.service(serviceType)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(l.alive, cancel)
	s := &subscription{link: l, service: service, ctx: ctx, cancel: func() { stop(); cancel() }}
	// Once the events are open, only close ends them, so that the reader can
	// report a loss before it waits for an answer to UNSUBSCRIBE.
	opening, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, abort)()
	if s.events, err = service.Subscribe(opening); err != nil {
		s.cancel()
		return nil, err
	}
	return s, nil
}

// next returns the next event. It fails the link instead if the receiver is lost
// or has forgotten the subscription, since another may have taken its place.
func (s *subscription) next(ctx context.Context) (control.Event, error) {
	e, err := s.events.Next(ctx)
	switch {
	case errors.Is(e.Err, control.ErrLost):
		s.link.fail(e.Err)
	case e.Resubscribed && !s.skipped:
		s.link.fail(errors.New("the subscription could not be renewed"))
	case e.Resubscribed || e.Gap && e.Err == nil:
		s.skipped = !e.Resubscribed
	}
	return e, cmp.Or(err, s.link.alive.Err())
}

func (s *subscription) close() {
	s.cancel()
	_ = s.events.Close() // always nil
}

// isPermanent reports whether subscribing again cannot mend err.
func isPermanent(err error) bool {
	return errors.Is(err, control.ErrNoService) || errors.Is(err, control.ErrURLRefused)
}

// An eventReader turns the events of one subscription after another into values.
type eventReader[T any] interface {
	// prepare runs once subscribed, so no change falls between it and the events.
	prepare(s *subscription) error
	// read sends values until the subscription ends.
	read(s *subscription, send func(T)) error
	// interrupt is told why the receiver is lost.
	interrupt(cause error, send func(T))
}

// A streamHandle is an open stream, as reconnect sees it.
type streamHandle struct {
	offers chan offer      // holds the newest, which is replaced under Client.mu
	ended  <-chan struct{} // closed when the stream has ended
}

// An offer asks a stream to subscribe on a link.
type offer struct {
	link  *link
	tried chan struct{} // the stream closes it
}

func (s *streamHandle) offer(l *link) offer {
	select {
	case <-s.offers:
	default:
	}
	o := offer{l, make(chan struct{})}
	s.offers <- o
	return o
}

func (c *Client) addStream(ended <-chan struct{}) (_ *streamHandle, remove func()) {
	s := &streamHandle{offers: make(chan offer, 1), ended: ended}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.streams[s] = struct{}{}
	s.offer(c.link)
	return s, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.streams, s)
	}
}

func (c *Client) hasStreams() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.streams) > 0
}

// resubscribe makes l the link in use, and waits until every stream has
// subscribed on it or it has failed. It returns how many streams there were.
func (c *Client) resubscribe(l *link) int {
	offers := make(map[*streamHandle]offer)
	c.mu.Lock()
	c.link = l // first, so that calls work by the time that a stream delivers
	for s := range c.streams {
		offers[s] = s.offer(l)
	}
	c.mu.Unlock()
	for s, o := range offers {
		select {
		case <-o.tried:
		case <-s.ended:
		case <-l.alive.Done():
		}
	}
	return len(offers)
}

// A follower feeds one stream, from link to link.
type follower[T any] struct {
	*streamHandle
	client      *Client
	serviceType string
	reader      eventReader[T]
	opened      bool // it has had a subscription
}

// openStream returns a stream that reader feeds from a service's events. The
// receiver has accepted the subscription when it returns.
func openStream[T any](ctx context.Context, c *Client, serviceType, what string, limit int, reader eventReader[T]) (*Stream[T], error) {
	f := &follower[T]{client: c, serviceType: serviceType, reader: reader}
	result := make(chan error, 1)
	values := stream.Go(ctx, limit, func(ctx context.Context, send func(T)) error {
		err := c.work.Do(ctx, func(ctx context.Context) error {
			var remove func()
			f.streamHandle, remove = c.addStream(ctx.Done())
			defer remove()
			s, err := f.subscribe(ctx, openTimeout)
			if err != nil {
				return err
			}
			f.opened = true
			result <- nil
			return f.run(ctx, s, send)
		})
		if !f.opened {
			result <- err
		}
		if c.work.Closed() {
			return nil
		}
		return c.failure(what, err)
	})
	if err := <-result; err != nil {
		values.Close()
		return nil, c.failure(what, err)
	}
	return values, nil
}

// run reads s, and a new subscription each time that the link is replaced.
func (f *follower[T]) run(ctx context.Context, s *subscription, send func(T)) error {
	for {
		var err error
		select {
		case <-s.link.ready:
			err = f.reader.read(s, send)
			if ctx.Err() == nil && s.link.alive.Err() != nil && !f.client.work.Closed() {
				f.reader.interrupt(context.Cause(s.link.alive), send)
			}
		case <-s.ctx.Done():
		}
		s.close()
		if s.link.alive.Err() == nil {
			return err // the stream has ended, not the link
		}
		if s, err = f.subscribe(ctx, f.client.cfg.LostTimeout); err != nil {
			return err
		}
	}
}

// subscribe tries each link that it is offered, for as long as timeout unless that
// is negative. A stream that is not open yet takes the first answer as final.
func (f *follower[T]) subscribe(ctx context.Context, timeout time.Duration) (*subscription, error) {
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	for {
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-expired:
			return nil, fmt.Errorf("the receiver is lost: %w", f.client.lastFailure())
		case o := <-f.offers:
			s, err := f.try(ctx, o.link)
			lost := o.link.alive.Err() != nil
			transient := err != nil && ctx.Err() == nil && (lost || !isPermanent(err))
			if transient && (f.opened || !o.link.isReady()) {
				o.link.fail(err) // the reconnection has failed
			}
			close(o.tried)
			if !transient || !f.opened && !lost {
				return s, err
			}
		}
	}
}

func (f *follower[T]) try(ctx context.Context, l *link) (*subscription, error) {
	if l.alive.Err() != nil {
		return nil, context.Cause(l.alive)
	}
	s, err := l.subscribe(recheck.With(ctx, &f.client.resumed), f.serviceType)
	if err != nil {
		return nil, err
	}
	if err := f.reader.prepare(s); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// lastFailure says why the receiver is disconnected.
func (c *Client) lastFailure() error {
	return cmp.Or(c.status.Get().Err, context.Cause(c.currentLink().alive), context.DeadlineExceeded)
}

// A stateReader follows a service's evented variables as one value, which update
// keeps current. It sends the first, and each that differs from the last.
type stateReader[T comparable] struct {
	update func(*T, control.Event)
	state  T
	known  bool
}

func watchState[T comparable](ctx context.Context, c *Client, serviceType, what string, update func(*T, control.Event)) (*Stream[T], error) {
	return openStream(ctx, c, serviceType, what, stream.Latest, &stateReader[T]{update: update})
}

func (*stateReader[T]) prepare(*subscription) error { return nil }

// interrupt does nothing, since the next subscription tells the whole state.
func (*stateReader[T]) interrupt(error, func(T)) {}

func (r *stateReader[T]) read(s *subscription, send func(T)) error {
	for {
		e, err := s.next(s.ctx)
		if err != nil {
			return err
		}
		if e.Err != nil {
			continue // an unreadable event
		}
		before := r.state
		r.update(&r.state, e)
		if !r.known || r.state != before {
			send(r.state)
		}
		r.known = true
	}
}
