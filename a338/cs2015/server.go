package cs2015

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/role"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/ws"
)

var errClosed = fmt.Errorf("cs2015: %w", net.ErrClosed)

// maxRequest is the largest message read from a companion.
const maxRequest = 64 << 10

// A Server makes a [pd.Device] speak the 2015 edition as well. Its methods may
// be called concurrently.
type Server struct {
	tv         *pd.Device
	cfg        Config
	sockets    *ws.Server
	guideTurns chan struct{} // holds a token for each guide being sent
	runner     role.Runner
	life       lifetime.Group // stops when the server or the device is closed

	mu       sync.Mutex
	extras   extras
	view     *view
	identity identityCache
	alert    []byte // the table of the emergency in progress, if any
	alerts   stream.Hub[[]byte]

	endLaunches context.CancelFunc // of the emergency in progress
}

// NewServer returns a server that follows tv until either is closed. Run it, or
// mount it, in place of tv.
func NewServer(tv *pd.Device, cfg Config) *Server {
	s := &Server{
		tv:         tv,
		cfg:        cfg.withDefaults(),
		guideTurns: make(chan struct{}, maxGuideAnswers),
		view:       &view{stale: make(chan struct{})},
	}
	s.sockets = ws.NewServer(ws.ServerConfig{
		Config:   ws.Config{MaxMessage: maxRequest},
		Name:     "cs2015",
		MaxConns: s.cfg.MaxConns,
		Logger:   s.cfg.Logger,
	})
	states, alerts := tv.Watch(s.life.Context()), tv.WatchAlerts(s.life.Context())
	s.life.Go(func() { s.followState(states) })
	s.life.Go(func() { s.followAlerts(alerts) })
	return s
}

// Advertisements returns the device's: the two editions are found alike.
func (s *Server) Advertisements() []ssdp.Advertisement { return s.tv.Advertisements() }

// Run takes the place of [pd.Device.Run]. It serves both editions and advertises
// them on the device's network, and tracks launchers there,
// until ctx ends or the server or the device is closed. It then closes both and
// returns nil. If it cannot listen, it returns the cause and may be tried again.
func (s *Server) Run(ctx context.Context) error {
	if s.life.Closed() {
		return errClosed
	}
	if err := s.runner.Listen(s.tv.Config().Network); err != nil {
		return wrap("listen", err)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.life.Context(), cancel)()

	var tracking sync.WaitGroup
	defer tracking.Wait()
	tracking.Go(func() {
		if err := s.tv.Launchers().Run(ctx); err != nil && !errors.Is(err, net.ErrClosed) {
			s.cfg.Logger.Warn("launchers are not tracked", "err", err)
		}
	})
	err := s.runner.Serve(ctx, s, s.Advertisements()...)
	return errors.Join(wrap("serve", err), s.Close(), s.tv.Close())
}

// Close ends [Server.Run] and disconnects this edition's companions. Without
// Run, the device stays open. It may be repeated, but not called by a handler.
func (s *Server) Close() error {
	s.stop()
	err := s.runner.Close()
	s.sockets.Close()
	s.life.Close()
	return wrap("close", err)
}

// stop begins to close the server, without waiting.
func (s *Server) stop() {
	s.sockets.Stop()
	s.life.Stop()
}

// accept upgrades a request and starts serve, whose result is the close code.
func (s *Server) accept(w http.ResponseWriter, r *http.Request, serve func(*socket) ws.Code) {
	if slot := s.sockets.Accept(w, r); slot != nil {
		go slot.Serve(func(conn *ws.Conn) {
			sock := newSocket(conn)
			sock.close(serve(sock))
		})
	}
}
