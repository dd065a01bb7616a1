package delivery

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

const (
	startupTime = 500 * time.Millisecond // from a launch to the search for the TV
	slowTime    = 2 * time.Second        // that a slow application spends on a table
)

// An app is an installed application that registers to be launched for alerts.
type app struct {
	*world
	name   appName
	phone  *phone
	client client

	mu      sync.Mutex // since the launcher opens it too
	running *process   // nil while it is closed
}

// A process is one run of an application.
type process struct {
	*memnet.Process
	stop       context.CancelFunc
	unregister func() error // nil until it has subscribed; guarded by app.mu
}

// open starts the application, or brings it to the front.
func (a *app) open() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.running != nil {
		a.model.suspendedOrResumed(a.name, false)
		a.running.Resume()
		return
	}
	ctx, stop := context.WithCancel(a.ctx)
	p := &process{Process: a.phone.machine.Start(), stop: stop}
	a.running = p
	a.model.started(a.name)
	cfg := a.phone.config(p.Process)
	cfg.Launch = &a338.Launch{Apps: []a338.App{{URL: a.name.app + "://alert", Type: a338.AppNative}}}
	follow := a.followWithCD
	if a.client == bare {
		follow = a.followBare
	}
	a.tasks.Go(func() {
		for sleep(ctx, startupTime) {
			if dev, err := cd.FindFirst(ctx, cfg); err == nil {
				follow(ctx, p, dev, cfg)
			}
		}
	})
}

func (a *app) suspend() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.running != nil {
		a.model.suspendedOrResumed(a.name, true)
		a.running.Suspend()
	}
}

func (a *app) close() { a.end((*memnet.Process).Resume) }
func (a *app) kill()  { a.end((*memnet.Process).Kill) }

func (a *app) end(first func(*memnet.Process)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if p := a.running; p != nil {
		a.model.ended(a.name)
		first(p.Process)
		p.stop()
		a.running = nil
	}
}

func (a *app) cancelLaunch() {
	a.mu.Lock()
	var unregister func() error
	if a.running != nil {
		unregister = a.running.unregister
	}
	a.mu.Unlock()
	if unregister != nil {
		a.model.cancelling(a.name)
		err := unregister()
		a.close()
		a.model.cancelled(a.name, err)
	}
}

// subscribed reports that the TV has granted p its stream s.
func (a *app) subscribed(p *process, s *stream, unregister func() error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	p.unregister = unregister
	a.model.subscribed(s, a.running == p)
}

// followWithCD reads alerts with this SDK's client, which reconnects by itself.
func (a *app) followWithCD(ctx context.Context, p *process, dev cd.Device, cfg *cd.Config) {
	c, err := cd.Dial(ctx, dev, cfg)
	if err != nil {
		return
	}
	defer c.Close()
	defer context.AfterFunc(ctx, func() { c.Close() })()
	alerts, err := c.Alerts(context.WithoutCancel(ctx))
	if err != nil {
		return
	}
	a.check(c.LaunchErr())
	s := newStream(a.name)
	a.subscribed(p, s, func() error { return c.CancelLaunch(ctx) })
	for t := range alerts.All() {
		if t.Err == nil {
			a.model.took(s, numberOf(t.XML))
		}
		if ctx.Err() != nil || a.client == slow && !sleep(ctx, slowTime) {
			return
		}
	}
}

// numberOf returns the number of a table, or zero for a withdrawal.
func numberOf(xml string) (n int) {
	if match := tableNumber.FindStringSubmatch(xml); match != nil {
		n, _ = strconv.Atoi(match[1]) // It is all digits.
	}
	return n
}
