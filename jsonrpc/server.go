package jsonrpc

import (
	"context"
	"fmt"
	"net/http"
	"sync"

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
//
// What waits to be sent or handled is also bounded for all connections together:
// by the MaxQueued of the discovery.Network that serves them, or else by twice
// MaxQueue or MaxMessage, and at least 32 MiB. Past that, the host that holds the
// most loses connections, with [ErrOverflow].
type Server struct {
	cfg     ServerConfig
	sockets *ws.Server

	mu    sync.Mutex
	conns map[*Conn]struct{} // those that Broadcast reaches
}

// NewServer returns a server with no connections.
func NewServer(cfg ServerConfig) *Server {
	cfg.Config = cfg.withDefaults()
	if cfg.AllowOrigin == nil {
		cfg.AllowOrigin = ws.SameOrigin
	}
	sockets := ws.NewServer(ws.ServerConfig{
		Config:   *cfg.webSocket(),
		MaxConns: positiveOr(cfg.MaxConns, defaultMaxConns),
		MaxQueue: cfg.MaxQueue,
	})
	return &Server{cfg: cfg, sockets: sockets, conns: make(map[*Conn]struct{})}
}

// ServeHTTP returns as soon as the connection is set up. The contexts of its
// handlers have the values of the request's.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !s.cfg.AllowOrigin(r) {
		http.Error(w, "origin not allowed", http.StatusForbidden)
		return
	}
	slot := s.sockets.Accept(w, r)
	if slot == nil {
		return
	}
	c := newConn(r.Context(), socket{slot.Conn}, s.cfg.Config)
	slot.OnStop(func() { c.end(errServerClosed) }) // what is queued goes out first
	s.mu.Lock()
	s.conns[c] = struct{}{}
	s.mu.Unlock()
	s.start(c, slot, r)
}

// start runs OnConnect and then lets the handlers start. If OnConnect panics,
// the connection is closed instead. Either way, OnClose cannot come before it.
func (s *Server) start(c *Conn, slot *ws.Slot, r *http.Request) {
	started := false
	defer func() {
		if !started {
			c.end(errClosedHere)
		}
		context.AfterFunc(c.ctx, func() { s.retire(c, slot) })
	}()
	if s.cfg.OnConnect != nil {
		s.cfg.OnConnect(c, r)
	}
	c.in.open()
	started = true
}

// retire runs OnClose once the handlers of an ended connection have returned.
func (s *Server) retire(c *Conn, slot *ws.Slot) {
	defer slot.Release()
	s.mu.Lock()
	delete(s.conns, c)
	s.mu.Unlock()
	c.wg.Wait()
	if s.cfg.OnClose != nil {
		s.cfg.OnClose(c)
	}
}

// Broadcast is [Conn.Send] to every connection, so it never blocks and a peer
// that is too far behind is cut off. Its error is about n itself.
func (s *Server) Broadcast(n Notification) error {
	if err := checkSize(len(n.data), s.cfg.MaxMessage); err != nil {
		return err
	}
	if s.sockets.Closed() {
		return &closedError{errServerClosed}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.conns {
		_ = c.Send(n) // it fails only for a connection that has ended
	}
	return nil
}

// Close refuses new connections, closes the others side by side, and waits for
// their handlers and OnClose. It may be repeated.
func (s *Server) Close() error {
	s.sockets.Close()
	return nil
}
