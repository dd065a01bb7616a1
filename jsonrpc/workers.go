package jsonrpc

import (
	"sync"
	"time"
)

// A workerPool runs requests in order of arrival, a bounded number at a time.
// The inbox's lock guards it.
type workerPool struct {
	first, last *request // those that wait

	width    int
	workers  int       // including those that sleep
	asleep   int       // workers that wait on wake
	wake     sync.Cond // there is a request, or lingering is over
	summoned bool      // a worker is on its way to the first request

	added, finished uint64
	progress        chan struct{} // closed when finished grows; nil if nobody waits
}

func (p *workerPool) push(r *request) {
	p.added++
	if p.first == nil {
		p.first = r
	} else {
		p.last.next = r
	}
	p.last = r
}

func (p *workerPool) pop() *request {
	r := p.first
	p.first, r.next = r.next, nil
	if p.first == nil {
		p.last = nil
	}
	return r
}

// summon sends a worker to the first request that waits. One is on its way at a
// time, and summons the next before it runs a handler. So a burst of quick
// requests wakes few, and yet none waits for a slow one while the pool has room.
func (in *inbox) summon(p *workerPool) {
	if !in.opened || p.first == nil || p.summoned {
		return
	}
	switch {
	case p.asleep > 0:
		p.summoned = true
		p.asleep--
		p.wake.Signal()
	case p.workers < p.width:
		p.summoned = true
		p.workers++
		in.lingerIfBusy()
		in.wg.Go(func() { in.work(p) })
	}
}

func (in *inbox) work(p *workerPool) {
	in.mu.Lock()
	for {
		p.summoned = false
		for p.first != nil {
			r := p.pop()
			in.summon(p)
			in.mu.Unlock()
			r.serve()
			in.mu.Lock()
			in.finish(p, r)
		}
		if in.linger.timer == nil {
			break
		}
		p.asleep++
		p.wake.Wait()
	}
	p.workers--
	in.mu.Unlock()
}

// lingering says whether workers with nothing to do sleep or exit. A new one
// must grow its stack, which is dear beside a small call, so a busy connection
// keeps them for lingerTime. An idle connection has none.
type lingering struct {
	lastStart time.Time   // of a worker
	timer     *time.Timer // nil unless workers linger
	stopped   bool        // the connection has ended
}

// lingerIfBusy notes that a worker starts. The caller holds the lock.
func (in *inbox) lingerIfBusy() {
	l, now := &in.linger, time.Now()
	if l.timer == nil && !l.stopped && now.Sub(l.lastStart) < lingerTime {
		l.timer = time.AfterFunc(lingerTime, in.dismiss)
	}
	l.lastStart = now
}

// dismiss lets each worker exit once it has nothing to do.
func (in *inbox) dismiss() {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.linger.timer == nil {
		return
	}
	in.linger.timer.Stop()
	in.linger.timer = nil
	for _, p := range [...]*workerPool{&in.ordered, &in.concurrent} {
		p.summoned = p.summoned || p.asleep > 0
		p.asleep = 0
		p.wake.Broadcast()
	}
}

// stopLingering dismisses the workers for good.
func (in *inbox) stopLingering() {
	in.mu.Lock()
	in.linger.stopped = true
	in.mu.Unlock()
	in.dismiss()
}
