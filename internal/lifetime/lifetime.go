// Package lifetime does the bookkeeping of a Close method: it refuses new work,
// interrupts the work in progress, and waits for it.
package lifetime

import (
	"context"
	"net"
	"sync"
)

// A Group is the work that one owner has in progress. The zero value is open.
type Group struct {
	mu      sync.Mutex // keeps work from starting while Close waits
	ctx     context.Context
	cancel  context.CancelFunc
	stopped bool
	work    sync.WaitGroup
}

// Context returns a context that ends when the group is stopped.
func (g *Group) Context() context.Context {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.ctx == nil {
		g.ctx, g.cancel = context.WithCancel(context.Background())
		if g.stopped {
			g.cancel()
		}
	}
	return g.ctx
}

// Closed reports whether Stop or Close has been called.
func (g *Group) Closed() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.stopped
}

// Enter begins a piece of work, which must end with Leave. It reports false,
// and begins nothing, once the group is closed.
func (g *Group) Enter() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.stopped {
		g.work.Add(1)
	}
	return !g.stopped
}

// Leave ends a piece of work that Enter began.
func (g *Group) Leave() { g.work.Done() }

// Go runs f in a goroutine, unless the group is closed, and reports whether it did.
func (g *Group) Go(f func()) bool {
	if !g.Enter() {
		return false
	}
	go func() {
		defer g.Leave()
		f()
	}()
	return true
}

// Do runs f with a context that ends when ctx does or the group is stopped.
// Once the group is closed it returns [net.ErrClosed] instead.
func (g *Group) Do(ctx context.Context, f func(context.Context) error) error {
	if !g.Enter() {
		return net.ErrClosed
	}
	defer g.Leave()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(g.Context(), cancel)()
	return f(ctx)
}

// Stop refuses new work and ends the context, without waiting.
func (g *Group) Stop() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.stopped = true
	if g.cancel != nil {
		g.cancel()
	}
}

// Close is Stop, and then waits for the work in progress. It may be repeated.
func (g *Group) Close() {
	g.Stop()
	g.work.Wait()
}
