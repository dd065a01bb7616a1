package wallclock

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// Config configures a [Server].
type Config struct {
	// Clock is the clock to offer. Default: a new one.
	Clock *Clock

	// Precision is the most that one reading of the system's monotonic clock
	// is off, up to 1 s. Default: 1 µs, or 16 ms on Windows.
	Precision time.Duration

	// MaxDriftPPM is the most that its rate is off, in parts per million, up
	// to 100,000. Default: 500.
	MaxDriftPPM float64

	// FollowUp sends a second reply to each request, with the time at which
	// the first had left. It doubles what a forged request draws.
	// Default: one reply, of the request's size.
	FollowUp bool

	// Logger takes the trace of datagrams. Default: no logging.
	Logger *slog.Logger
}

// A Server answers wall-clock requests. It keeps nothing about its clients.
type Server struct {
	clock    *Clock
	quality  quality
	followUp bool
	log      *slog.Logger
	life     lifetime.Group
}

// NewServer returns a server, which does nothing until [Server.Serve].
func NewServer(cfg Config) (*Server, error) {
	q, err := newQuality(cfg.Precision, cfg.MaxDriftPPM)
	if err != nil {
		return nil, err
	}
	return &Server{clock: cmp.Or(cfg.Clock, NewClock()), quality: q, followUp: cfg.FollowUp, log: cfg.Logger}, nil
}

// Serve answers the requests on conn and drops all else. It returns nil once
// ctx ends or the server is closed, or else the error that reading gave, and
// closes conn in every case. One server may serve several sockets at once.
//
// Clients accept replies only from the address that they asked, so on a host
// with several addresses in one network, bind conn to one of them.
func (s *Server) Serve(ctx context.Context, conn net.PacketConn) error {
	closeConn := sync.OnceFunc(func() { _ = conn.Close() })
	if !s.life.Enter() {
		closeConn()
		return fmt.Errorf("wallclock: serve: %w", net.ErrClosed)
	}
	defer s.life.Leave()
	defer closeConn()
	defer context.AfterFunc(ctx, closeConn)()
	defer context.AfterFunc(s.life.Context(), closeConn)()

	buf := make([]byte, maxDatagram)
	for {
		n, from, err := conn.ReadFrom(buf)
		received := s.clock.Now()
		if err != nil {
			if ctx.Err() != nil || s.life.Closed() {
				return nil
			}
			return fmt.Errorf("wallclock: serve: %w", err)
		}
		trace.Binary(s.log, trace.In, protocol, from, buf[:n])
		if m, ok := parseMessage(buf[:n]); ok && m.kind == request {
			m.quality, m.receive = s.quality, received
			if s.followUp {
				s.reply(conn, from, m, provisional)
				s.reply(conn, from, m, followUp)
			} else {
				s.reply(conn, from, m, response)
			}
		}
	}
}

func (s *Server) reply(conn net.PacketConn, to net.Addr, m message, k kind) {
	m.kind, m.transmit = k, s.clock.Now()
	b := m.marshal()
	_, _ = conn.WriteTo(b, to)                      // as good as lost: the client asks again
	trace.Binary(s.log, trace.Out, protocol, to, b) // afterwards, so that the logger adds no error to the time
}

// Close ends every call of Serve and waits for it. It may be repeated.
func (s *Server) Close() error {
	s.life.Close()
	return nil
}
