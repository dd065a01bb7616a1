package launcher

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
)

var errClosed = fmt.Errorf("launcher: %w", net.ErrClosed)

// A lifetime lets Close interrupt the work in progress, and wait for it.
type lifetime struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running atomic.Bool

	mu   sync.Mutex // keeps work from starting while close waits
	work sync.WaitGroup
}

func newLifetime() *lifetime {
	ctx, cancel := context.WithCancel(context.Background())
	return &lifetime{ctx: ctx, cancel: cancel}
}

func (l *lifetime) closed() bool { return l.ctx.Err() != nil }

// do runs f with a context that also ends on close. After close it fails.
func (l *lifetime) do(ctx context.Context, f func(context.Context) error) error {
	l.mu.Lock()
	if l.closed() {
		l.mu.Unlock()
		return errClosed
	}
	l.work.Add(1)
	l.mu.Unlock()
	defer l.work.Done()

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.ctx, cancel)()
	return f(ctx)
}

// run is a role's Run: one serve at a time, followed by closeRole unless it
// failed by itself.
func (l *lifetime) run(ctx context.Context, serve func(context.Context) error, closeRole func() error) error {
	if l.closed() {
		return errClosed
	}
	if !l.running.CompareAndSwap(false, true) {
		return errors.New("launcher: already running")
	}
	defer l.running.Store(false)
	if err := l.do(ctx, serve); err != nil && ctx.Err() == nil && !l.closed() {
		return fmt.Errorf("launcher: %w", err)
	}
	return closeRole()
}

func (l *lifetime) close() {
	l.mu.Lock()
	l.cancel()
	l.mu.Unlock()
	l.work.Wait()
}
