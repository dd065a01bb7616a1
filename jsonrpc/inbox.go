package jsonrpc

import (
	"sync"
	"time"
)

// A lane runs requests in order of arrival, a bounded number at a time. It has
// goroutines only while it has work.
type lane struct {
	waiting []*request
	running int
	width   int

	added, finished uint64
	progress        chan struct{} // closed when finished grows; nil if nobody waits
}

func (l *lane) next() *request {
	if len(l.waiting) == 0 {
		l.waiting = nil
		return nil
	}
	r := l.waiting[0]
	l.waiting[0], l.waiting = nil, l.waiting[1:]
	return r
}

// An inbox is the bounded queue between the reader and the handlers.
type inbox struct {
	wg    *sync.WaitGroup
	freed chan struct{} // a request has finished
	limit int

	mu                  sync.Mutex
	ordered, concurrent lane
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
	l := &in.concurrent
	if r.inOrder {
		l = &in.ordered
	}
	l.added++
	if in.opened && l.running < l.width {
		in.start(l, r)
	} else {
		l.waiting = append(l.waiting, r)
	}
	return true
}

// open lets handlers run, beginning with the requests that have waited.
func (in *inbox) open() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.opened = true
	for _, l := range []*lane{&in.ordered, &in.concurrent} {
		for len(l.waiting) > 0 && l.running < l.width {
			in.start(l, l.next())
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

// arrived returns how many requests the ordered lane has been given.
func (in *inbox) arrived() uint64 {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.ordered.added
}

// behind returns nil if the ordered lane has finished n requests, and otherwise
// a channel that is closed when it finishes another.
func (in *inbox) behind(n uint64) <-chan struct{} {
	in.mu.Lock()
	defer in.mu.Unlock()
	l := &in.ordered
	if l.finished >= n {
		return nil
	}
	if l.progress == nil {
		l.progress = make(chan struct{})
	}
	return l.progress
}

func (in *inbox) start(l *lane, r *request) {
	l.running++
	in.wg.Add(1)
	go in.work(l, r)
}

func (in *inbox) work(l *lane, r *request) {
	defer in.wg.Done()
	for ; r != nil; r = in.finish(l, r) {
		r.serve()
	}
}

// finish frees the room that r took and returns the lane's next request.
func (in *inbox) finish(l *lane, r *request) *request {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.size -= r.cost
	select {
	case in.freed <- struct{}{}:
	default:
	}
	l.finished++
	if l.progress != nil {
		close(l.progress)
		l.progress = nil
	}
	next := l.next()
	if next == nil {
		l.running--
	}
	return next
}
