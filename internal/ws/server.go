package ws

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/http"
	"os"
	"time"

	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/refusal"
)

// acceptTimeout bounds how long a peer holds a slot without finishing its
// handshake, and so how long such a peer can delay [Server.Close].
const acceptTimeout = 5 * time.Second

// OverflowReason goes with [TryAgainLater] when a peer is cut off for what waits
// for it.
const OverflowReason = "receiver fell too far behind"

// ServerConfig sets up a [Server].
type ServerConfig struct {
	// Config applies to each connection.
	Config
	// MaxConns limits the connections, counting handshakes under way. One more
	// gets status 503, unless another host must give way: see [conns.Places].
	MaxConns int
	// MaxQueue is the most that one connection's queue holds. A server whose
	// requests carry no budget has its own, with room for two such queues.
	MaxQueue int
	// KeepLoopback exempts peers on loopback from giving way.
	KeepLoopback bool
	// ClosedStatus answers requests that come after Close. The default is 503.
	ClosedStatus int
}

// A Server admits the WebSockets of one endpoint. It shares a limited number of
// slots fairly among hosts, and ends every connection when it is closed.
type Server struct {
	cfg    ServerConfig
	life   lifetime.Group // one piece of work for each slot
	places conns.Places
	budget *budget.Budget // for requests that carry none
}

// NewServer returns a server with no connections.
func NewServer(cfg ServerConfig) *Server {
	cfg.ClosedStatus = cmp.Or(cfg.ClosedStatus, http.StatusServiceUnavailable)
	cfg.Logger = redact.Logger(cfg.Logger)
	own := budget.New(max(budget.Default, 2*min(max(cfg.MaxQueue, cfg.MaxMessage), math.MaxInt/2)))
	return &Server{cfg: cfg, places: conns.Places{KeepLoopback: cfg.KeepLoopback}, budget: own}
}

// Accept is [Server.Reserve] and then [Slot.Upgrade]. If either fails, it has
// answered the request and returns nil.
func (s *Server) Accept(w http.ResponseWriter, r *http.Request) *Slot {
	slot := s.Reserve(w, r)
	if slot != nil && !slot.Upgrade(w, r) {
		slot.Release()
		return nil
	}
	return slot
}

// Reserve takes a slot for a request. If the server is closed or full, it
// answers the request and returns nil.
func (s *Server) Reserve(w http.ResponseWriter, r *http.Request) *Slot {
	if !s.life.Enter() {
		s.Refuse(w, r, s.cfg.ClosedStatus, "the server is closed")
		return nil
	}
	place := s.places.Take(httpurl.Peer(r), s.cfg.MaxConns)
	if place == nil {
		s.life.Leave()
		s.Refuse(w, r, http.StatusServiceUnavailable, fmt.Sprintf("there are %d connections already", s.cfg.MaxConns))
		return nil
	}
	return &Slot{server: s, place: place}
}

// Refuse answers a request with an HTTP error, and logs it.
func (s *Server) Refuse(w http.ResponseWriter, r *http.Request, status int, reason string) {
	meter.From(r.Context()).Count(meter.Refused)
	s.cfg.Logger.Warn(s.cfg.Protocol+" connection refused", "peer", r.RemoteAddr, "err", reason)
	if status == http.StatusForbidden {
		w.Header().Set(refusal.Header, "allowed") // or a client would take it for the viewer's refusal
	}
	http.Error(w, reason, status)
}

// Len returns the number of slots that count against the limit.
func (s *Server) Len() int { return s.places.Len() }

// Closed reports whether Stop or Close has been called.
func (s *Server) Closed() bool { return s.life.Closed() }

// Stop refuses new connections and starts to hang up on the others.
func (s *Server) Stop() { s.life.Stop() }

// Close is Stop, and then waits until every slot is released. It may be repeated.
func (s *Server) Close() { s.life.Close() }

// A Slot is one connection's share of a [Server]. Its holder must end with
// either [Slot.Serve] or [Slot.Release].
type Slot struct {
	Conn *Conn // nil until Upgrade succeeds

	server       *Server
	place        *conns.Place
	cancelOnStop func() bool // nil without OnStop
}

// Upgrade makes the handshake and reports whether it succeeded. If not, the
// request needs no other answer. A connection whose host must later give way is
// closed with [TryAgainLater].
func (s *Slot) Upgrade(w http.ResponseWriter, r *http.Request) bool {
	cfg, peer := &s.server.cfg, r.RemoteAddr
	conn, err := acceptInTime(w, r, &cfg.Config)
	if err != nil {
		cfg.Logger.Debug(cfg.Protocol+" handshake failed", "peer", peer, "err", err)
		return false
	}
	s.Conn = conn
	conn.account = cmp.Or(budget.From(r.Context()), s.server.budget).Open(httpurl.Peer(r), func() {
		cfg.Logger.Warn(cfg.Protocol+" connection cut off", "peer", peer, "err", "its host holds the most of a full memory budget")
		// A close frame would wait behind what the peer has not read.
		_ = conn.end(&CloseError{TryAgainLater, OverflowReason})
		conn.abort()
	})
	s.place.OnLoss(func() { conn.Close(TryAgainLater, conns.Reason) })
	return true
}

// Account returns what the connection's queues are charged to. If it gives way,
// the socket is dropped, and Read fails with [TryAgainLater] and
// [OverflowReason]. It is nil, and so unlimited, unless a [Server] made c.
func (c *Conn) Account() *budget.Account { return c.account }

// acceptInTime is [Accept] within acceptTimeout.
func acceptInTime(w http.ResponseWriter, r *http.Request, cfg *Config) (*Conn, error) {
	// The upgrade clears these deadlines. A writer that has none is served too.
	control, deadline := http.NewResponseController(w), time.Now().Add(acceptTimeout)
	_ = control.SetReadDeadline(deadline)
	_ = control.SetWriteDeadline(deadline)
	conn, err := Accept(w, r, cfg)
	if err == nil && !time.Now().Before(deadline) {
		// net/http hands over the socket even if it could not write the response.
		conn.abort()
		conn.Close(GoingAway, "")
		return nil, os.ErrDeadlineExceeded
	}
	return conn, err
}

// Serve runs serve, then closes the connection and releases the slot. When the
// server stops, the connection is closed with [GoingAway], which serve sees as
// a failed Read or Write.
func (s *Slot) Serve(serve func(*Conn)) {
	defer s.Release()
	defer s.Conn.Close(GoingAway, "")
	s.OnStop(func() { s.Conn.Close(GoingAway, "the server has stopped") })
	serve(s.Conn)
}

// OnStop is for a holder that does not use Serve. It has hangUp run in its own
// goroutine when the server stops. If the server stopped during the handshake,
// hangUp runs before OnStop returns, so that nothing is served.
func (s *Slot) OnStop(hangUp func()) {
	if s.server.Closed() {
		hangUp()
		return
	}
	s.cancelOnStop = context.AfterFunc(s.server.life.Context(), hangUp)
}

// Release frees the slot. The holder has closed the connection, if there is one.
func (s *Slot) Release() {
	if s.cancelOnStop != nil {
		s.cancelOnStop()
	}
	if s.Conn != nil {
		s.Conn.account.Close()
	}
	s.place.Leave()
	s.server.life.Leave()
}
