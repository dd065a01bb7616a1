package cii

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"sync"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/subtrace"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	maxIgnored = 64 << 10 // bytes in a message from a companion
)

// Config sets up a [Server]. The zero value is ready to use.
type Config struct {
	// Access says who may connect. Default: anyone who addresses the TV by IP
	// address or as localhost.
	Access access.Policy
	// MaxConns is the most companions at once; one more gets 503, unless
	// another host has more than its share and must give way.
	// Default: 256, or fewer if the process is short of file descriptors.
	MaxConns int
	// Logger is told of refused connections. Default: no logging.
	Logger *slog.Logger
}

// A Server is the TV's end of CSS-CII: an [http.Handler] for any path. Its
// methods are safe for concurrent use.
type Server struct {
	handler http.Handler
	sockets *ws.Server

	mu     sync.Mutex
	state  State
	states stream.Hub[State]
}

// NewServer returns a server whose state is all null.
func NewServer(cfg Config) *Server {
	s := &Server{state: State{ProtocolVersion: ProtocolVersion}}
	s.sockets = ws.NewServer(ws.ServerConfig{
		Config:       ws.Config{MaxMessage: maxIgnored, Protocol: "cii", Logger: cfg.Logger},
		MaxConns:     cmp.Or(max(cfg.MaxConns, 0), conns.DVB.Limit()),
		ClosedStatus: http.StatusForbidden,
	})
	s.handler = cfg.Access.Wrap(http.HandlerFunc(s.accept))
	return s
}

// Set replaces the state with a copy of state, and tells each companion what
// changed. It never waits: a slow companion skips to the latest state. An
// invalid state is refused, and changes nothing.
//
// A TV has many addresses, so WCURL, TSURL and TEURL may leave out the host, as
// in "udp://:6677" and "/ts", or give a wildcard address. Each companion is
// then told the address that it reached.
//
// A ContentID without a ContentIDStatus is [Final].
func (s *Server) Set(state State) error {
	state.ProtocolVersion = cmp.Or(state.ProtocolVersion, ProtocolVersion)
	if state.ContentID != "" {
		state.ContentIDStatus = cmp.Or(state.ContentIDStatus, Final)
	}
	anywhere := route{base: url.URL{Scheme: "ws", Host: "localhost"}, ip: "localhost"}
	m, err := anywhere.complete(state).message()
	if err != nil {
		return err
	}
	if _, err := m.Marshal(); err != nil {
		return err
	}
	own, err := State{}.Apply(m)
	if err != nil {
		return err
	}
	own.WCURL, own.TSURL, own.TEURL = state.WCURL, state.TSURL, state.TEURL

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sockets.Closed() {
		return fmt.Errorf("cii: %w", net.ErrClosed)
	}
	s.state = own
	s.states.Send(own)
	return nil
}

// ServeHTTP serves one companion until it leaves or the server is closed.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.handler.ServeHTTP(w, r) }

// Close ends every connection with status 1001 and waits for them. Companions
// that come later get 403. It may be repeated, and always returns nil.
func (s *Server) Close() error {
	s.sockets.Close()
	return nil
}

func (s *Server) accept(w http.ResponseWriter, r *http.Request) {
	if slot := s.sockets.Accept(w, r); slot != nil {
		slot.Serve(func(conn *ws.Conn) { s.serve(r.Context(), conn, routeOf(r)) })
	}
}

// serve keeps a companion up to date until reading or writing fails.
func (s *Server) serve(ctx context.Context, conn *ws.Conn, rt route) {
	s.mu.Lock()
	states := s.states.Open(context.WithoutCancel(ctx), stream.Latest, s.state)
	s.mu.Unlock()
	defer conn.List(meter.Topics())()
	subtrace.Granted(ctx, "cii")

	var writing sync.WaitGroup
	defer writing.Wait()
	defer conn.Close(ws.GoingAway, "")
	defer states.Close()
	writing.Go(func() {
		defer conn.Close(ws.GoingAway, "")
		_ = tell(conn, rt, states) // any failure ends only this connection
	})
	for { // what a companion says is ignored, but its pongs must be read
		if _, _, err := conn.Read(); err != nil {
			return
		}
	}
}

// tell sends each state as its difference from what this companion last heard.
func tell(conn *ws.Conn, rt route, states *Stream[State]) error {
	var told Message
	for state := range states.All() {
		whole, err := rt.complete(state).message()
		if err != nil {
			return err
		}
		update := changes(told, whole)
		if len(update) == 0 {
			continue
		}
		data, err := json.Marshal(update) // Set has validated it
		if err != nil {
			return err
		}
		conn.Count(meter.Sent)
		conn.Account().Hold(data, 0) // if that cuts the companion off, Write fails
		err = conn.Write(ws.Text, data)
		conn.Account().Release(data, 0)
		if err != nil {
			return err
		}
		told = whole
	}
	return nil
}
