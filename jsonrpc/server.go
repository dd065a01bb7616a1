package jsonrpc

import (
	"context"
	"fmt"
	"net/http"
	"sync"

	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/ws"
)

var errServerClosed = fmt.Errorf("server %w", errClosedHere)

// ServerConfig sets up a [Server]. The zero value is ready to use.
type ServerConfig struct {
	// Config applies to each connection.
	Config
	// MaxConns is how many connections are served at once; more are refused
	// with status 503. So that no host can lock others out, one that has at least
	// two more than a newcomer's loses its newest instead, with close code 1013.
	// The default is 1,024.
	MaxConns int
	// AllowOrigin decides whether a request may connect; others are refused
	// with status 403. The default allows one that has no Origin, or whose
	// Origin names the server's own host and port.
	AllowOrigin func(*http.Request) bool
	// OnConnect, if set, runs before any message of a new connection is
	// handled. It may use the connection, and may close it.
	OnConnect func(*Conn, *http.Request)
	// OnClose, if set, runs once a connection and its handlers have ended.
	OnClose func(*Conn)
}

// A Server is an http.Handler that upgrades requests to WebSocket and speaks
// JSON-RPC on them. An http.Server forgets upgraded connections, so call Close
// as well as its Shutdown.
type Server struct {
	cfg    ServerConfig
	places conns.Places   // connections, and handshakes under way
	wg     sync.WaitGroup // one for each place

	mu     sync.Mutex
	conns  map[*Conn]struct{}
	closed bool
}

// NewServer returns a server with no connections.
func NewServer(cfg ServerConfig) *Server {
	cfg.Config = cfg.withDefaults()
	cfg.MaxConns = positiveOr(cfg.MaxConns, defaultMaxConns)
	if cfg.AllowOrigin == nil {
		cfg.AllowOrigin = ws.SameOrigin
	}
	return &Server{cfg: cfg, conns: make(map[*Conn]struct{})}
}

// ServeHTTP returns as soon as the connection is set up.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !s.cfg.AllowOrigin(r) {
		http.Error(w, "origin not allowed", http.StatusForbidden)
		return
	}
	place := s.reserve(r)
	if place == nil {
		http.Error(w, "not accepting connections", http.StatusServiceUnavailable)
		return
	}
	conn, err := ws.Accept(w, r, s.cfg.webSocket())
	if err != nil {
		s.cfg.Logger.Debug("jsonrpc: handshake", "peer", r.RemoteAddr, "err", err)
		s.release(nil, place)
		return
	}
	place.OnLoss(func() { conn.Close(ws.TryAgainLater, conns.Reason) })
	c := newConn(socket{conn}, s.cfg.Config)
	s.track(c)
	s.admit(c, place, r)
}

// admit runs OnConnect and then lets the handlers start. If OnConnect panics,
// the connection is closed instead. Either way, OnClose cannot come before it.
func (s *Server) admit(c *Conn, place *conns.Place, r *http.Request) {
	admitted := false
	defer func() {
		if !admitted {
			c.end(errClosedHere)
		}
		context.AfterFunc(c.ctx, func() { s.retire(c, place) })
	}()
	if s.cfg.OnConnect != nil {
		s.cfg.OnConnect(c, r)
	}
	c.in.open()
	admitted = true
}

func (s *Server) retire(c *Conn, place *conns.Place) {
	defer s.release(c, place)
	c.wg.Wait()
	if s.cfg.OnClose != nil {
		s.cfg.OnClose(c)
	}
}

// Broadcast is [Conn.Send] to every connection, so it never blocks and a peer
// that is too far behind is cut off. Its error is about n itself.
func (s *Server) Broadcast(n Notification) error {
	if err := checkSize(n.data, s.cfg.MaxMessage); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return &closedError{errServerClosed}
	}
	for c := range s.conns {
		_ = c.Send(n) // it fails only for a connection that has ended
	}
	return nil
}

// Close refuses new connections, closes the others side by side, and waits for
// their handlers and OnClose. It may be repeated.
func (s *Server) Close() error {
	s.mu.Lock()
	s.closed = true
	for c := range s.conns {
		c.end(errServerClosed)
	}
	s.mu.Unlock()
	s.wg.Wait()
	return nil
}

func (s *Server) reserve(r *http.Request) *conns.Place {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil
	}
	place := s.places.Take(httpurl.Peer(r), s.cfg.MaxConns)
	if place != nil {
		s.wg.Add(1)
	}
	return place
}

func (s *Server) track(c *Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.conns[c] = struct{}{}
	if s.closed {
		c.end(errServerClosed)
	}
}

func (s *Server) release(c *Conn, place *conns.Place) {
	place.Leave()
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, c)
	s.wg.Done()
}
