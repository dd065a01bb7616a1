package jsonrpc

import (
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/budget"
)

// An inbox is the bounded queue between the reader and the handlers.
type inbox struct {
	wg      *sync.WaitGroup
	account *budget.Account
	freed   chan struct{} // a request has finished
	limit   int

	mu                  sync.Mutex
	ordered, concurrent workerPool
	size                int
	opened, discarded   bool
	linger              lingering
}

func (in *inbox) init(cfg Config, wg *sync.WaitGroup, account *budget.Account) {
	in.wg, in.account, in.freed, in.limit = wg, account, make(chan struct{}, 1), cfg.MaxQueue
	in.ordered.width, in.concurrent.width = 1, cfg.MaxCalls
	in.ordered.wake.L, in.concurrent.wake.L = &in.mu, &in.mu
}

// add queues r. While the inbox is full it waits, which slows the peer down.
// It gives up if no handler finishes for stallTimeout: they may all be waiting
// for responses that the reader cannot reach.
func (in *inbox) add(r *request) bool {
	if !in.account.Hold(nil, r.cost) {
		return false
	}
	for !in.tryAdd(r) {
		select {
		case <-in.freed:
		case <-r.Done():
			return false
		case <-time.After(stallTimeout):
			return false
		}
	}
	return true
}

func (in *inbox) tryAdd(r *request) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.discarded || in.size > 0 && r.cost > in.limit-in.size {
		return false
	}
	in.size += r.cost
	p := &in.concurrent
	if r.inOrder {
		p = &in.ordered
	}
	p.push(r)
	in.summon(p)
	return true
}

// open lets handlers run, beginning with the requests that have waited.
func (in *inbox) open() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.opened = true
	in.summon(&in.ordered)
	in.summon(&in.concurrent)
}

func (in *inbox) isOpen() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.opened
}

func (in *inbox) unfinishedCalls() int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return int(in.concurrent.added - in.concurrent.finished)
}

// discard drops the requests that have not begun, and refuses more.
func (in *inbox) discard() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.discarded = true
	in.ordered.first, in.ordered.last = nil, nil
	in.concurrent.first, in.concurrent.last = nil, nil
}

// arrived returns how many requests the ordered pool has been given.
func (in *inbox) arrived() uint64 {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.ordered.added
}

// behind returns nil if the ordered pool has finished n requests, and otherwise
// a channel that is closed when it finishes another.
func (in *inbox) behind(n uint64) <-chan struct{} {
	in.mu.Lock()
	defer in.mu.Unlock()
	p := &in.ordered
	if p.finished >= n {
		return nil
	}
	if p.progress == nil {
		p.progress = make(chan struct{})
	}
	return p.progress
}

// finish frees the room that r took. The caller holds the lock.
func (in *inbox) finish(p *workerPool, r *request) {
	in.size -= r.cost
	in.account.Release(nil, r.cost)
	select {
	case in.freed <- struct{}{}:
	default:
	}
	p.finished++
	if p.progress != nil {
		close(p.progress)
		p.progress = nil
	}
}
