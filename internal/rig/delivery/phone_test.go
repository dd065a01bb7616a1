package delivery

import (
	"context"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

// A phone has both IP families, a launcher that always runs, and applications.
type phone struct {
	*world
	name, uuid string
	machine    *memnet.Machine
	ipv4, ipv6 netip.Prefix
	useIPv6    atomic.Bool     // the family in which a new process looks for the TV
	apps       map[string]*app // those installed
}

func newPhone(w *world, name, linkLocal, uuid string) *phone {
	p := &phone{world: w, name: name, uuid: uuid, apps: make(map[string]*app)}
	p.ipv4, p.ipv6 = w.freshAddr(), netip.MustParsePrefix(linkLocal)
	p.machine = w.lan.Add(p.ipv4, p.ipv6)
	return p
}

func (p *phone) runLauncher() {
	l, err := launcher.New(launcher.Config{UUID: p.uuid, Consent: p.launch, Network: discovery.Network{Stack: p.machine.Start()}})
	if err != nil {
		p.t.Fatal(err)
	}
	p.tasks.Go(func() { p.check(l.Run(p.ctx)) })
}

func (p *phone) launch(_ context.Context, r launcher.Request) error {
	name := strings.TrimSuffix(r.Launch.Apps[0].URL, "://alert")
	p.model.launched(appName{p.name, name})
	if p.apps[name] == nil {
		return a338.ErrLaunchFailed
	}
	p.apps[name].open()
	return nil
}

func (p *phone) setLink(up bool) {
	p.model.linkChanged(p.name, up)
	p.machine.SetLink(up)
}

// move gives p another IPv4 address, which the phone named from has had, if any.
func (p *phone) move(to netip.Prefix, from string) {
	p.model.moved(p.name, from)
	p.ipv4 = to
	p.machine.SetAddrs(p.ipv4, p.ipv6)
}

func (p *phone) changeFamily() { p.useIPv6.Store(!p.useIPv6.Load()) }

// config returns the configuration of a companion that runs as the given process.
func (p *phone) config(process *memnet.Process) *cd.Config {
	group := netip.MustParseAddrPort("239.255.255.250:1900")
	if p.useIPv6.Load() {
		group = netip.MustParseAddrPort("[ff02::c]:1900")
	}
	return &cd.Config{
		Network:    discovery.Network{Stack: process, Groups: []netip.AddrPort{group}},
		HTTPClient: fetch.On(process, nil),
	}
}

// visit runs an application that has no launchParams, for at most two minutes.
// It should make no difference to the others.
func (p *phone) visit(visitor func(context.Context, cd.Device, *cd.Config)) {
	cfg := p.config(p.machine.Start())
	p.tasks.Go(func() {
		ctx, cancel := context.WithTimeout(p.ctx, 2*time.Minute)
		defer cancel()
		if dev, err := cd.FindFirst(ctx, cfg); err == nil {
			visitor(ctx, dev, cfg)
		}
	})
}

func followService(ctx context.Context, dev cd.Device, cfg *cd.Config) {
	if c, err := cd.Dial(ctx, dev, cfg); err == nil {
		defer c.Close()
		_, _ = c.Service(ctx) // A visitor that fails is only one visitor fewer.
		<-ctx.Done()
	}
}

func peekAtAlerts(ctx context.Context, dev cd.Device, cfg *cd.Config) {
	c, err := cd.Dial(ctx, dev, cfg)
	if err != nil {
		return
	}
	defer c.Close()
	brief, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	if alerts, err := c.Alerts(brief); err == nil {
		for range alerts.All() {
			// Taking the tables is all that it does.
		}
		sleep(ctx, time.Second) // for the unsubscribe
	}
}
