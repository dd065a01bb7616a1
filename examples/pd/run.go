package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"

	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
)

const pagePath = "/companion/"

// run serves the receiver from one HTTP server and one SSDP socket.
func run(ctx context.Context, opts options, in io.Reader, out, report io.Writer) (err error) {
	closing := func(c io.Closer) { err = errors.Join(err, c.Close()) }
	log := slog.New(slog.NewTextHandler(report, &slog.HandlerOptions{Level: slog.LevelWarn}))
	cfg := pd.Config{Name: opts.name, UUID: opts.uuid, Model: "Simulated receiver", Logger: log}
	if opts.state != "" {
		cfg.Store = pd.DirStore(opts.state)
	}
	if opts.media != "" {
		root, err := os.OpenRoot(opts.media)
		if err != nil {
			return fmt.Errorf("-media: %w", err)
		}
		defer closing(root)
		cfg.Media = root.FS()
	}
	if opts.tls {
		if opts.network.TLS, err = selfSigned(cfg.Store, log); err != nil {
			return err
		}
		fmt.Fprintln(out, "pin:", discovery.PinOf(opts.network.TLS.Certificates[0].Leaf))
	}

	server, err := listen(ctx, opts)
	if err != nil {
		return err
	}
	defer closing(server)
	cfg.Network = opts.network
	cfg.Network.SSDP = server.SSDP()
	tv, err := pd.New(cfg)
	if err != nil {
		return err
	}
	defer closing(tv)
	go func() {
		if err := tv.Launchers().Run(ctx); err != nil && !errors.Is(err, net.ErrClosed) {
			log.Warn("launchers are not tracked", "cause", err)
		}
	}()
	bothEditions := cs2015.NewServer(tv, cs2015.Config{NoMulticast: opts.tls, Logger: log})
	defer closing(bothEditions)

	engine := newEngine(opts.internet)
	defer closing(engine)
	go narrate(engine.Events(ctx), report)

	mux := http.NewServeMux()
	mux.Handle("/", bothEditions)
	mux.Handle(pagePath, pageHandler())

	wsURL := localWebSocket(server) + tv.BroadcasterPath()
	fmt.Fprintln(out, "location:", server.URL()+pd.DescriptionPath)
	fmt.Fprintln(out, "companion page:", server.URL()+pagePath)
	fmt.Fprintln(out, "broadcaster wsURL:", wsURL)
	fmt.Fprintln(out, "app2app local:", wsURL+pd.App2AppPath)
	fmt.Fprintln(out, "ready")
	r := &receiver{tv: tv, engine: engine}
	go r.commands().serve(ctx, in, out)
	return server.Serve(ctx, mux, bothEditions.Advertisements()...)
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
