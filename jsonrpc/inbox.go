package jsonrpc

import (
	"sync"
	"time"
)

// A workerPool runs requests in order of arrival, a bounded number at a time. It has
// goroutines only while it has work.
type workerPool struct {
	waiting []*request
	running int
	width   int

	added, finished uint64
	progress        chan struct{} // closed when finished grows; nil if nobody waits
}

func (p *workerPool) next() *request {
	if len(p.waiting) == 0 {
		p.waiting = nil
		return nil
	}
	r := p.waiting[0]
	p.waiting[0], p.waiting = nil, p.waiting[1:]
	return r
}

// An inbox is the bounded queue between the reader and the handlers.
type inbox struct {
	wg    *sync.WaitGroup
	freed chan struct{} // a request has finished
	limit int

	mu                  sync.Mutex
	ordered, concurrent workerPool
	size                int
	opened, discarded   bool
}

func (in *inbox) init(cfg Config, wg *sync.WaitGroup) {
	in.wg, in.freed, in.limit = wg, make(chan struct{}, 1), cfg.MaxQueue
	in.ordered.width, in.concurrent.width = 1, cfg.MaxCalls
}

// add queues r. While the inbox is full it waits, which slows the peer down.
// It gives up if no handler finishes for stallTimeout: they may all be waiting
// for responses that the reader cannot reach.
func (in *inbox) add(r *request) bool {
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
	p.added++
	if in.opened && p.running < p.width {
		in.start(p, r)
	} else {
		p.waiting = append(p.waiting, r)
	}
	return true
}

// open lets handlers run, beginning with the requests that have waited.
func (in *inbox) open() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.opened = true
	for _, p := range []*workerPool{&in.ordered, &in.concurrent} {
		for len(p.waiting) > 0 && p.running < p.width {
			in.start(p, p.next())
		}
	}
}

func (in *inbox) isOpen() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.opened
}

func (in *inbox) runningCalls() int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.concurrent.running
}

// discard drops the requests that have not begun, and refuses more.
func (in *inbox) discard() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.discarded = true
	in.ordered.waiting, in.concurrent.waiting = nil, nil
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

func (in *inbox) start(p *workerPool, r *request) {
	p.running++
	in.wg.Add(1)
	go in.work(p, r)
}

func (in *inbox) work(p *workerPool, r *request) {
	defer in.wg.Done()
	for ; r != nil; r = in.finish(p, r) {
		r.serve()
	}
}

// finish frees the room that r took and returns the pool's next request.
func (in *inbox) finish(p *workerPool, r *request) *request {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.size -= r.cost
	select {
	case in.freed <- struct{}{}:
	default:
	}
	p.finished++
	if p.progress != nil {
		close(p.progress)
		p.progress = nil
	}
	next := p.next()
	if next == nil {
		p.running--
	}
	return next
}
