package cii

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"sync"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	defaultMaxConns = 256
	maxIgnored      = 64 << 10 // bytes in a message from a companion
)

// Config sets up a [Server]. The zero value is ready to use.
type Config struct {
	// Access says who may connect. Default: anyone who addresses the TV by IP
	// address or as localhost.
	Access access.Policy
	// MaxConns is the most companions at once; one more gets 503, unless
	// another host has more than its share and must give way. Default: 256.
	MaxConns int
}

// A Server is the TV's end of CSS-CII: an [http.Handler] for any path. Its
// methods are safe for concurrent use.
type Server struct {
	handler  http.Handler
	maxConns int
	places   conns.Places
	ctx      context.Context // ends at Close
	cancel   context.CancelFunc
	serving  sync.WaitGroup

	mu     sync.Mutex
	state  State
	states stream.Hub[State]
}

// NewServer returns a server whose state is all null.
func NewServer(cfg Config) *Server {
	s := &Server{
		maxConns: cmp.Or(max(cfg.MaxConns, 0), defaultMaxConns),
		state:    State{ProtocolVersion: ProtocolVersion},
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.handler = cfg.Access.Wrap(http.HandlerFunc(s.serve))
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
	if s.ctx.Err() != nil {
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
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	s.serving.Wait()
	return nil
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	place, states, refusal := s.admit(r)
	if place == nil {
		http.Error(w, http.StatusText(refusal), refusal)
		return
	}
	defer s.serving.Done()
	defer place.Leave()
	defer states.Close()
	conn, err := ws.Accept(w, r, &ws.Config{MaxMessage: maxIgnored})
	if err != nil {
		return // Accept has answered
	}
	place.OnLoss(func() { conn.Close(ws.TryAgainLater, conns.Reason) })
	ctx, hangUp := context.WithCancel(s.ctx)
	defer hangUp()
	var wg sync.WaitGroup
	wg.Go(func() {
		defer hangUp()
		for { // what a companion says is ignored, but its pongs must be read
			if _, _, err := conn.Read(); err != nil {
				return
			}
		}
	})
	wg.Go(func() {
		defer hangUp()
		_ = tell(ctx, conn, routeOf(r), states) // any failure ends only this connection
	})
	<-ctx.Done()
	conn.Close(ws.GoingAway, "")
	wg.Wait()
}

// admit takes a place for a companion, or returns the status that refuses it.
func (s *Server) admit(r *http.Request) (*conns.Place, *Stream[State], int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return nil, nil, http.StatusForbidden
	}
	place := s.places.Take(httpurl.Peer(r), s.maxConns)
	if place == nil {
		return nil, nil, http.StatusServiceUnavailable
	}
	s.serving.Add(1)
	return place, s.states.Open(context.Background(), stream.Latest, s.state), 0
}

// tell sends each state as its difference from what this companion last heard.
func tell(ctx context.Context, conn *ws.Conn, rt route, states *Stream[State]) error {
	var told Message
	for {
		state, err := states.Next(ctx)
		if err != nil {
			return err
		}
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
		if err := conn.Write(ws.Text, data); err != nil {
			return err
		}
		told = whole
	}
}
