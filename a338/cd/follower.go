package cd

import (
	"context"
	"encoding/json"
	"sync"

	"github.com/secondscreen/secondscreen/a338"
)

// A follower merges the notifications of a state with the answer to its query.
//
// Once a notification is heard the answer is dropped: either the notification
// is the newer, or another is on its way.
type follower[M any] struct {
	client *Client
	method string
	params any

	// These run one at a time, and only take is required.
	take func(M) bool // reports whether the message held the state
	fail func(error)  // is told of an unreadable message

	mu    sync.Mutex
	heard bool // a notification has come since reset
}

func (f *follower[M]) listener(t a338.MsgType) listener {
	return listener{topics: []topic{{msgType: t}}, hear: f.hear, reset: f.reset, refresh: f.refresh}
}

func (f *follower[M]) reset() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.heard = false
}

func (f *follower[M]) hear(params json.RawMessage) {
	message, ok := f.decode(params)
	f.mu.Lock()
	defer f.mu.Unlock()
	if ok && f.take(message) {
		f.heard = true
	}
}

func (f *follower[M]) refresh(ctx context.Context, l *link) error {
	var result json.RawMessage
	refusal := f.client.call(ctx, l, f.method, f.params, &result)
	if refusal != nil && !isRefusal(refusal) {
		return refusal
	}
	// Any answer may have overtaken notifications that were sent before it.
	if err := l.conn.CatchUp(ctx); err != nil {
		return f.client.explain(l, err)
	}
	if refusal != nil {
		f.client.cfg.Logger.Debug("the TV gives no current value", "method", f.method, "cause", refusal)
		return nil
	}
	message, ok := f.decode(result)
	if !ok {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.heard {
		f.take(message)
	}
	return nil
}

func (f *follower[M]) decode(data json.RawMessage) (message M, ok bool) {
	err := f.client.decode(data, &message)
	if err != nil && f.fail != nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.fail(err)
	}
	return message, err == nil
}
