package access

import (
	"bufio"
	"context"
	"errors"
	"net"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/internal/gated"
)

// admittedKey marks the context of a request that a gate has admitted.
type admittedKey struct{ gate *Gate }

// serveHTTP applies p.Authorize and then the gate, so that the viewer is never
// asked about a request that Authorize refuses.
func (g *Gate) serveHTTP(w http.ResponseWriter, r *http.Request, p Policy, next http.Handler) {
	if r.Context().Value(admittedKey{g}) != nil { // by an outer handler
		if p.authorize(w, r) {
			next.ServeHTTP(w, r)
		}
		return
	}
	d, unidentified := identify(r)
	wasAllowed := g.WhileAllowed(d.ID).Err() == nil
	if wasAllowed {
		r = r.WithContext(context.WithValue(r.Context(), deviceKey{}, d.ID))
	}
	if !p.authorize(w, r) {
		return
	}
	if !wasAllowed && gated.IsDiscovery(next, r) {
		next.ServeHTTP(w, r)
		return
	}
	if unidentified != nil {
		http.Error(w, unidentified.Error(), http.StatusBadRequest)
		return
	}
	allowed, err := g.admit(d)
	if err == nil && !wasAllowed {
		// The viewer answered just now. Authorize saw no DeviceID, so the device
		// must ask once more.
		err = ErrPending
	}
	if errors.Is(err, errFull) {
		g.cfg.Logger.Warn("access: a device was refused without asking", "device", d.ID, "err", err)
	}
	if err != nil {
		refuse(w, r, err)
		return
	}
	serveWhileAllowed(allowed, w, r.WithContext(context.WithValue(r.Context(), admittedKey{g}, true)), next)
}

// serveWhileAllowed passes r to next, and breaks the exchange off if allowed ends.
func serveWhileAllowed(allowed context.Context, w http.ResponseWriter, r *http.Request, next http.Handler) {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	interrupted := make(chan struct{})
	stop := context.AfterFunc(allowed, func() {
		defer close(interrupted)
		// A deadline in the past wakes a handler that waits for the peer.
		control, past := http.NewResponseController(w), time.Unix(1, 0)
		_ = control.SetReadDeadline(past)
		_ = control.SetWriteDeadline(past)
		cancel()
	})
	defer func() {
		if !stop() {
			<-interrupted // w must not be used after the handler returns
		}
	}()
	out := &revocableWriter{ResponseWriter: w, allowed: allowed}
	next.ServeHTTP(out, r.WithContext(ctx))
	if allowed.Err() != nil && !out.hijacked {
		panic(http.ErrAbortHandler) // or the peer might take half a response for a whole one
	}
}

// A revocableWriter writes nothing once allowed has ended. A connection that is
// hijacked from it, as every WebSocket is, then closes.
type revocableWriter struct {
	http.ResponseWriter
	allowed  context.Context
	hijacked bool
}

func (w *revocableWriter) Write(p []byte) (int, error) {
	if w.allowed.Err() != nil {
		return 0, ErrRefused
	}
	return w.ResponseWriter.Write(p)
}

func (w *revocableWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, rw, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err != nil {
		return nil, nil, err
	}
	w.hijacked = true
	conn = gated.Conn(w.allowed, conn)
	_ = rw.Flush() // if the socket is broken, the next write says so
	rw.Writer.Reset(conn)
	return conn, rw, nil
}

// Flush is for handlers that assert [http.Flusher].
func (w *revocableWriter) Flush() { _ = w.FlushError() }

// FlushError and Unwrap are for [http.ResponseController].
func (w *revocableWriter) FlushError() error {
	return http.NewResponseController(w.ResponseWriter).Flush()
}

func (w *revocableWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
