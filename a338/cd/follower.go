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
	take   func(M) // runs one at a time

	mu    sync.Mutex
	heard bool // a notification has come since reset
}

func (f *follower[M]) listener(t a338.MsgType) listener {
	return listener{
		topics: []topic{{msgType: t}}, hear: f.hear, reset: f.reset, refresh: f.refresh,
		poll: f.client.newPoller(f.method, nil, 0, f.refresh),
	}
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
	if ok {
		f.take(message)
		f.heard = true
	}
}

func (f *follower[M]) refresh(ctx context.Context, l *link) error {
	var result json.RawMessage
	if err := f.client.ask(ctx, l, f.method, nil, &result); err != nil {
		return f.client.ignoreRefusal(f.method, err)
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
	return message, err == nil
}
