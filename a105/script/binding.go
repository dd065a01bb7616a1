package script

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/feed"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	maxConns       = 256
	maxSockets     = maxConns / 2 // so that calls always have room
	maxHeader      = 16 << 10
	requestTimeout = 10 * time.Second // for a request to arrive, and for its answer to be taken
)

// A Binding answers the script's calls for the application that is running. It is
// safe for concurrent use.
type Binding struct {
	cfg     Config
	engine  *a105.Engine
	feed    *feed.Feed[a105.Event]
	life    lifetime.Group
	server  *http.Server
	sockets *ws.Server
	changes stream.Hub[[]Run]

	methods map[string]method // by name; not changed after New

	// screenMu makes a change of Config.Screen one step with its check.
	screenMu sync.Mutex

	mu      sync.Mutex
	runs    []*run // oldest first
	lastRun uint64
	recent  []recentTrigger
}

// New returns a binding that follows engine from now on, and must be closed.
func New(engine *a105.Engine, cfg Config) (*Binding, error) {
	if engine == nil {
		return nil, errors.New("script: a binding needs an engine")
	}
	if err := cfg.check(); err != nil {
		return nil, err
	}
	if cfg.Listener == nil {
		var err error
		if cfg.Listener, err = new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0"); err != nil {
			return nil, fmt.Errorf("script: %w", err)
		}
	}
	if cfg.RealOrigin == nil {
		cfg.RealOrigin = func(origin string) string { return origin }
	}
	cfg.Logger = redact.Logger(cfg.Logger)
	b := &Binding{cfg: cfg, engine: engine, feed: feed.New[a105.Event](), methods: map[string]method{}}
	b.addApplicationMethods()
	b.addReceiverMethods()
	b.addScreenMethods()
	b.addPDIMethods()
	b.addLinkMethods()
	b.addWidgetMethods()
	b.addNotificationMethods()

	b.sockets = ws.NewServer(ws.ServerConfig{
		// A suspended page may be frozen, and then answers no ping.
		Config:   ws.Config{MaxMessage: maxPageMessage, KeepAlive: -1, Protocol: "script", Logger: cfg.Logger},
		MaxConns: maxSockets, KeepLoopback: true,
	})
	b.server = &http.Server{
		Handler:           b.routes(),
		MaxHeaderBytes:    maxHeader,
		ReadHeaderTimeout: requestTimeout,
		IdleTimeout:       time.Minute,
		ErrorLog:          slog.NewLogLogger(cfg.Logger.Handler(), slog.LevelWarn),
	}
	events := engine.Events(b.life.Context())
	b.life.Go(func() { b.follow(events) })
	b.life.Go(func() {
		if err := b.server.Serve(netutil.LimitListener(cfg.Listener, maxConns)); !errors.Is(err, http.ErrServerClosed) {
			cfg.Logger.Error("script binding stopped serving", "err", err)
		}
	})
	return b, nil
}

// Runs returns a stream of the applications that are active or suspended, oldest
// first: as they are now, and after each change. A slow reader gets the latest.
// The stream ends with ctx, the binding or the engine.
func (b *Binding) Runs(ctx context.Context) *a105.Stream[[]Run] {
	b.feed.CatchUp()
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.changes.Open(ctx, stream.Latest, b.snapshot())
}

// Close cuts every page off and waits for the calls in progress. It closes none of
// the parts that it was given but the listener. It may be repeated.
func (b *Binding) Close() error {
	b.life.Stop()
	err := b.server.Close()
	b.sockets.Close()
	b.life.Close()
	if err != nil {
		return fmt.Errorf("script: %w", err)
	}
	return nil
}

// follow handles the engine's events until the engine or the binding closes.
func (b *Binding) follow(events *a105.Stream[a105.Event]) {
	b.feed.Run(events, b.handle, func() *a105.Stream[a105.Event] {
		b.cfg.Logger.Error("applications are cut off, since their states are not known", "err", a105.ErrOverflow)
		b.endRuns()
		return b.engine.Events(b.life.Context())
	})
	b.endRuns()
	b.changes.End(nil)
}

func (b *Binding) handle(event a105.Event) {
	switch e := event.(type) {
	case a105.StateChange:
		b.changeState(e)
	case a105.TriggerReceived:
		b.passTrigger(e)
	case a105.Activation:
		b.passActivation(e)
	case a105.ChannelChange:
		b.mu.Lock()
		b.recent = nil
		b.mu.Unlock()
	}
}
