package systime

import (
	"sync"
	"time"
)

// A Timer is a [time.Timer] that counts standby. If it falls due in standby, it
// fires within ten seconds of waking. It must be stopped when it is not needed.
type Timer struct {
	// C gets a value when a timer from [NewTimer] fires.
	C <-chan struct{}

	fire func()

	mu    sync.Mutex
	check *time.Timer
	due   Instant
	armed bool
}

// AfterFunc returns a timer that calls f, in a goroutine of its own, after d.
func AfterFunc(d time.Duration, f func()) *Timer {
	t := &Timer{fire: f}
	t.Reset(d)
	return t
}

// NewTimer returns a timer that sends on its channel after d. Unlike those of
// package time, it keeps a value that was sent before Stop or Reset.
func NewTimer(d time.Duration) *Timer {
	c := make(chan struct{}, 1)
	t := AfterFunc(d, func() {
		select {
		case c <- struct{}{}:
		default:
		}
	})
	t.C = c
	return t
}

// Reset makes the timer fire after d.
func (t *Timer) Reset(d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.due, t.armed = Now().Add(d), true
	if t.check == nil {
		t.check = time.AfterFunc(min(d, checkPeriod), t.fireIfDue)
	} else {
		t.check.Reset(min(d, checkPeriod))
	}
}

// Stop keeps the timer from firing, unless it has begun to.
func (t *Timer) Stop() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.armed = false
	t.check.Stop()
}

func (t *Timer) fireIfDue() {
	t.mu.Lock()
	left := Until(t.due)
	due := t.armed && left <= 0
	if due {
		t.armed = false
	} else if t.armed {
		t.check.Reset(min(left, checkPeriod))
	}
	t.mu.Unlock()
	if due {
		t.fire()
	}
}
