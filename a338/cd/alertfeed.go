package cd

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
)

const (
	// checkTimeout is how long an alert waits for the query that explains it.
	checkTimeout = time.Second
	// pollEvery is how often a TV without tags is asked whether its alerts still
	// stand. It is also how long a TV that has restarted gets to hear them again.
	pollEvery = time.Minute
	// pollSoon is the pause before asking again for an answer that was overtaken.
	pollSoon = 100 * time.Millisecond
)

// A tableOutlet takes whole tables. The methods are those of [outlet].
type tableOutlet interface {
	sendTagged(Alerts, receipt.Tag)
	pass(receipt.Tag)
	fail(error)
}

// An alertFeed turns what a TV says of its alerts into whole tables, in order
// and without repeats.
//
// A tagged message is the whole table. An untagged notification may list only
// what is new (A/344:2017 9.2.9), so if it leaves out a known alert, the query
// tells whether that is gone. Such a TV may also drop an alert without a word,
// so it is polled while it has any.
type alertFeed struct {
	client  *Client
	out     tableOutlet
	inbox   alertInbox
	stopped chan struct{}

	// The rest belongs to run.
	queue       []*report
	poll        *time.Timer
	seen        seenTags
	last        *alertList    // the table last sent
	known       []listedAlert // the alerts of the last readable one
	differences bool          // the TV has been seen to send only what is new
}

// followAlerts returns the listener that feeds out.
func (c *Client) followAlerts(out tableOutlet) listener {
	f := &alertFeed{client: c, out: out, stopped: make(chan struct{}), last: new(alertList)}
	f.inbox.ready = make(chan struct{}, 1)
	return listener{
		topics: []topic{{msgType: a338.MsgAlertingChange}},
		hear:   f.hear, refresh: f.refresh, workers: []func(context.Context){f.run},
	}
}

func (f *alertFeed) hear(params json.RawMessage) {
	if !f.inbox.notify(f.client.link.Load(), params) {
		f.out.fail(ErrOverflow)
	}
}

// refresh returns once the current table, and all before it, is in the stream.
func (f *alertFeed) refresh(ctx context.Context, l *link) error {
	applied, err := f.query(ctx, l)
	select {
	case <-applied:
	case <-f.stopped:
	case <-f.client.work.Context().Done():
	case <-ctx.Done():
		return ctx.Err()
	}
	return f.client.ignoreRefusal(a338.MethodQueryAlerting, err)
}

// query puts the TV's answer in the inbox: a silent one, if there is none.
func (f *alertFeed) query(ctx context.Context, l *link) (applied <-chan struct{}, err error) {
	heard := f.inbox.count()
	list, err := f.client.queryAlerts(ctx, l)
	if list.err != nil && ctx.Err() != nil {
		list = &alertList{silent: true} // a fetch that we cut short is no fault of the table
	}
	return f.inbox.answer(l, list, heard), err
}

func (f *alertFeed) run(ctx context.Context) {
	defer close(f.stopped)
	f.poll = time.NewTimer(pollEvery)
	f.poll.Stop()
	defer f.poll.Stop()
	for {
		select {
		case <-f.inbox.ready:
		case <-f.poll.C:
			brief, cancel := context.WithTimeout(ctx, checkTimeout)
			_, _ = f.query(brief, f.client.link.Load()) // the next poll tries again
			cancel()
		case <-ctx.Done():
			f.drain(ctx) // what has arrived can still be read after Client.Close
			return
		}
		f.drain(ctx)
	}
}

// drain applies all that is in the inbox.
func (f *alertFeed) drain(ctx context.Context) {
	f.queue = f.inbox.take()
	for len(f.queue) > 0 {
		if r := f.queue[0]; r.done != nil {
			f.answered(r)
			close(r.done)
		} else {
			f.notified(ctx, r)
		}
		f.queue[0], f.queue = nil, f.queue[1:]
	}
}

// read returns the list of r.
func (f *alertFeed) read(ctx context.Context, r *report) *alertList {
	if r.list == nil {
		r.list, r.params = f.client.readAlerts(ctx, r.link, r.params), nil
	}
	return r.list
}

// notified applies r, the notification at the head of the queue.
func (f *alertFeed) notified(ctx context.Context, r *report) {
	news := f.read(ctx, r)
	if news.silent {
		return
	}
	missing := news.lacks(f.known)
	unreadable := news.err != nil && len(news.alerts) == 0
	if news.tag != untagged || len(missing) == 0 || unreadable {
		f.apply(news)
		return
	}
	if !r.asked {
		f.check(ctx)
	}
	if r.current != nil {
		missing = r.current.holds(missing)
	}
	if r.whole || len(missing) == 0 {
		f.apply(news)
		return
	}
	merged := news.after(missing)
	if r.current != nil {
		f.differences = true
		if r.current.sameAlerts(merged) {
			merged = r.current
		}
	}
	if !merged.sameAlerts(f.last) {
		f.apply(merged)
	}
}

// check asks the TV what the notifications in the queue meant. If the answer
// is the text of one of them, the TV sends whole tables. The answer cannot be
// used to judge the earlier ones then, since it is of a later time.
func (f *alertFeed) check(ctx context.Context) {
	f.queue = append(f.queue, f.inbox.take()...)
	before := len(f.queue)
	brief, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	current, _ := f.client.queryAlerts(brief, f.queue[0].link) // a failure gives a silent list
	if current.silent || current.err != nil {
		current = nil
	}

	if current != nil && !f.differences {
		f.queue = append(f.queue, f.inbox.take()...)
		for i, r := range slices.Backward(f.queue) {
			if r.done == nil && !f.read(ctx, r).silent && r.list.sameText(current) {
				for _, r := range f.queue[:i+1] {
					r.asked, r.whole = true, true
				}
				return
			}
		}
	}
	for _, r := range f.queue[:before] {
		r.asked, r.current = true, current
	}
}

// answered applies the answer to a query.
func (f *alertFeed) answered(r *report) {
	list := r.list
	tagged := list.tag != untagged
	switch {
	case tagged && (!r.overtaken || list.tag.Run == f.seen.last().Run):
		f.apply(list)
	case list.silent, !tagged && list.sameAlerts(f.last):
		f.pollLater()
	case r.overtaken: // there is no telling which is the newer
		f.poll.Reset(pollSoon)
	case list.empty() && time.Since(r.link.made) < pollEvery:
		f.pollLater() // the TV may have restarted, and not yet heard the broadcast
	default:
		if list.empty() {
			f.seen.forget(f.last.tag) // should the table come back, it may have its old tag
		}
		f.apply(list)
	}
}

// apply makes list the current table, unless the stream has had its tag.
func (f *alertFeed) apply(list *alertList) {
	if f.seen.add(list.tag) {
		if list.sameText(f.last) {
			f.out.pass(list.tag)
		} else {
			f.out.sendTagged(list.value(), list.tag)
		}
		f.last = list
		if list.err == nil || len(list.alerts) > 0 {
			f.known = list.alerts
		}
	}
	if list.tag == untagged {
		f.pollLater()
	} else {
		f.poll.Stop()
	}
}

// pollLater sets the next poll, if there is any alert that could be gone by then.
func (f *alertFeed) pollLater() {
	if f.last.empty() {
		f.poll.Stop()
	} else {
		f.poll.Reset(pollEvery)
	}
}
