package app2app

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// handshakeTimeout bounds how long a handshake keeps its place in the lobby.
const handshakeTimeout = 5 * time.Second

// A Relay pairs WebSocket connections and passes messages between them. Its
// methods are safe for concurrent use.
type Relay struct {
	cfg     Config
	running sync.WaitGroup

	mu     sync.Mutex
	app    context.Context // lasts until the next Reset or Close
	endApp context.CancelFunc
	lobby  lobby
	conns  int
	closed bool
}

// NewRelay returns a relay that is ready to serve. Close it when done.
func NewRelay(cfg Config) *Relay {
	r := &Relay{cfg: cfg.withDefaults()}
	r.app, r.endApp = context.WithCancel(context.Background())
	return r
}

// Local returns the broadcaster application's side. Mount it as [Relay.Remote]
// says, at a path that is hard to guess. It answers 403 to any peer that is not
// on loopback.
func (r *Relay) Local() http.Handler {
	policy := access.Policy{Hosts: r.cfg.Access.Hosts, Authorize: func(req *http.Request) error {
		if !httpurl.Peer(req).IsLoopback() {
			return errors.New("the peer is not on loopback")
		}
		return nil
	}}
	return policy.Wrap(r.handler(local))
}

// Remote returns the companions' side. Mount it under any prefix with
// [http.StripPrefix]: the rest of the path, with the query, is the
// app-endpoint. An empty one is answered with 404, and one over 4,096 bytes
// with 414.
func (r *Relay) Remote() http.Handler { return r.cfg.Access.Wrap(r.handler(remote)) }

// Reset says that the broadcaster application has ended, as on a channel
// change. Every connection, paired or waiting, is closed with code 1001, and
// later ones are served as usual. Reset does not wait for the network.
func (r *Relay) Reset() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.endApp()
	r.lobby = lobby{}
	if !r.closed {
		r.app, r.endApp = context.WithCancel(context.Background())
	}
}

// Close closes every connection and waits for the relay's goroutines. Later
// requests are answered with 503. It may be repeated, and always returns nil.
func (r *Relay) Close() error {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	r.Reset()
	r.running.Wait()
	return nil
}

func (r *Relay) handler(s side) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		e := &end{side: s, endpoint: endpointOf(req.URL), host: httpurl.Peer(req), patience: r.cfg.KeepAlive}
		switch n := len(e.endpoint.String()); {
		case n == 0:
			http.Error(w, "append an app-endpoint to this URL", http.StatusNotFound)
		case n > maxEndpoint:
			http.Error(w, fmt.Sprintf("the app-endpoint exceeds %d bytes", maxEndpoint), http.StatusRequestURITooLong)
		default:
			r.accept(w, req, e)
		}
	}
}

func (r *Relay) accept(w http.ResponseWriter, req *http.Request, e *end) {
	log := r.cfg.Logger.With("side", e.side.String(), "endpoint", e.endpoint.String(), "peer", req.RemoteAddr)
	app, err := r.admit(e)
	if err != nil {
		log.Warn("app-to-app connection refused", "err", err)
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}

	// The upgrade clears these deadlines; a writer without them is served too.
	control, deadline := http.NewResponseController(w), time.Now().Add(handshakeTimeout)
	_ = control.SetReadDeadline(deadline)
	_ = control.SetWriteDeadline(deadline)
	conn, err := ws.Accept(w, req, &ws.Config{MaxMessage: r.cfg.MaxMessage, KeepAlive: r.cfg.KeepAlive})
	if err != nil {
		log.Debug("app-to-app handshake failed", "err", err)
		r.rematch(e, r.lobby.remove)
		r.release()
		return
	}
	r.rematch(e, func(e *end) {
		e.conn = conn
		r.dismiss(e)
	})

	go func() {
		defer r.release()
		defer context.AfterFunc(app, func() { conn.Close(ws.GoingAway, "the application ended") })()
		err := e.forward()
		r.rematch(e, r.lobby.remove)
		e.hangUp(err)
		log.Debug("app-to-app connection closed", "cause", err)
	}()
}

// admit gives e a place in the lobby, and returns the context of the
// application that it belongs to. Unless it fails, release must follow.
func (r *Relay) admit(e *end) (context.Context, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.closed:
		return nil, errors.New("the relay is closed")
	case r.conns >= r.cfg.MaxConns:
		return nil, fmt.Errorf("the relay has %d connections already", r.conns)
	case len(r.lobby[e.side]) >= r.cfg.MaxWaiting && !r.lobby.hasPartner(e):
		loser := r.lobby.surplus(e)
		if loser == nil {
			return nil, fmt.Errorf("%d connections are waiting already", len(r.lobby[e.side]))
		}
		r.lobby.remove(loser)
		loser.ousted = true
		r.dismiss(loser)
	}
	r.lobby.add(e)
	r.conns++
	r.running.Add(1)
	return r.app, nil
}

// dismiss closes e if it has been ousted and its handshake is over, whichever
// came last. The caller holds the lock.
func (r *Relay) dismiss(e *end) {
	if e.ousted && e.conn != nil {
		r.running.Go(func() { e.conn.Close(ws.TryAgainLater, conns.Reason) })
	}
}

func (r *Relay) release() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.conns--
	r.running.Done()
}

// rematch changes e under the lock, then makes the pairs that this allows.
func (r *Relay) rematch(e *end, change func(*end)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(e)
	for {
		ends, ok := r.lobby.takePair(e.endpoint)
		if !ok {
			return
		}
		r.running.Go(newPair(ends).greet)
	}
}
