package cache

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/tpt"
)

// A reading is a spell of waiting for the engine's events. Whoever needs the cache
// to be up to date interrupts it, and waits until it is done.
type reading struct {
	ctx       context.Context
	interrupt context.CancelFunc
	done      chan struct{} // closed once the events from before the interruption are applied
}

func (c *Cache) newReading() *reading {
	r := &reading{done: make(chan struct{})}
	r.ctx, r.interrupt = context.WithCancel(context.Background())
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reading = r
	return r
}

// catchUp waits until the cache has applied all that the engine has reported. The
// receiver reads its own stream of events, and may be ahead.
func (c *Cache) catchUp(ctx context.Context) error {
	c.mu.Lock()
	r := c.reading
	c.mu.Unlock()
	if r == nil {
		return nil
	}
	c.cfg.Engine.Channel() // returns once the engine has sent the whole of its last change
	r.interrupt()
	select {
	case <-r.done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// follow applies the engine's events until the engine or the cache is closed.
func (c *Cache) follow(events *a105.Stream[a105.Event], r *reading) {
	c.takeCurrent()
	for {
		err := c.read(r.ctx, events)
		if r.ctx.Err() != nil && errors.Is(err, context.Canceled) && !c.life.Closed() {
			next := c.newReading()
			_ = c.read(r.ctx, events) // takes what is queued; the next read reports a failure
			c.refilter()
			close(r.done)
			r = next
			continue
		}
		if !errors.Is(err, a105.ErrOverflow) {
			break
		}
		c.cfg.Logger.Warn("events were missed, so coming segments may not be prepared", "err", err)
		events = c.cfg.Engine.Events(c.life.Context())
		c.takeCurrent()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reading = nil
	r.interrupt()
	close(r.done)
}

// read applies events until the stream ends, or it is empty and ctx has ended.
func (c *Cache) read(ctx context.Context, events *a105.Stream[a105.Event]) error {
	for {
		event, err := events.Next(ctx)
		if err != nil {
			return err
		}
		if locator, _ := c.cfg.Engine.Tables(); locator != c.onAir { // only this goroutine sets it
			c.update(func() { c.onAir = locator })
		}
		switch e := event.(type) {
		case a105.TablesLoaded:
			c.announceTable(e.Locator, e.Tables.TPT)
		case a105.Activation:
			c.activate(e)
		case a105.StateChange:
			c.update(func() { c.setState(e) })
		case a105.ChannelChange:
			c.update(func() {
				for len(c.tables) > 0 {
					c.forget(c.tables[0])
				}
			})
		}
	}
}

// takeCurrent learns from the engine what its earlier events would have told.
func (c *Cache) takeCurrent() {
	engine := c.cfg.Engine
	locator, tables := engine.Tables()
	c.update(func() {
		c.onAir = locator
		known := maps.Clone(c.states)
		if active, ok := engine.Active(); ok {
			known[active] = c.states[active]
		}
		for name, change := range known {
			change.App, change.To = name, engine.State(name)
			c.setState(change)
		}
	})
	c.announceTable(locator, tables.TPT)
}

func (c *Cache) setState(change a105.StateChange) {
	c.states[change.App] = change
	if change.To == lifecycle.Released {
		delete(c.states, change.App)
	}
	if !isRunning(change.To) {
		c.setLaunched(change.App, nil)
	}
}

// activate makes sure that the application of a prep or an exec is fetched within
// the event's diffusion, even if it was left out or has been evicted.
func (c *Cache) activate(e a105.Activation) {
	if e.Event.Action != tpt.Prep && e.Event.Action != tpt.Exec {
		return
	}
	c.mu.Lock()
	t := c.useTable(e.Trigger.Locator, e.TPT)
	a := c.announced(t, e.App.ID)
	c.mu.Unlock()
	if a == nil {
		c.announce(t, e.TPT, e.App, e.FetchDelay)
		return
	}
	c.update(func() {
		c.moveLast(a)
		// A time within the diffusion stands. Otherwise each repeat would be another
		// chance of an early one, and receivers would not be spread evenly.
		if a.err == nil && time.Until(a.due) > e.Event.Diffusion {
			a.due = time.Now().Add(e.FetchDelay)
			a.notify()
		}
	})
}
