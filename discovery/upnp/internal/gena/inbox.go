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
	"github.com/secondscreen/secondscreen/internal/netif"
)

const maxConnections = 32

// localAddrFor returns the address of stack from which the device is reached.
func localAddrFor(ctx context.Context, stack netif.Stack, device *url.URL) (netip.Addr, error) {
	// Connecting a UDP socket picks the route and sends nothing.
	route, err := stack.DialContext(ctx, "udp", net.JoinHostPort(device.Hostname(), cmp.Or(device.Port(), "80")))
	if err != nil {
		return netip.Addr{}, err
	}
	defer route.Close()
	local, err := netip.ParseAddrPort(route.LocalAddr().String())
	return local.Addr().Unmap(), err
}

// updateInbox makes sure that the inbox is on the address from which the device
// is reached now, and reports whether it had to open a new one.
func (s *Subscription) updateInbox(ctx context.Context) (moved bool, _ error) {
	local, err := s.localAddr(ctx)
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
	listener, err := s.stack.Listen("tcp", netip.AddrPortFrom(local, 0).String())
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

	at, _ := netip.ParseAddrPort(listener.Addr().String()) // a TCP listener has one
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
	if t.checkSequence(&e, r.Header.Get("SEQ")) {
		signal(s.gap)
	}
	s.deliver(e)
	return status
}

// checkSequence notes in e how its SEQ follows those before it, and reports
// whether a new subscription is needed to learn what was missed.
func (t *term) checkSequence(e *Event, header string) (stale bool) {
	n, err := strconv.ParseUint(header, 10, 32)
	e.Seq = uint32(n)
	switch {
	case !t.begun:
		t.begun = true
		e.Initial, e.Resubscribed = e.Seq == 0, t.replacement
		e.Gap = e.Gap || t.replacement || !e.Initial
		// A device that never starts at 0 is given one more try, not endless ones.
		stale = !e.Initial && !t.replacement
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
