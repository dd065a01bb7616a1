package cs2015

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/meter"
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
	guideTurns chan struct{}   // holds a token for each guide being sent
	role       *discovery.Role // nil if it could not be made
	joinErr    error           // why the server is not on its host
	life       lifetime.Group  // stops when the server or the device is closed
	meter      meter.Meter

	mu       sync.Mutex
	extras   extras
	view     *view
	identity identityCache
	alert    []byte // the table of the emergency in progress, if any
	alerts   stream.Hub[[]byte]

	endLaunches context.CancelFunc // of the emergency in progress
}

// NewServer returns a server that follows tv until either is closed. If tv has a
// [pd.Config.Host], the server joins it; a failure to do so, as for a second
// server, is logged and returned by [Server.Run]. Otherwise run the server, or
// mount it, in place of tv.
func NewServer(tv *pd.Device, cfg Config) *Server {
	if device := tv.Config(); device.Host != nil {
		cfg.Logger = cmp.Or(cfg.Logger, device.Logger)
	}
	s := &Server{
		tv:         tv,
		cfg:        cfg.withDefaults(),
		guideTurns: make(chan struct{}, maxGuideAnswers),
		view:       &view{stale: make(chan struct{})},
	}
	s.sockets = ws.NewServer(ws.ServerConfig{
		Config:   ws.Config{MaxMessage: maxRequest, Protocol: "cs2015", Logger: s.cfg.Logger},
		MaxConns: s.cfg.MaxConns,
	})
	s.joinErr = s.join()
	if s.joinErr != nil {
		s.cfg.Logger.Error("the 2015 edition is not on its host", "err", s.joinErr)
	}
	states, alerts := tv.Watch(s.life.Context()), tv.WatchAlerts(s.life.Context())
	s.life.Go(func() { s.followState(states) })
	s.life.Go(func() { s.followAlerts(alerts) })
	return s
}

// join puts the server on the device's host, where it adds this edition's
// endpoints. Without one, it gets a host of its own, and serves the device too.
func (s *Server) join() (err error) {
	device := s.tv.Config()
	own := discovery.HostConfig{Logger: s.cfg.Logger}
	offer := discovery.Offer{Intercept: s.handler, Close: s.Close}
	if device.Host == nil {
		own.Network = device.Network
		offer = discovery.Offer{
			Intercept:      func(*http.Request) http.Handler { return s },
			Advertisements: s.Advertisements(),
			Run:            s.tv.Launchers().Run,
			Close:          func() error { return errors.Join(s.Close(), s.tv.Close()) },
		}
	}
	s.role, err = discovery.NewRole(device.Host, "a338-2015", own)
	if err != nil {
		return err
	}
	return s.role.Join(offer)
}

// Advertisements returns the device's: the two editions are found alike.
func (s *Server) Advertisements() []ssdp.Advertisement { return s.tv.Advertisements() }

// Companions lists this edition's WebSockets, oldest first. One that also speaks
// JSON-RPC is in the device's list too.
func (s *Server) Companions() []secondscreen.Companion { return s.meter.Companions() }

// Counters returns what the server has done, apart from the device. This edition
// confirms nothing, and its multicast is not counted.
func (s *Server) Counters() secondscreen.Counters { return s.meter.Counters() }

// Run takes the place of [pd.Device.Run]. It serves both editions and advertises
// them on the device's network, and tracks launchers there,
// until ctx ends or the server or the device is closed. It then closes both and
// returns nil. If it cannot listen, it returns the cause and may be tried again.
//
// With a [pd.Config.Host], Run is that of the host: call either.
func (s *Server) Run(ctx context.Context) error {
	switch {
	case s.life.Closed():
		return errClosed
	case s.joinErr != nil:
		return wrap("join the host", s.joinErr)
	}
	return wrap("run", s.role.Host().Run(ctx))
}

// Close disconnects this edition's companions, and takes the server off the
// device's host or, without one, ends [Server.Run]. Only Run closes the device.
// Close may be repeated, but not called by a handler.
func (s *Server) Close() error {
	err := s.stop()
	s.sockets.Close()
	s.life.Close()
	return wrap("close", err)
}

// stop is Close without the wait for connections and goroutines.
func (s *Server) stop() error {
	s.sockets.Stop()
	s.life.Stop()
	if s.role == nil {
		return nil
	}
	return s.role.Leave()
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
