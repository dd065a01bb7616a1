//go:build soak

package soak

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
)

// A phone follows the numbered alerts or triggers through the whole soak.
type phone struct {
	name  string
	spoil func(*link) // what befalls its link now and then, if anything
	lossy bool        // that breaks its connection, so it may miss some

	link link
	last atomic.Int64 // the number that it got last
}

func (h *home) note(p *phone, n int64) {
	if last := p.last.Swap(n); n <= last || n != last+1 && !p.lossy {
		h.t.Errorf("%s got %d after %d", p.name, n, last)
	}
}

func (h *home) followAlerts(p *phone) {
	c, err := cd.Dial(h.t.Context(), h.found, &cd.Config{HTTPClient: p.link.client(h.dialer)})
	check(h.t, err)
	h.opened = append(h.opened, c)
	alerts, err := c.Alerts(h.t.Context())
	check(h.t, err)
	h.phones = append(h.phones, p)
	h.following.Go(func() {
		for table := range alerts.All() {
			h.note(p, numberOf(table))
		}
		if err := alerts.Err(); err != nil {
			h.t.Errorf("%s: %v", p.name, err)
		}
	})
}

// followTriggers takes a trigger's Media Time, in milliseconds, for its number.
func (h *home) followTriggers(p *phone) {
	c, err := screen.Dial(h.t.Context(), discovery.Device{Location: "http://" + h.receiverAddr + screen.DescriptionPath}, nil)
	check(h.t, err)
	h.opened = append(h.opened, c)
	triggers, err := c.UnfilteredTriggers(h.t.Context())
	check(h.t, err)
	p.last.Store(h.sent.Load()) // unlike an alert, an earlier trigger is not delivered
	h.phones = append(h.phones, p)
	h.following.Go(func() {
		for d := range triggers.All() {
			// A restart is reported as a gap; note tells whether anything was lost.
			if m, ok := d.Message.(screen.Trigger); ok {
				h.note(p, m.Trigger.MediaTime.Milliseconds())
			} else if !errors.Is(d.Err, screen.ErrGap) {
				h.t.Errorf("%s got %+v", p.name, d)
			}
		}
	})
}

// visit connects, reads a few alerts and leaves. It returns the first number.
func (h *home) visit(cfg *cd.Config) (first int64, _ error) {
	ctx, cancel := context.WithTimeout(h.t.Context(), patience)
	defer cancel()
	c, err := cd.Dial(ctx, h.found, cfg)
	if err != nil {
		return 0, err
	}
	defer c.Close()
	alerts, err := c.Alerts(ctx)
	if err != nil {
		return 0, err
	}
	for i := range int64(5) {
		table, err := alerts.Next(ctx)
		if err != nil {
			return 0, err
		}
		if i == 0 {
			first = numberOf(table)
		}
		if n := numberOf(table); n != first+i {
			return 0, fmt.Errorf("got %d after %d", n, first+i-1)
		}
	}
	return first, nil
}

// comeAndGo visits until ctx ends, and expects the current table each time.
func (h *home) comeAndGo(ctx context.Context) {
	cfg := &cd.Config{HTTPClient: new(link).client(h.dialer)}
	for ctx.Err() == nil {
		current := h.sent.Load()
		if first, err := h.visit(cfg); err != nil || first < current {
			h.t.Errorf("a visitor who came after alert %d began with %d: %v", current, first, err)
			return
		}
		h.visits.Add(1)
	}
}

// The application that the TV launches whenever an alert finds it closed.
var alertApp = a338.Launch{Apps: []a338.App{{URL: "https://example.com/alerts"}}}

// beLaunched runs the application each time that it is launched, at least once.
func (h *home) beLaunched(ctx context.Context) {
	for more := true; more; more = ctx.Err() == nil {
		select {
		case <-h.launched:
		case <-time.After(patience):
			h.t.Error("alerts flow, and the application is not launched")
			return
		}
		if _, err := h.visit(&cd.Config{Launch: &alertApp}); err != nil {
			h.t.Errorf("the launched application: %v", err)
			return
		}
		h.launches.Add(1)
	}
}
