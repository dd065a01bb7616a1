package timeline

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/subtrace"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	maxTimelines = 1024
	// setupTimeout bounds how long a peer stays connected without setup data.
	setupTimeout = 10 * time.Second
)

// Config sets up a [Server]. The zero value is ready to use.
type Config struct {
	// Clock is the clock that the TV's wall-clock server tells. It dates the
	// news that a timeline is unavailable. Default: a clock of its own.
	Clock *wallclock.Clock
	// Access says who may connect. Default: see [access.Policy].
	Access access.Policy
	// MaxConns is the most connections at once; further ones are answered with
	// 503, unless another host has more than its share and must give way.
	// A companion needs one for each timeline.
	// Default: 256, or fewer if the process is short of file descriptors.
	MaxConns int
	// Logger is told of refused connections and malformed messages. Default:
	// no logging.
	Logger *slog.Logger
}

// A Server is the TV's end of CSS-TS. Its methods are safe for concurrent use,
// and its setters never wait for the network: a slow companion skips to the
// latest timestamp.
type Server struct {
	cfg     Config
	handler http.Handler
	sockets *ws.Server
	changed stream.Hub[struct{}]

	mu        sync.Mutex
	contentID string
	timelines map[string]Timestamp
}

// NewServer returns a server with no timelines. Close it when done.
func NewServer(cfg Config) *Server {
	if cfg.Clock == nil {
		cfg.Clock = wallclock.NewClock()
	}
	cfg.Logger = redact.Logger(cfg.Logger)
	s := &Server{cfg: cfg, timelines: map[string]Timestamp{}}
	s.handler = cfg.Access.Wrap(http.HandlerFunc(s.accept))
	s.sockets = ws.NewServer(ws.ServerConfig{
		Config:       ws.Config{MaxMessage: maxMessage, Protocol: "timeline", Logger: cfg.Logger},
		MaxConns:     cmp.Or(max(cfg.MaxConns, 0), conns.DVB.Limit()),
		ClosedStatus: http.StatusForbidden,
	})
	return s
}

// SetContentID says what the TV presents. The timelines are available only to
// companions whose stem begins id. They outlast the call, so first remove any
// that do not hold for the new content.
func (s *Server) SetContentID(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.contentID = id
	s.changed.Send(struct{}{})
}

// Set offers the timeline with that selector, or corrects it. It fails on an
// empty selector, a speed that is not finite, more than 1,024 timelines, and
// after Close.
func (s *Server) Set(selector string, t Timestamp) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch _, known := s.timelines[selector]; {
	case s.sockets.Closed():
		return errClosed
	case selector == "":
		return errNoSelector
	case math.IsNaN(t.Speed) || math.IsInf(t.Speed, 0):
		return fmt.Errorf("timeline: set %q: the speed is %v", selector, t.Speed)
	case !known && len(s.timelines) >= maxTimelines:
		return fmt.Errorf("timeline: set %q: there are %d timelines already", selector, maxTimelines)
	}
	s.timelines[selector] = t
	s.changed.Send(struct{}{})
	return nil
}

// Remove makes a timeline unavailable. Its companions stay connected, and hear
// when it is set again.
func (s *Server) Remove(selector string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.timelines, selector)
	s.changed.Send(struct{}{})
}

// ServeHTTP takes a companion's WebSocket connection, at any path.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.handler.ServeHTTP(w, r) }

// Close closes every connection with code 1001 and waits for the server's
// goroutines. Later requests are answered with 403, as the standard has it for
// a disabled endpoint. It may be repeated, and always returns nil.
func (s *Server) Close() error {
	s.sockets.Close()
	return nil
}

func (s *Server) accept(w http.ResponseWriter, r *http.Request) {
	ctx, log := context.WithoutCancel(r.Context()), s.cfg.Logger.With("peer", r.RemoteAddr)
	if slot := s.sockets.Accept(w, r); slot != nil {
		go slot.Serve(func(conn *ws.Conn) { s.serve(ctx, conn, log) })
	}
}

// serve reads a connection until it ends.
func (s *Server) serve(ctx context.Context, conn *ws.Conn, log *slog.Logger) {
	var writing sync.WaitGroup
	defer writing.Wait()
	defer conn.Close(ws.Normal, "")

	late := time.AfterFunc(setupTimeout, func() { conn.Close(ws.PolicyViolation, "no setup data") })
	_, data, err := conn.Read()
	late.Stop()
	if err != nil {
		log.Debug("timeline connection ended before its setup", "err", err)
		return
	}
	setup, err := parseSetup(data)
	if err != nil {
		log.Warn("malformed timeline message", "err", err)
		conn.Close(ws.PolicyViolation, err.Error())
		return
	}

	changes := s.changed.Open(ctx, stream.Latest, struct{}{})
	defer changes.Close()
	defer conn.List(meter.Topics(setup.Selector))()
	subtrace.Granted(ctx, setup.Selector)
	writing.Go(func() { s.inform(conn, setup, changes) })
	for err == nil {
		_, _, err = conn.Read() // presentation timestamps, which a TV may ignore
	}
	log.Debug("timeline connection closed", "err", err)
}

// inform sends a companion its timestamp, and then each one that differs.
func (s *Server) inform(conn *ws.Conn, setup Setup, changes *Stream[struct{}]) {
	var sent *State
	for range changes.All() {
		state := s.stateFor(setup)
		if sent != nil && *sent == state {
			continue
		}
		sent = new(state)
		if !state.Available {
			state.At = s.cfg.Clock.Now()
		}
		conn.Count(meter.Sent)
		if conn.Write(ws.Text, marshalControl(state)) != nil {
			return // the reader sees the failure too
		}
	}
}

func (s *Server) stateFor(setup Setup) State {
	s.mu.Lock()
	defer s.mu.Unlock()
	t, ok := s.timelines[setup.Selector]
	if !ok || !strings.HasPrefix(s.contentID, setup.ContentIDStem) {
		return State{}
	}
	return State{Available: true, Timestamp: t}
}
