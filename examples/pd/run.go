package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// A platform is what the protocols share: the host, and the tasks beside it.
type platform struct {
	options
	store  pd.Store     // nil without -state
	client *http.Client // for what the broadcast names; nil with -internet
	report io.Writer
	log    *slog.Logger
	host   *discovery.Host
	opened []io.Closer
	tasks  sync.WaitGroup
}

// keep leaves c open until the receiver stops.
func (p *platform) keep(c io.Closer) { p.opened = append(p.opened, c) }

// A closer makes an [io.Closer] of a function.
type closer func() error

func (c closer) Close() error { return c() }

// background runs a task that ends when the receiver stops.
func (p *platform) background(what string, task func() error) {
	p.tasks.Go(func() {
		if err := task(); err != nil && !errors.Is(err, net.ErrClosed) && !errors.Is(err, context.Canceled) {
			p.log.Warn("stopped "+what, "err", err)
		}
	})
}

func (p *platform) close() (err error) {
	for _, c := range slices.Backward(p.opened) {
		err = errors.Join(err, c.Close())
	}
	p.tasks.Wait()
	return err
}

func run(ctx context.Context, opts options, in io.Reader, out, report io.Writer) (err error) {
	p := &platform{options: opts, report: report}
	p.log = slog.New(slog.NewTextHandler(report, &slog.HandlerOptions{Level: slog.LevelWarn}))
	if p.trace {
		p.log = cli.Tracer(report)
	}
	defer func() { err = errors.Join(err, p.close()) }()
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	if p.state != "" {
		p.store = pd.DirStore(p.state)
	}
	if p.tls {
		if p.network.TLS, err = selfSigned(p.store, p.log); err != nil {
			return err
		}
		fmt.Fprintln(out, "pin:", discovery.PinOf(p.network.TLS.Certificates[0].Leaf))
	}
	r := new(receiver)
	if p.ask {
		if r.gate, err = access.NewGate(access.GateConfig{Ask: p.askViewer, Store: p.store, Logger: p.log}); err != nil {
			return err
		}
		p.keep(r.gate)
	}
	if p.listen != "" {
		if p.network.Listener, err = new(net.ListenConfig).Listen(ctx, "tcp", p.listen); err != nil {
			return err
		}
	}
	p.host, err = discovery.NewHost(discovery.HostConfig{
		Name:    p.name,
		UUID:    p.uuid,
		Store:   p.store,
		Network: p.network,
		Access:  access.Policy{Gate: r.gate},
		Logger:  p.log,
	})
	if err != nil {
		return err
	}
	p.keep(p.host)

	for _, start := range []func(context.Context, *platform) error{r.startA338, r.startA105, r.startDesk, r.startDVB} {
		if err := start(ctx, p); err != nil {
			return err
		}
	}
	if err := serveIndex(p, r.desk.url); err != nil {
		return err
	}
	if err := p.host.Start(); err != nil {
		return err
	}
	p.background("pushing remote UIs", func() error { return pushPages(ctx, p, r.pages) })

	r.url = p.host.URL()
	wsURL := localWebSocket(p.host) + r.tv.BroadcasterPath()
	fmt.Fprintln(out, "location:", r.url+pd.DescriptionPath)
	fmt.Fprintln(out, "companion page:", r.url+pagePath)
	fmt.Fprintln(out, "tv page:", r.desk.url)
	fmt.Fprintln(out, "broadcaster wsURL:", wsURL)
	fmt.Fprintln(out, "app2app local:", wsURL+pd.App2AppPath)
	fmt.Fprintln(out, "ready")
	go func() {
		if quit := cli.Obey(ctx, in, out, r.console(out).execute); quit {
			stop()
		}
	}()
	_ = p.host.Run(ctx) // p.close reports the same error.
	return nil
}

// localWebSocket returns the host's ws or wss base URL on this machine.
func localWebSocket(host *discovery.Host) string {
	scheme, _, _ := strings.Cut(strings.Replace(host.URL(), "http", "ws", 1), ":")
	if addr := host.Addr(); !addr.Addr().IsUnspecified() {
		return scheme + "://" + addr.String()
	}
	return fmt.Sprintf("%s://127.0.0.1:%d", scheme, host.Addr().Port())
}
