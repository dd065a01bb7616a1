package access

import (
	"context"
	"errors"
	"time"
)

var errFull = errors.New("the gate is full: forget a device to make room")

// admit returns a context that lasts while d is allowed, or else the reason why
// it is not. It opens a prompt if one is due, and never waits for the answer.
func (g *Gate) admit(d Device) (allowed context.Context, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	r := g.devices[d.ID]
	if r != nil {
		r.Addr = d.Addr
		switch {
		case r.State == Allowed:
			return r.allowed, nil
		case r.State == Refused:
			return nil, ErrRefused
		case r.cancelPrompt != nil:
			return nil, ErrPending
		}
	}
	if g.closed || !g.mayPrompt(d) {
		return nil, ErrPending // a later request will open the prompt
	}
	if r == nil {
		if !g.makeRoom() {
			return nil, errFull
		}
		r = &record{Device: d}
		r.setState(Pending)
		g.devices[d.ID] = r
	}
	ctx, cancel := context.WithTimeout(context.Background(), promptTimeout)
	r.cancelPrompt = cancel
	d = r.Device
	g.prompts.Go(func() { g.prompt(ctx, r, d) })
	return nil, ErrPending
}

// mayPrompt applies maxPrompts and promptPause. The caller holds g.mu.
func (g *Gate) mayPrompt(d Device) bool {
	open, now := 0, time.Now()
	for _, r := range g.devices {
		if r.cancelPrompt != nil {
			open++
		}
		busy := r.cancelPrompt != nil || r.State != Allowed && now.Before(r.pausedUntil)
		if busy && (r.Addr == d.Addr || r.ID == d.ID) {
			return false
		}
	}
	return open < maxPrompts
}

// makeRoom reports whether another device fits. If need be it forgets the oldest
// one that is neither allowed nor being asked about. The caller holds g.mu.
func (g *Gate) makeRoom() bool {
	if len(g.devices) < maxDevices {
		return true
	}
	var oldest *record
	for _, r := range g.devices {
		if r.State != Allowed && r.cancelPrompt == nil && (oldest == nil || r.Since.Before(oldest.Since)) {
			oldest = r
		}
	}
	if oldest == nil {
		return false
	}
	delete(g.devices, oldest.ID)
	return true
}

// prompt asks the viewer about d, whose record is r, and keeps the answer.
func (g *Gate) prompt(ctx context.Context, r *record, d Device) {
	allow, err := g.cfg.Ask(ctx, d)
	state := Refused
	switch {
	case err != nil:
		state = Pending
	case allow:
		state = Allowed
	case ctx.Err() != nil: // a prompt that was taken down is not a "no"
		state, err = Pending, ctx.Err()
	}
	if !g.answer(r, state) {
		return
	}
	if err != nil {
		g.cfg.Logger.Warn("access: the viewer did not answer", "device", d.ID, "err", err)
		return
	}
	g.cfg.Logger.Info("access: the viewer answered", "device", d.ID, "state", state)
	if err := g.save(); err != nil {
		g.cfg.Logger.Warn("access: the viewer's answer was not saved", "device", d.ID, "err", err)
	}
}

// answer records the outcome of a prompt, and reports whether it counted. It does
// not if Allow, Revoke, Forget or Close has closed the prompt first.
func (g *Gate) answer(r *record, state State) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if r.cancelPrompt == nil {
		return false
	}
	r.setState(state)
	if state != Allowed {
		r.pausedUntil = time.Now().Add(promptPause)
	}
	return true
}
