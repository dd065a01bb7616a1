//go:build soak

package soak

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
)

var (
	length = flag.Duration("soak", 20*time.Second, "how long TestSoak lasts")
	uptime = flag.Duration("uptime", 3*time.Second, "how long its TV runs between restarts")
)

const (
	beat      = 10 * time.Millisecond // between alerts, and between triggers
	heapSlack = 512 << 10             // for the runtime's own caches
)

func TestSoak(t *testing.T) {
	soak(t, 0, beat) // fills the caches and pools that are filled only once
	before := measure()
	soak(t, *length, *uptime)
	var after usage
	eventually(t, func() error {
		after = measure()
		if after.goroutines > before.goroutines || after.descriptors > before.descriptors || after.heap > before.heap+heapSlack {
			return fmt.Errorf("began with %+v, ended with %+v", before, after)
		}
		return nil
	})
	t.Logf("began with %+v, ended with %+v", before, after)
}

type usage struct {
	goroutines, descriptors int
	heap                    uint64
}

func measure() usage {
	runtime.GC()
	runtime.GC() // a sync.Pool takes two
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	open, _ := os.ReadDir("/dev/fd") // none are counted on Windows
	return usage{runtime.NumGoroutine(), len(open), memory.HeapAlloc}
}

// A home is a TV, and the phones that outlive its restarts.
type home struct {
	t       *testing.T
	network discovery.Network
	store   pd.Store
	// The TV knows the application that it launches by its address, 127.0.0.1,
	// and would give what it holds for it to any other phone there.
	dialer *net.Dialer

	tv                   *pd.Device
	engine               *a105.Engine
	tvAddr, receiverAddr string
	found                cd.Device
	switchOff            func()

	phones    []*phone
	opened    []io.Closer
	following sync.WaitGroup
	launched  chan struct{}

	sent, visits, launches atomic.Int64
}

func soak(t *testing.T, length, uptime time.Duration) {
	h := &home{
		t: t, network: loopback(t), store: pd.DirStore(t.TempDir()), dialer: otherHost(t),
		tvAddr: anyPort, receiverAddr: anyPort, launched: make(chan struct{}, 1),
	}
	defer h.close()
	defer h.startLauncher()()
	h.switchOn()
	h.admitPhones()

	restarts, end := 0, time.Now().Add(length)
	for h.watch(uptime); time.Now().Before(end) && !t.Failed(); h.watch(uptime) {
		h.switchOff()
		if restarts++; restarts%2 == 0 {
			h.tvAddr = anyPort // the phones must search for it
		}
		h.switchOn()
	}
	t.Logf("%d alerts and triggers, %d restarts, %d visits, %d launches", h.sent.Load(), restarts, h.visits.Load(), h.launches.Load())
}

func (h *home) startLauncher() (stop func()) {
	l, err := launcher.New(launcher.Config{Network: h.network, Consent: func(context.Context, launcher.Request) error {
		select {
		case h.launched <- struct{}{}:
		default: // it is starting already
		}
		return nil
	}})
	check(h.t, err)
	return run(h.t, l)
}

func (h *home) switchOn() {
	var network discovery.Network
	var err error
	network, h.receiverAddr = listening(h.t, h.network, h.receiverAddr)
	h.engine = newEngine(h.t)
	receiver, err := screen.NewReceiver(h.engine, screen.Config{Network: network, UUID: "6b1f0c52-93ad-4e07-8c44-d5a2e97f3b10"})
	check(h.t, err)
	network, h.tvAddr = listening(h.t, h.network, h.tvAddr)
	h.tv, err = pd.New(pd.Config{Network: network, Store: h.store})
	check(h.t, err)
	h.broadcast() // while the phones are away
	stopTV, stopReceiver := run(h.t, h.tv), run(h.t, receiver)
	h.switchOff = sync.OnceFunc(func() {
		stopTV()
		stopReceiver()
		h.engine.Close()
		for _, p := range h.phones {
			p.link.sweep()
		}
	})

	ctx, cancel := context.WithTimeout(h.t.Context(), patience)
	defer cancel()
	h.found, err = cd.FindFirst(ctx, &cd.Config{Network: h.network})
	check(h.t, err)
}

func (h *home) admitPhones() {
	for i := range 3 {
		h.followAlerts(&phone{name: fmt.Sprint("steady phone ", i)})
		h.followAlerts(&phone{name: fmt.Sprint("stalling phone ", i), spoil: (*link).stall})
		h.followAlerts(&phone{name: fmt.Sprint("reset phone ", i), spoil: (*link).reset, lossy: true})
		h.followAlerts(&phone{name: fmt.Sprint("vanishing phone ", i), spoil: (*link).vanish, lossy: true})
		h.followTriggers(&phone{name: fmt.Sprint("UPnP phone ", i)})
	}
	// The user starts the application once. From then on the TV does.
	h.launched <- struct{}{}
}

// broadcast sends the next alert and the next trigger.
func (h *home) broadcast() {
	n := h.sent.Load() + 1
	check(h.t, h.tv.PublishAlerts(alertTable(n)))
	signal(h.t, h.engine, fmt.Sprintf("example.com/quiz?m=%x", n))
	h.sent.Store(n)
}

// watch lets everything happen at once for a while. Before and after, every
// phone must catch up with nothing further sent, so one whose own link never
// breaks has no excuse for missing any number, even across restarts.
func (h *home) watch(d time.Duration) {
	h.catchUp()
	ctx, cancel := context.WithTimeout(h.t.Context(), d)
	defer cancel()
	var guests sync.WaitGroup
	defer guests.Wait()
	guests.Go(func() { h.beLaunched(ctx) })
	for range 3 {
		guests.Go(func() { h.comeAndGo(ctx) })
	}
	left := make(chan struct{})
	go func() { guests.Wait(); close(left) }()

	for tick := time.Tick(beat); ; {
		select {
		case <-left:
			h.catchUp()
			return
		case <-tick:
		}
		h.broadcast()
		if p := h.phones[rand.IntN(len(h.phones))]; p.spoil != nil && rand.IntN(8) == 0 {
			p.spoil(&p.link)
		}
	}
}

func (h *home) catchUp() {
	for _, p := range h.phones {
		eventually(h.t, func() error {
			if got, want := p.last.Load(), h.sent.Load(); got != want {
				return fmt.Errorf("%s is at %d, and the TV at %d", p.name, got, want)
			}
			return nil
		})
	}
}

func (h *home) close() {
	for _, c := range h.opened {
		if err := c.Close(); err != nil {
			h.t.Errorf("closing %T: %v", c, err)
		}
	}
	h.following.Wait()
	if h.switchOff != nil {
		h.switchOff()
	}
}
