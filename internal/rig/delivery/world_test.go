package delivery

import (
	"context"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/memnet"
)

// An appName is an application on one phone.
type appName struct{ phone, app string }

func (n appName) String() string { return n.phone + "/" + n.app }

// The guest has one of the owner's applications, with the same launchParams.
var appNames = [...]appName{{"owner", "news"}, {"owner", "radio"}, {"guest", "news"}}

// A world is a TV and two phones on one network.
type world struct {
	t            *testing.T
	ctx          context.Context // ends with the history
	tasks        sync.WaitGroup
	lan          memnet.LAN
	lastAddr     netip.Addr
	model        *model
	tv           *tv
	owner, guest *phone
	apps         []*app
}

// play runs a history. It then mends everything and opens every application, so
// that nothing owed has a reason to be missing.
func play(t *testing.T, h history) outcome {
	if h.clockSet {
		time.Sleep(time.Until(time.Date(2026, time.May, 1, 20, 0, 0, 0, time.UTC)))
	}
	ctx, stop := context.WithCancel(t.Context())
	w := newWorld(ctx, t, h)
	defer w.tasks.Wait()
	defer stop()

	for _, s := range h.steps {
		w.model.note("* %v", s)
		s.action.do(w, w.apps[s.app])
		w.pause(s.pause)
	}
	w.model.note("* every phone wakes")
	w.owner.setLink(true)
	w.guest.setLink(true)
	w.pause(recovery)
	w.model.note("* every registered application opens")
	for _, a := range w.apps {
		if w.model.isRegistered(a.name) {
			a.open()
		}
	}
	w.pause(recovery)
	return w.model.outcome()
}

func newWorld(ctx context.Context, t *testing.T, h history) *world {
	w := &world{t: t, ctx: ctx, model: newModel(h), lastAddr: netip.MustParseAddr("192.0.2.10")}
	w.tv = newTV(w)
	w.owner = newPhone(w, "owner", "fe80::2/64", "00000000-0000-4000-8000-000000000002")
	w.guest = newPhone(w, "guest", "fe80::3/64", "00000000-0000-4000-8000-000000000003")
	for i, name := range appNames {
		p := w.owner
		if name.phone == w.guest.name {
			p = w.guest
		}
		a := &app{world: w, name: name, phone: p, client: h.clients[i]}
		p.apps[name.app] = a
		w.apps = append(w.apps, a)
	}
	w.owner.runLauncher()
	w.guest.runLauncher()
	return w
}

// pause lets time pass, and has the model judge the state it leads to.
func (w *world) pause(d time.Duration) {
	if d > 0 {
		time.Sleep(d)
		synctest.Wait()
		w.model.judge()
	}
}

// freshAddr returns an IPv4 address that no machine has had.
func (w *world) freshAddr() netip.Prefix {
	w.lastAddr = w.lastAddr.Next()
	return netip.PrefixFrom(w.lastAddr, 24)
}

// reassign gives the owner a new address, and the guest the owner's old one.
func (w *world) reassign() {
	old := w.owner.ipv4
	w.owner.move(w.freshAddr(), "")
	w.guest.move(old, w.owner.name)
}

// check fails the test on an error that no history should cause.
func (w *world) check(err error) {
	if err != nil {
		w.t.Error(err)
	}
}

// sleep waits for d, and reports whether ctx outlasted it.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
