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
	// after it to fetch the current value.
	reset   func()
	refresh func(context.Context, *link) error
}

func (ln *listener) wants(t topic) bool {
	return slices.ContainsFunc(ln.topics, func(own topic) bool { return own.covers(t) })
}

// needs reports whether unsubscribing from t would cost ln any message.
func (ln *listener) needs(t topic) bool {
	return ln.wants(t) || slices.ContainsFunc(ln.topics, t.covers)
}

// open subscribes, and returns the stream that the listener made by build feeds.
func open[T any](ctx context.Context, c *Client, limit int, build func(send func(T)) listener) (*Stream[T], error) {
	ln := new(listener)
	s, sink := stream.New[T](ctx, limit, func() { c.remove(ln) })
	*ln = build(func(v T) {
		if !sink.Send(v) {
			c.remove(ln)
		}
	})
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
	c.enlist(ln)
	return cmp.Or(c.start(ctx, l, ln), ctx.Err())
}

// remove forgets ln, and unsubscribes in the background from what only it needed.
func (c *Client) remove(ln *listener) {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, known := c.listeners[ln]
	delete(c.listeners, ln)
	if known && c.life.Err() == nil {
		c.wg.Go(c.prune)
	}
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
	if ln.refresh == nil {
		return c.subscribe(ctx, l, ln.topics)
	}
	ln.reset()
	if err := c.subscribe(ctx, l, ln.topics); err != nil {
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
	if err := c.request(ctx, l, a338.Subscription{MsgTypes: asked}); err != nil || launching == nil {
		return err
	}
	if err := c.register(ctx, l, launching); !errors.Is(err, ErrNotGranted) {
		return err
	}
	return nil // "All" was asked for, and is content with what the TV has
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
	if c.takeTurn(c.life) != nil {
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
		if err := c.call(c.life, l, method, t.params(), nil); err != nil {
			c.cfg.Logger.Debug("cannot unsubscribe", "method", method, "cause", err)
		}
		c.discard(c.life, l, t)
	}
}

func (t topic) params() any {
	if t.scheme != "" {
		return a338.EventFilter{Scheme: t.scheme, Value: t.value}
	}
	return a338.Subscription{MsgTypes: []a338.MsgType{t.msgType}}
}
