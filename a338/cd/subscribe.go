package cd

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// ErrNotGranted is matched when the TV leaves a notification type out of its
// answer to a subscription (A/338 5.6).
var ErrNotGranted = errors.New("the TV does not grant the notification type")

// A topic is what one subscribes to: a notification type, or an event stream.
type topic struct {
	msgType       a338.MsgType
	scheme, value string
}

// covers reports whether a subscription to t brings the messages of u. Ending
// it then ends a subscription to u as well.
func (t topic) covers(u topic) bool {
	if t.scheme != "" {
		return t.scheme == u.scheme && (t.value == "" || t.value == u.value)
	}
	return u.scheme == "" && (t.msgType == a338.MsgAll || t.msgType == u.msgType)
}

// A listener feeds one stream.
type listener struct {
	topics []topic // one event stream, or any number of notification types
	hear   func(json.RawMessage)
	end    func(error)

	// A listener to a state is reset before each subscription, and refreshed
	// after it to fetch the current value. Both are optional.
	reset   func()
	refresh func(context.Context, *link) error
	poll    *poller // nil if the state is never polled

	// The workers do what hear must not wait for. They run until stop is called,
	// when the listener is removed, or the client is closed.
	workers []func(context.Context)
	stop    context.CancelFunc // guarded by Client.mu
}

func (ln *listener) wants(t topic) bool {
	return slices.ContainsFunc(ln.topics, func(own topic) bool { return own.covers(t) })
}

// needs reports whether unsubscribing from t would cost ln any message.
func (ln *listener) needs(t topic) bool {
	return ln.wants(t) || slices.ContainsFunc(ln.topics, t.covers)
}

// An outlet is a listener's end of its stream.
type outlet[T any] struct {
	sink   stream.Sink[T]
	client *Client
	ln     *listener
}

func (o outlet[T]) send(v T) { o.sendTagged(v, untagged) }

// sendTagged sends v, and confirms tag when the application takes it.
func (o outlet[T]) sendTagged(v T, tag receipt.Tag) {
	if !o.sink.SendThen(v, o.client.confirmer(tag)) {
		o.client.remove(o.ln)
	}
}

// pass confirms a table that yields no value, once all before it is taken.
func (o outlet[T]) pass(tag receipt.Tag) { o.sink.Then(o.client.confirmer(tag)) }

// fail ends the stream with err.
func (o outlet[T]) fail(err error) {
	o.sink.End(err)
	o.client.remove(o.ln)
}

// open subscribes, and returns the stream that the listener made by build feeds.
func open[T any](ctx context.Context, c *Client, limit int, build func(outlet[T]) listener) (*Stream[T], error) {
	ln := new(listener)
	s, sink := stream.New[T](ctx, limit, func() { c.remove(ln) })
	*ln = build(outlet[T]{sink, c, ln})
	ln.end = sink.End
	if err := c.add(ctx, ln); err != nil {
		s.Close()
		c.remove(ln) // the release may have run too early, if ctx ended
		return nil, wrap("subscribe", err)
	}
	return s, nil
}

// add registers ln before it subscribes, so that no notification finds it absent.
func (c *Client) add(ctx context.Context, ln *listener) error {
	if _, err := c.current(); err != nil {
		return err
	}
	if err := c.takeTurn(ctx); err != nil {
		return err
	}
	defer c.endTurn()
	l, err := c.current()
	if err != nil {
		return err
	}
	whole := c.enlist(ln)
	err = c.start(ctx, l, ln)
	if !whole {
		ln.end(ErrOverflow)
		c.remove(ln)
	}
	return cmp.Or(err, ctx.Err())
}

// remove forgets ln, and unsubscribes in the background from what only it needed.
func (c *Client) remove(ln *listener) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, known := c.listeners[ln]; !known {
		return
	}
	delete(c.listeners, ln)
	ln.stop()
	c.work.Go(c.prune)
}

func (c *Client) snapshot() []*listener {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Collect(maps.Keys(c.listeners))
}

func (c *Client) takeTurn(ctx context.Context) error {
	select {
	case c.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *Client) endTurn() { <-c.turn }

// start subscribes ln on l and gives it the current value. The caller has the turn.
func (c *Client) start(ctx context.Context, l *link, ln *listener) error {
	if ln.reset != nil {
		ln.reset()
	}
	err := c.subscribe(ctx, l, ln.topics)
	if ln.poll != nil && isFinal(err) {
		err = c.beginPolling(ctx, l, ln.poll, err)
	}
	if err != nil || ln.refresh == nil {
		return err
	}
	return ln.refresh(ctx, l)
}

func (c *Client) subscribe(ctx context.Context, l *link, topics []topic) error {
	// Held first: a request that is given up may still take effect.
	var asked []a338.MsgType
	for _, t := range topics {
		l.held[t] = struct{}{}
		asked = append(asked, t.msgType)
	}
	if t := topics[0]; t.scheme != "" {
		return c.call(ctx, l, a338.MethodEventSubscribe, t.params(), nil)
	}
	launching := c.launch.among(asked)
	if slices.Equal(launching, asked) {
		return c.register(ctx, l, asked)
	}
	// launchParams apply to all the types of a request, so a mixture takes two.
	// They go first, since the TV counts no receipt until it has them.
	if launching != nil {
		// Whether enough is granted shows in the second answer.
		if err := c.register(ctx, l, launching); err != nil && !errors.Is(err, ErrNotGranted) {
			return err
		}
	}
	return c.request(ctx, l, a338.Subscription{MsgTypes: asked})
}

// request sends one subscription and checks the answer.
func (c *Client) request(ctx context.Context, l *link, s a338.Subscription) error {
	var granted a338.Subscription
	if err := c.call(ctx, l, a338.MethodSubscribe, s, &granted); err != nil {
		return err
	}
	return checkGrant(s.MsgTypes, granted.MsgTypes)
}

// checkGrant looks only for what was asked, since some TVs list all that the
// connection is subscribed to. An answer with no list at all refuses nothing.
func checkGrant(asked, granted []a338.MsgType) error {
	if granted == nil || slices.Contains(granted, a338.MsgAll) {
		return nil
	}
	if slices.Contains(asked, a338.MsgAll) && len(granted) > 0 {
		return nil
	}
	for _, t := range asked {
		if !slices.Contains(granted, t) {
			return fmt.Errorf("%w %s", ErrNotGranted, t)
		}
	}
	return nil
}

// prune unsubscribes from whatever no listener needs, unless that would also
// end the registration for launch.
func (c *Client) prune() {
	if c.takeTurn(c.work.Context()) != nil {
		return
	}
	defer c.endTurn()
	l, err := c.current()
	if err != nil {
		return // the subscriptions went with the connection
	}
	listeners := c.snapshot()
	for t := range l.held {
		if c.launch.needs(t) || slices.ContainsFunc(listeners, func(ln *listener) bool { return ln.needs(t) }) {
			continue
		}
		delete(l.held, t)
		method := a338.MethodUnsubscribe
		if t.scheme != "" {
			method = a338.MethodEventUnsubscribe
		}
		if err := c.call(c.work.Context(), l, method, t.params(), nil); err != nil {
			c.cfg.Logger.Debug("cannot unsubscribe", "method", method, "err", err)
		}
		c.discard(c.work.Context(), l, t)
	}
}

func (t topic) params() any {
	if t.scheme != "" {
		return a338.EventFilter{Scheme: t.scheme, Value: t.value}
	}
	return a338.Subscription{MsgTypes: []a338.MsgType{t.msgType}}
}
