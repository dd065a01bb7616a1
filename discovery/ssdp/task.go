package ssdp

import (
	"context"
	"math/rand/v2"
	"time"
)

// A task is an advertiser, a search or a watch, which has one goroutine.
type task struct {
	// hear gets every allowed message. It runs under the Node's lock, so it
	// does not log: it returns why it dropped a message that was meant for it.
	hear func(datagram) (dropped string)

	query query // nil for an advertiser

	ctx      context.Context
	cancel   context.CancelCauseFunc
	relinked signal // the Node's links have changed
	finished chan struct{}
}

func newTask(ctx context.Context) *task {
	t := &task{relinked: make(signal, 1), finished: make(chan struct{})}
	t.ctx, t.cancel = context.WithCancelCause(ctx)
	return t
}

// stop ends the task and waits for it.
func (t *task) stop() {
	t.cancel(nil)
	<-t.finished
}

// start runs a task, unless the Node is closed.
func (n *Node) start(t *task, hear func(datagram) string, run func()) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.closed {
		t.cancel(errClosed)
		close(t.finished)
		return errClosed
	}
	t.hear = hear
	n.tasks[t] = true
	n.jobs.Go(func() {
		defer close(t.finished)
		defer t.cancel(nil)
		run()
		n.mu.Lock()
		defer n.mu.Unlock()
		delete(n.tasks, t)
	})
	return nil
}

// A signal wakes a goroutine without ever blocking the caller.
type signal chan struct{}

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// A schedule times a message that UDP may lose: at once, after each of a few
// short gaps, and from then on at a random point late in each period.
type schedule struct {
	*time.Timer
	gaps   []time.Duration
	period time.Duration
	sent   int
}

// newSchedule returns a schedule with two short gaps, and then any further ones.
func newSchedule(period time.Duration, further ...time.Duration) *schedule {
	gaps := append([]time.Duration{250 * time.Millisecond, 500 * time.Millisecond}, further...)
	return &schedule{Timer: time.NewTimer(0), gaps: gaps, period: period}
}

// advance sets the timer for the next sending.
func (s *schedule) advance() {
	if s.sent < len(s.gaps) {
		s.Reset(min(s.gaps[s.sent], s.period))
		s.sent++
		return
	}
	s.Reset(s.period - rand.N(s.period/4))
}

func (s *schedule) restart() {
	s.sent = 0
	s.Reset(0)
}
