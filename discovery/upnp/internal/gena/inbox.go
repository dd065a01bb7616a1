package gena

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"sync"

	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/fetch"
)

const maxConnections = 32

// facing returns our address that faces the device now.
func facing(ctx context.Context, device *url.URL) (netip.Addr, error) {
	// Connecting a UDP socket picks the route and sends nothing.
	route, err := new(net.Dialer).DialContext(ctx, "udp", net.JoinHostPort(device.Hostname(), cmp.Or(device.Port(), "80")))
	if err != nil {
		return netip.Addr{}, err
	}
	defer route.Close()
	return route.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap(), nil
}

// placeInbox opens an inbox on the address that faces the device, in place of
// one at any other, and reports whether it had to.
func (s *Subscription) placeInbox(ctx context.Context) (moved bool, _ error) {
	local, err := s.facing(ctx)
	if err != nil || local == s.local {
		return false, err
	}
	opened, err := s.listen(local)
	if err != nil {
		return false, err
	}
	s.inbox.close()
	s.inbox, s.local = opened, local
	return true, nil
}

// listen serves s on a free port of one address.
func (s *Subscription) listen(local netip.Addr) (inbox, error) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(local, 0)))
	if err != nil {
		return inbox{}, err
	}

	var running sync.WaitGroup
	table := conns.NewTable(maxConnections)
	server := &http.Server{
		Handler:        http.HandlerFunc(s.receive),
		ReadTimeout:    notifyTimeout,
		WriteTimeout:   notifyTimeout,
		IdleTimeout:    defaultLease,
		MaxHeaderBytes: maxReply,
		ErrorLog:       slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
		ConnState: func(c net.Conn, state http.ConnState) {
			if state == http.StateClosed {
				signal(s.hangUp)
			}
			table.Track(c, state)
		},
	}
	running.Go(func() { _ = server.Serve(listener) })

	at := listener.Addr().(*net.TCPAddr).AddrPort()
	return inbox{
		base: url.URL{Scheme: "http", Host: netip.AddrPortFrom(at.Addr().Unmap().WithZone(""), at.Port()).String()},
		close: func() {
			server.Close()
			running.Wait()
			table.Wait()
		},
	}, nil
}

// receive answers NOTIFY (UDA 1.1, Eventing).
func (s *Subscription) receive(w http.ResponseWriter, r *http.Request) {
	status := s.take(r)
	if status != http.StatusOK {
		w.Header().Set("Connection", "close") // a stranger holds no connection
	}
	if status == http.StatusMethodNotAllowed {
		w.Header().Set("Allow", methodNotify)
	}
	w.WriteHeader(status)
}

func (s *Subscription) take(r *http.Request) (status int) {
	nt, nts := r.Header.Get("NT"), r.Header.Get("NTS")
	s.mu.Lock()
	t := s.term
	ours := t != nil && r.URL.Path == t.path && r.Header.Get("SID") != "" && (t.sid == "" || t.sid == r.Header.Get("SID"))
	s.mu.Unlock()
	switch {
	case r.Method != methodNotify:
		return http.StatusMethodNotAllowed
	case nt == "" || nts == "":
		return http.StatusBadRequest
	case !ours || nt != typeEvent || nts != subtypeChange:
		return http.StatusPreconditionFailed
	}

	var e Event
	body, err := fetch.ReadAll(r.Body, maxBody)
	if err == nil {
		e.Values, err = Parse(body)
	}
	status = http.StatusOK
	if err != nil {
		e.Gap, e.Err, status = true, fmt.Errorf("unreadable event: %w", err), http.StatusBadRequest
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.term != t {
		return http.StatusPreconditionFailed
	}
	if t.place(&e, r.Header.Get("SEQ")) {
		signal(s.gap)
	}
	s.deliver(e)
	return status
}

// place notes in e how it follows the events before it, and reports whether
// a new subscription is needed to learn what was missed.
func (t *term) place(e *Event, header string) (stale bool) {
	n, err := strconv.ParseUint(header, 10, 32)
	e.Seq = uint32(n)
	switch {
	case !t.begun:
		t.begun = true
		e.Initial, e.Resubscribed = e.Seq == 0, t.again
		e.Gap = e.Gap || t.again || !e.Initial
		// A device that never starts at 0 is given one more try, not endless ones.
		stale = !e.Initial && !t.again
	case err == nil && e.Seq == nextSEQ(t.last):
	case err != nil || e.Seq == 0 || e.Seq == t.last || e.Seq-t.last > math.MaxInt32:
		e.OutOfOrder = true
		return false
	default:
		e.Gap, stale = true, true
	}
	t.last = e.Seq
	return stale
}
