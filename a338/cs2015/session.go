package cs2015

import (
	"errors"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// timelineInterval is how often subscribers hear the position during play.
const timelineInterval = time.Second

// A session is the TV's end of the steps in 5.6.1.5, for one companion. It runs
// on one goroutine and always writes the newest state, so it needs no queue,
// and a slow companion delays only itself.
type session struct {
	*socket
	server *Server
	base   *url.URL // of relative locations

	mu     sync.Mutex // held to change leases, and to read them from another goroutine
	leases map[string]*lease

	handshake *http.Request
	rpc       *bridge // nil until the companion sends JSON-RPC
}

// A lease is a subscription to one service.
type lease struct {
	ends systime.Instant
	told any // what the companion last heard; nil at first
}

func (s *Server) acceptSubscriber(w http.ResponseWriter, r *http.Request) {
	base, handshake := mediaBase(r), r.Clone(r.Context())
	s.accept(w, r, func(sock *socket) ws.Code {
		ses := session{socket: sock, server: s, base: base, leases: make(map[string]*lease), handshake: handshake}
		defer sock.conn.List(ses.subscriptions)()
		ses.run()
		if ses.rpc != nil {
			ses.rpc.close()
		}
		return ws.GoingAway
	})
}

// run returns when the connection ends.
func (s *session) run() {
	var tick <-chan time.Time
	for {
		v, p := s.server.latest(), s.server.tv.Playback()
		if tick == nil && s.lease(serviceTimeline) != nil && p.State == a338.Playing {
			tick = time.After(timelineInterval)
		}
		err := errors.Join(
			s.notify(serviceIdentity, v.showing, func() any { return v.notification(p, s.base) }),
			s.notify(servicePlayback, playbackOf(p), func() any { return playbackOf(p) }),
			s.notify(serviceTimeline, p.Position, func() any { return timelineOf(p) }),
		)
		if err != nil {
			return
		}
		select {
		case data, open := <-s.in:
			if !open || s.answer(data) != nil {
				return
			}
		case <-v.stale:
		case <-tick:
			tick = nil
		}
	}
}

// lease returns the subscription to a service, unless there is none in force.
func (s *session) lease(service string) *lease {
	if l := s.leases[service]; l != nil && systime.Until(l.ends) > 0 {
		return l
	}
	return nil
}

// subscriptions returns the services whose leases are in force.
func (s *session) subscriptions() (services []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for service := range s.leases {
		if s.lease(service) != nil {
			services = append(services, service)
		}
	}
	return services
}

// notify sends a subscriber the body, unless it has heard of this state.
func (s *session) notify(service string, state any, body func() any) error {
	l := s.lease(service)
	if l == nil || reflect.DeepEqual(l.told, state) {
		return nil
	}
	l.told = state
	s.conn.Count(meter.Sent)
	return s.write(message{Version: version, Service: service}, body())
}

// answer handles one message. Those that are neither JSON-RPC nor requests for a
// known service are ignored, as Table 5.3 asks.
func (s *session) answer(data []byte) error {
	req, err := parseMessage(data)
	if err != nil && (s.rpc != nil || isJSONRPC(data)) {
		return s.passToDevice(data)
	}
	if err != nil ||
		!slices.Contains([]string{serviceIdentity, servicePlayback, serviceTimeline}, req.Service) ||
		!slices.Contains([]string{typeSubscribe, typeRenew, typeCancel}, req.Type) {
		s.server.cfg.Logger.Debug("message ignored", "service", req.Service, "type", req.Type, "err", err)
		return nil
	}
	code, granted := s.apply(req)
	if code == http.StatusOK && req.Type == typeSubscribe {
		s.server.refresh()
	}
	reply := message{Version: version, Service: req.Service, Type: req.Type + typeResponse, Code: code}
	if req.Type != typeCancel {
		reply.Duration = &granted
	}
	return s.write(reply, nil)
}

// passToDevice hands a JSON-RPC message to the device, which answers it.
func (s *session) passToDevice(data []byte) (err error) {
	if s.rpc == nil {
		if s.rpc, err = openBridge(s.server.tv, s.handshake, s.conn); err != nil {
			s.close(ws.TryAgainLater) // The device is full or closed.
			return err
		}
	}
	return s.rpc.device.Write(ws.Text, data)
}

// apply carries out a request, and returns its status and the seconds granted.
func (s *session) apply(req message) (code int, granted seconds) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.lease(req.Service)
	switch {
	case req.Version != 0 && req.Version>>minorBits != version>>minorBits:
		return http.StatusHTTPVersionNotSupported, 0
	case req.Type != typeSubscribe && l == nil:
		return http.StatusNotFound, 0
	case req.Type == typeCancel:
		delete(s.leases, req.Service)
		return http.StatusOK, 0
	case req.Duration == nil || *req.Duration == 0:
		return http.StatusBadRequest, 0
	case req.Type == typeSubscribe:
		l = new(lease)
		s.leases[req.Service] = l
	}
	granted = min(*req.Duration, toSeconds(s.server.cfg.MaxLease))
	l.ends = systime.Now().Add(granted.duration())
	return http.StatusOK, granted
}
