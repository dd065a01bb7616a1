package app2app

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// A Relay pairs WebSocket connections and passes messages between them. Its
// methods are safe for concurrent use.
type Relay struct {
	cfg     Config
	sockets *ws.Server
	sending sync.WaitGroup // greetings and dismissals, begun only while a slot is held

	mu     sync.Mutex
	app    context.Context // lasts until the next Reset
	endApp context.CancelFunc
	lobby  lobby
}

// NewRelay returns a relay that is ready to serve. Close it when done.
func NewRelay(cfg Config) *Relay {
	r := &Relay{cfg: cfg.withDefaults()}
	r.sockets = ws.NewServer(ws.ServerConfig{
		Config:   ws.Config{MaxMessage: r.cfg.MaxMessage, KeepAlive: r.cfg.KeepAlive, Protocol: "app2app", Logger: r.cfg.Logger},
		MaxConns: r.cfg.MaxConns,
		// The TV holds one end of every pair, so it would always be the host with
		// the most, and each newcomer would end some other companion's pair.
		KeepLoopback: true,
	})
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
// with 414. An [http.ServeMux] redirects a path that holds "//" or a dot segment,
// so call the handler ahead of any mux, with a prefix that has no final slash.
func (r *Relay) Remote() http.Handler { return r.cfg.Access.Wrap(r.handler(remote)) }

// Reset says that the broadcaster application has ended, as on a channel
// change. Every connection, paired or waiting, is closed with code 1001, and
// later ones are served as usual. Reset does not wait for the network.
func (r *Relay) Reset() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.endApp()
	r.lobby = lobby{}
	r.app, r.endApp = context.WithCancel(context.Background())
}

// Close closes every connection and waits for the relay's goroutines. Later
// requests are answered with 503. It may be repeated, and always returns nil.
func (r *Relay) Close() error {
	r.sockets.Close()
	r.sending.Wait()
	return nil
}

func (r *Relay) handler(s side) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		e := &end{side: s, endpoint: endpointOf(req.URL), host: httpurl.Peer(req), sendTimeout: r.cfg.KeepAlive}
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
	slot := r.sockets.Reserve(w, req)
	if slot == nil {
		return
	}
	app, err := r.enterLobby(e)
	if err != nil {
		slot.Release()
		r.sockets.Refuse(w, req, http.StatusServiceUnavailable, err.Error())
		return
	}
	if !slot.Upgrade(w, req) {
		r.rematch(e, r.lobby.remove)
		slot.Release()
		return
	}
	r.rematch(e, func(e *end) {
		e.conn = slot.Conn
		r.dismiss(e)
	})

	name, _, _ := strings.Cut(e.endpoint.String(), "?") // a query may hold a credential
	peer := req.RemoteAddr
	go slot.Serve(func(conn *ws.Conn) {
		defer context.AfterFunc(app, func() { conn.Close(ws.GoingAway, "the application ended") })()
		if e.side == remote {
			defer conn.List(meter.Topics(name))()
		}
		err := e.forward()
		r.rematch(e, r.lobby.remove)
		e.hangUp(err)
		r.cfg.Logger.Debug("app-to-app connection closed", "side", e.side.String(), "endpoint", name, "peer", peer, "err", err)
	})
}

// enterLobby adds e to the lobby, and returns the context of the application
// that it belongs to.
func (r *Relay) enterLobby(e *end) (context.Context, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.lobby[e.side]) >= r.cfg.MaxWaiting && !r.lobby.hasPartner(e) {
		loser := r.lobby.surplus(e)
		if loser == nil {
			return nil, fmt.Errorf("%d connections are waiting already", len(r.lobby[e.side]))
		}
		r.lobby.remove(loser)
		loser.evicted = true
		r.dismiss(loser)
	}
	r.lobby.add(e)
	return r.app, nil
}

// dismiss closes e if it has been evicted from the lobby and its handshake is
// over. It is called after each, since either may come first. The caller holds the lock.
func (r *Relay) dismiss(e *end) {
	if e.evicted && e.conn != nil {
		r.sending.Go(func() { e.conn.Close(ws.TryAgainLater, conns.Reason) })
	}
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
		r.sending.Go(newPair(ends).greet)
	}
}
