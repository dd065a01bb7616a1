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
	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

// A platform is what the protocols share: one HTTP server and one SSDP socket.
type platform struct {
	options
	store  pd.Store // nil without -state
	report io.Writer
	log    *slog.Logger
	mux    http.ServeMux
	ads    []ssdp.Advertisement
	opened []io.Closer
	tasks  sync.WaitGroup
}

// keep leaves c open until the receiver stops.
func (p *platform) keep(c io.Closer) { p.opened = append(p.opened, c) }

// background runs a task that ends when the receiver stops.
func (p *platform) background(what string, task func() error) {
	p.tasks.Go(func() {
		if err := task(); err != nil && !errors.Is(err, net.ErrClosed) && !errors.Is(err, context.Canceled) {
			p.log.Warn("stopped "+what, "cause", err)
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
	server, err := listen(ctx, p.options)
	if err != nil {
		return err
	}
	p.keep(server)
	p.network.SSDP = server.SSDP()

	r := new(receiver)
	for _, start := range []func(context.Context, *platform) error{r.startA338, r.startA105, r.startDVB} {
		if err := start(ctx, p); err != nil {
			return err
		}
	}

	wsURL := localWebSocket(server) + r.tv.BroadcasterPath()
	fmt.Fprintln(out, "location:", server.URL()+pd.DescriptionPath)
	fmt.Fprintln(out, "companion page:", server.URL()+pagePath)
	fmt.Fprintln(out, "broadcaster wsURL:", wsURL)
	fmt.Fprintln(out, "app2app local:", wsURL+pd.App2AppPath)
	fmt.Fprintln(out, "ready")
	go r.commands().serve(ctx, in, out)
	return server.Serve(ctx, &p.mux, p.ads...)
}

func listen(ctx context.Context, opts options) (*discovery.Server, error) {
	if opts.listen != "" {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", opts.listen)
		if err != nil {
			return nil, err
		}
		opts.network.Listener = listener
	}
	return discovery.Listen(opts.network)
}

// localWebSocket returns the server's ws or wss base URL on this machine.
func localWebSocket(server *discovery.Server) string {
	scheme, _, _ := strings.Cut(strings.Replace(server.URL(), "http", "ws", 1), ":")
	if addr := server.Addr(); !addr.Addr().IsUnspecified() {
		return scheme + "://" + addr.String()
	}
	return fmt.Sprintf("%s://127.0.0.1:%d", scheme, server.Addr().Port())
}
