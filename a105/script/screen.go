package script

import (
	"context"
	"errors"
	"net/netip"

	"github.com/secondscreen/secondscreen/a105/screen"
)

const kindBytes kind = "bytes"

// maxPackets is how many packets may wait for a page. Then their senders wait.
const maxPackets = 16

// A packet is some bytes to or from a second screen.
type packet struct {
	Address netip.AddrPort `json:"address"`
	Bytes   []byte         `json:"bytes"`
}

// addScreenMethods adds those of A/105 7.3.
func (b *Binding) addScreenMethods() {
	if b.cfg.Screen == nil {
		return
	}
	b.methods["setAppURL"] = withArgs(b.setAppURL)
	b.methods["setStatus"] = withArgs(b.setStatus)
	b.methods["sendBytes"] = withArgs(b.sendBytes)
}

// changeScreen calls set for a run that is active. The screen credits the change
// to whatever runs at that instant, so it is undone if the run stopped meanwhile.
func (b *Binding) changeScreen(r *run, set, undo func() error) error {
	b.screenMu.Lock()
	defer b.screenMu.Unlock()
	b.mu.Lock()
	active := r.active
	b.mu.Unlock()
	if !b.stillActive(active) {
		return errNotActive
	}
	if err := set(); err != nil {
		return err
	}
	if !b.stillActive(active) {
		return errors.Join(errNotActive, undo())
	}
	return nil
}

func (b *Binding) setAppURL(_ context.Context, r *run, app screen.App) (struct{}, error) {
	return struct{}{}, b.changeScreen(r, func() error {
		if err := b.cfg.Screen.SetAppURL(b.realURL(app.URL), app.Name); err != nil {
			return &exception{"OperationError", err.Error()}
		}
		return nil
	}, func() error { return b.cfg.Screen.SetAppURL("", "") })
}

func (b *Binding) setStatus(_ context.Context, r *run, prepared bool) (struct{}, error) {
	return struct{}{}, b.changeStatus(r, func() bool { return prepared })
}

// restoreStatus sets the status that a run had before it was suspended.
func (b *Binding) restoreStatus(r *run) {
	if err := b.changeStatus(r, func() bool { return r.prepared }); err != nil && !errors.Is(err, errNotActive) {
		b.cfg.Logger.Warn("two-way communication not resumed", "app", r.App, "err", err)
	}
}

// changeStatus sets the status to what wanted returns under the binding's lock,
// and starts to pass bytes on.
func (b *Binding) changeStatus(r *run, wanted func() bool) error {
	return b.changeScreen(r, func() error {
		b.mu.Lock()
		prepared, active := wanted(), r.active
		start := prepared && !r.receiving
		r.prepared, r.receiving = prepared, r.receiving || start
		b.mu.Unlock()
		// This first drops the peers of the application before, with their bytes.
		err := b.cfg.Screen.SetStatus(prepared)
		if start {
			b.life.Go(func() { b.receive(active, r) })
		}
		return err
	}, func() error { return b.cfg.Screen.SetStatus(false) })
}

func (b *Binding) sendBytes(_ context.Context, r *run, p packet) (struct{}, error) {
	return struct{}{}, b.changeScreen(r, func() error {
		err := b.cfg.Screen.Send(p.Address, p.Bytes)
		if errors.Is(err, screen.ErrNoPeer) || errors.Is(err, screen.ErrOverflow) {
			// A phone may leave at any time, and sendBytes has no way to fail. An
			// exception would keep a page from writing to the phones that remain.
			b.cfg.Logger.Info("bytes not sent", "app", r.App, "err", err)
			return nil
		}
		return err
	}, func() error { return nil })
}

// receive passes the second screens' bytes to r while it is active, as fast as its
// pages take them.
func (b *Binding) receive(active context.Context, r *run) {
	for active.Err() == nil {
		b.mu.Lock()
		full := len(r.waiting[kindBytes]) >= maxPackets
		b.mu.Unlock()
		if full {
			select {
			case <-r.room:
			case <-active.Done():
			}
			continue
		}
		p, err := b.cfg.Screen.Receive(active)
		if err != nil {
			return
		}
		b.publish(r, kindBytes, packet{p.From, p.Data})
	}
}
