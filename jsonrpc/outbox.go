package jsonrpc

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/secondscreen/secondscreen/internal/budget"
)

// An outgoing is an encoded message that waits to be written.
type outgoing struct {
	data         []byte
	shared       []byte // the rest of the message, if it is a reply with a Result
	key          string // of SendLatest
	notification bool

	// reached makes this a marker with no data. It is closed once everything
	// ahead of the marker is written.
	reached chan struct{}
}

func (m outgoing) len() int  { return len(m.data) + len(m.shared) }
func (m outgoing) cost() int { return m.len() + queueOverhead }

// whole returns the message in one piece.
func (m outgoing) whole() []byte {
	if m.shared == nil {
		return m.data
	}
	return slices.Concat(m.data, m.shared)
}

// charge divides m's cost into bytes that other connections may hold too, and
// the number of the rest.
func (m outgoing) charge() (shared []byte, own int) {
	shared = m.shared
	if m.notification {
		shared = m.data
	}
	return shared, m.cost() - len(shared)
}

// A barrier keeps later notifications behind a reply that is yet to come. The
// outbox's lock guards it.
type barrier struct {
	entry  *entry // in the outbox's queue; nil unless raised
	lifted bool
}

// An outbox is the bounded queue between senders and the writer. A message is
// charged to its account from when it is offered until it has been written.
type outbox struct {
	account *budget.Account

	mu           sync.Mutex
	writable     sync.Cond     // the front can be written, or the outbox is closed
	progress     chan struct{} // closed when the writer takes a message; nil if nobody waits
	queue        queue
	firstBarrier *entry // nil if there is none
	latest       map[string]*entry
	size         int
	limit        int
	writing      bool  // the writer has popped messages, and is not back for more
	err          error // why it was closed
}

func (o *outbox) init(limit int, account *budget.Account) {
	o.writable.L = &o.mu
	o.limit, o.account = limit, account
}

// push queues m, unless the outbox is full or closed.
func (o *outbox) push(m outgoing) bool {
	if !o.account.Hold(m.charge()) {
		return false
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.insert(m)
}

// pushWhenRoom is like push, but first waits for the writer to get the queue
// down to half, which leaves the rest for senders that cannot wait.
func (o *outbox) pushWhenRoom(ctx context.Context, m outgoing) (bool, error) {
	if !o.account.Hold(m.charge()) {
		return false, nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	for ctx.Err() == nil {
		if o.err != nil || !o.hasReady() || m.cost() <= o.limit/2-o.size {
			return o.insert(m), nil
		}
		if o.progress == nil {
			o.progress = make(chan struct{})
		}
		progress := o.progress
		o.mu.Unlock()
		select {
		case <-progress:
		case <-ctx.Done():
		}
		o.mu.Lock()
	}
	o.account.Release(m.charge())
	return false, ctx.Err()
}

// idle reports whether a call or a reply would be the very next to be written.
func (o *outbox) idle() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.err == nil && !o.writing && !o.hasReady()
}

// insert places m. Only notifications wait at barriers.
func (o *outbox) insert(m outgoing) bool {
	if stale := o.latest[m.key]; stale != nil {
		o.account.Release(o.remove(stale).charge())
	}
	if o.err != nil || o.size > 0 && m.cost() > o.limit-o.size {
		o.account.Release(m.charge())
		return false
	}
	o.size += m.cost()
	switch {
	case o.firstBarrier != nil && !m.notification:
		o.queue.insert(m, o.firstBarrier)
	case m.key == "":
		o.queue.insert(m, nil)
	default:
		if o.latest == nil {
			o.latest = make(map[string]*entry)
		}
		o.latest[m.key] = o.queue.insert(m, nil)
	}
	o.writable.Signal()
	return true
}

// wait waits for a message to write. It reports false once the outbox is closed
// and has none ready.
func (o *outbox) wait() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.writing = false
	for !o.hasReady() && o.err == nil {
		o.writable.Wait()
	}
	return o.hasReady()
}

// pop moves to burst the first message that is ready, and those behind it that
// keep the cost within limit.
func (o *outbox) pop(burst []outgoing, limit int) []outgoing {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.writing = true
	for o.hasReady() {
		m := o.queue.front.outgoing
		limit -= m.cost()
		if len(burst) > 0 && (limit < 0 || m.reached != nil) {
			break
		}
		o.remove(o.queue.front)
		if m.reached != nil {
			o.account.Release(m.charge())
			close(m.reached)
		} else {
			burst = append(burst, m)
		}
	}
	return burst
}

// release ends the charge for messages that have left the queue.
func (o *outbox) release(messages []outgoing) {
	for _, m := range messages {
		o.account.Release(m.charge())
	}
}

// hasReady reports whether the queue starts with a message. An empty queue's
// front and first barrier are both nil.
func (o *outbox) hasReady() bool { return o.queue.front != o.firstBarrier }

func (o *outbox) remove(e *entry) outgoing {
	m := o.queue.remove(e)
	o.size -= m.cost()
	delete(o.latest, m.key)
	o.wakeSenders()
	return m
}

func (o *outbox) wakeSenders() {
	if o.progress != nil {
		close(o.progress)
		o.progress = nil
	}
}

// close refuses new messages; those in the queue can still be popped. It
// returns the first reason that it was given.
func (o *outbox) close(err error) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.err = cmp.Or(o.err, err)
	o.writable.Signal()
	o.wakeSenders()
	return o.err
}

// raise puts b at the end of the queue, unless it has been raised or lifted.
func (o *outbox) raise(b *barrier) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if b.entry != nil || b.lifted {
		return
	}
	b.entry = o.queue.insert(outgoing{}, nil)
	b.entry.isBarrier = true
	if o.firstBarrier == nil {
		o.firstBarrier = b.entry
	}
}

// lift lets the notifications behind b go on as far as the next barrier.
func (o *outbox) lift(b *barrier) {
	o.mu.Lock()
	defer o.mu.Unlock()
	b.lifted = true
	if b.entry == nil {
		return
	}
	if o.firstBarrier == b.entry {
		o.firstBarrier = nextBarrier(b.entry)
	}
	o.queue.remove(b.entry)
	b.entry = nil
	o.writable.Signal()
}

func nextBarrier(e *entry) *entry {
	e = e.next
	for e != nil && !e.isBarrier {
		e = e.next
	}
	return e
}
