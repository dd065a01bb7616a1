package cd

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// maxStep is the largest move between two notifications that passes for plain
// playback. They come about twice a second.
const maxStep = 2 * time.Second

// MediaTime follows the position of the TV's media player. Each value has the
// StartDate of what is playing, which is zero if the TV gives none.
func (c *Client) MediaTime(ctx context.Context) (*Stream[a338.MediaTime], error) {
	return open(ctx, c, stream.Latest, func(out outlet[a338.MediaTime]) listener {
		f := &mediaTimeFeed{client: c, send: withoutRepeats(out.send), wake: make(chan struct{}, 1)}
		return listener{
			topics: []topic{{msgType: a338.MsgMediaTimeChange}},
			hear:   f.hear, reset: f.reset, refresh: f.refresh, workers: []func(context.Context){f.run},
			poll: c.newPoller(a338.MethodQueryMediaTime, nil, 0, f.refresh),
		}
	})
}

// A mediaTimeFeed gives each position its start date.
//
// A notification without a date means that it has not changed (A/344:2017
// 9.13.5), so only the query can say that a new service has none. The feed asks
// when the TV stops giving the date or the position jumps, and holds the
// position back until it has the answer.
type mediaTimeFeed struct {
	client *Client
	send   func(a338.MediaTime)
	wake   chan struct{} // tells run to ask

	mu      sync.Mutex
	now     a338.MediaTime
	heard   bool // a notification has come since reset, so no answer has a newer position
	dated   bool // no notification has left out the date since it was given
	unsure  bool // now.StartDate may be that of an earlier service
	changes int  // counts the notifications that outdate the date of an answer under way
}

func (f *mediaTimeFeed) reset() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.heard, f.dated = false, true
}

func (f *mediaTimeFeed) hear(params json.RawMessage) {
	var t a338.MediaTime
	if f.client.decode(params, &t) != nil {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	dated := !t.StartDate.IsZero()
	switch {
	case dated:
		f.now.StartDate, f.unsure = t.StartDate, false
		f.changes++
	case !f.now.StartDate.IsZero() && (f.dated || (t.Current-f.now.Current).Abs() > maxStep):
		f.unsure = true
		f.changes++
		select {
		case f.wake <- struct{}{}:
		default:
		}
	}
	f.now.Current, f.heard, f.dated = t.Current, true, dated
	if !f.unsure {
		f.send(f.now)
	}
}

func (f *mediaTimeFeed) run(ctx context.Context) {
	for {
		select {
		case <-f.wake:
			brief, cancel := context.WithTimeout(ctx, checkTimeout)
			_ = f.refresh(brief, f.client.link.Load()) // without an answer, the date stands
			cancel()
		case <-ctx.Done():
			return
		}
	}
}

func (f *mediaTimeFeed) refresh(ctx context.Context, l *link) error {
	f.mu.Lock()
	changes := f.changes
	f.mu.Unlock()

	var result json.RawMessage
	var answer a338.MediaTime
	err := f.client.ask(ctx, l, a338.MethodQueryMediaTime, nil, &result)
	answered := err == nil && f.client.decode(result, &answer) == nil
	err = f.client.ignoreRefusal(a338.MethodQueryMediaTime, err)

	f.mu.Lock()
	defer f.mu.Unlock()
	if changes != f.changes || !answered && l.conn.Err() != nil {
		return err // newer word has come, or another query will follow
	}
	f.unsure = false
	if answered {
		f.now.StartDate = answer.StartDate
		if !f.heard {
			f.now.Current = answer.Current
		}
	}
	if answered || f.heard {
		f.send(f.now)
	}
	return err
}
