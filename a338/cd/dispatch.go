package cd

import (
	"context"
	"encoding/json"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// handler hands each of the TV's notifications to the listeners that want it.
// It starts once linked is closed, when the connection has become the client's link.
func (c *Client) handler(linked <-chan struct{}) *jsonrpc.Mux {
	mux := new(jsonrpc.Mux)
	mux.Handle(a338.MethodNotify, jsonrpc.NotifyFunc(func(_ context.Context, params json.RawMessage) {
		<-linked
		var head struct {
			MsgType a338.MsgType `json:"msgType"`
			receipt.Tagged
		}
		if c.decode(params, &head) == nil {
			c.confirmAgain(head.Tag)
			// The TV sends a tagged table again for the next stream, in order
			// with those that the last stream left unread.
			c.dispatch(topic{msgType: head.MsgType}, params, head.MsgType != "" && head.Tag == untagged)
		}
	}))
	mux.Handle(a338.MethodEvent, jsonrpc.NotifyFunc(func(_ context.Context, params json.RawMessage) {
		var head a338.EventFilter
		if c.decode(params, &head) == nil && head.Scheme != "" {
			c.dispatch(topic{scheme: head.Scheme, value: head.Value}, params, false)
		}
	}))
	return mux
}

// dispatch gives a message to its listeners. If it has none and keep is set, it
// goes to the backlog.
func (c *Client) dispatch(t topic, params json.RawMessage, keep bool) {
	c.delivery.Lock()
	defer c.delivery.Unlock()
	heard := false
	for _, ln := range c.snapshot() {
		if ln.wants(t) {
			ln.hear(params)
			heard = true
		}
	}
	if !heard && keep {
		c.backlog.add(t, params)
	}
}

// enlist makes ln a listener, and gives it its part of the backlog. It reports
// whether that part is whole.
func (c *Client) enlist(ln *listener) bool {
	c.delivery.Lock()
	defer c.delivery.Unlock()
	c.mu.Lock()
	c.listeners[ln] = struct{}{}
	ctx, stop := context.WithCancel(c.work.Context())
	ln.stop = stop
	for _, work := range ln.workers {
		c.work.Go(func() { work(ctx) })
	}
	if ln.poll != nil {
		c.work.Go(func() { c.keepPolling(ctx, ln) })
	}
	c.mu.Unlock()

	kept, whole := c.backlog.take(ln.wants)
	for _, params := range kept {
		ln.hear(params)
	}
	return whole
}

// discard drops what the TV sent on t while it was being told to stop, which
// would be stale by the time another stream is opened.
func (c *Client) discard(ctx context.Context, l *link, t topic) {
	_ = l.conn.CatchUp(ctx) // fails only when the link or the client has ended
	c.delivery.Lock()
	defer c.delivery.Unlock()
	c.backlog.take(t.covers)
}

// decode reads a message from the TV into v.
func (c *Client) decode(data json.RawMessage, v any) error {
	err := json.Unmarshal(data, v)
	if err != nil {
		c.cfg.Logger.Warn("unreadable message from the TV", "err", err)
	}
	return err
}
