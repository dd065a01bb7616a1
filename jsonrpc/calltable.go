package jsonrpc

import (
	"slices"
	"sync"
)

// An exchange is a call, or the calls of a batch, waiting for responses. Their
// ids are consecutive. The caller reads the outcome once done is closed.
type exchange struct {
	firstID   uint64
	batch     bool
	responses []message
	single    [1]message // backs responses for one call, which saves an allocation
	missing   int
	err       error // the peer refused the whole message
	done      chan struct{}
}

// A callTable matches responses to exchanges.
type callTable struct {
	mu      sync.Mutex
	lastID  uint64
	waiting map[uint64]*exchange
}

// begin gives ids to an exchange of n calls.
func (t *callTable) begin(n int, batch bool) *exchange {
	x := &exchange{batch: batch, missing: n, done: make(chan struct{})}
	x.responses = slices.Grow(x.single[:0], n)[:n]
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.waiting == nil {
		t.waiting = make(map[uint64]*exchange)
	}
	x.firstID = t.lastID + 1
	for range n {
		t.lastID++
		t.waiting[t.lastID] = x
	}
	return x
}

func (t *callTable) count() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.waiting)
}

func (t *callTable) awaits(id uint64) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.waiting[id] != nil
}

// answer records a response and returns its exchange, or nil if none waits.
func (t *callTable) answer(m message) *exchange {
	id := m.callID()
	t.mu.Lock()
	defer t.mu.Unlock()
	x := t.waiting[id]
	if x == nil {
		return nil
	}
	delete(t.waiting, id)
	x.responses[id-x.firstID] = m
	x.missing--
	if x.missing == 0 {
		close(x.done)
	}
	return x
}

// reject fails the exchanges that an error without an id may be meant for, and
// reports whether there were any: every batch, or else a sole waiting call if
// the error says that a request was unreadable.
func (t *callTable) reject(err *Error) (found bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	soleCall := len(t.waiting) == 1 && (err.Code == ParseError || err.Code == InvalidRequest)
	for _, x := range t.waiting {
		if x.batch || soleCall {
			x.err, found = err, true
			t.finish(x, message{})
		}
	}
	return found
}

// conclude ends x, with rest as the response to each call that has none.
func (t *callTable) conclude(x *exchange, rest message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.finish(x, rest)
}

// forget ends x, so that a late response is dropped.
func (t *callTable) forget(x *exchange) { t.conclude(x, message{}) }

func (t *callTable) finish(x *exchange, rest message) {
	if x.missing == 0 {
		return
	}
	id := x.firstID
	for i := range x.responses {
		if t.waiting[id] != nil {
			delete(t.waiting, id)
			x.responses[i] = rest
		}
		id++
	}
	x.missing = 0
	close(x.done)
}
