package acr

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/stream"
)

const (
	sessionHeader = "Acr-Session"
	clockHeader   = "Acr-Clock"
	basesHeader   = "Acr-Time-Bases"
	heartbeat     = 15 * time.Second
)

var errFull = errors.New("too many open requests")

// A Recognizer matches fingerprints or watermark codes to frames.
type Recognizer interface {
	// Recognize returns the frame that has the signature, or the zero Frame if
	// none does. It is called concurrently.
	Recognize(ctx context.Context, signature []byte) (Frame, error)
}

// ServerConfig configures a [Server].
type ServerConfig struct {
	Ingest     *Ingest    // required; servers may share one
	Recognizer Recognizer // required

	// MaxRequests bounds the open requests, of which each event-driven receiver
	// keeps one. Default: 16,384.
	MaxRequests int

	// Logger is told of the Recognizer's failures. Default: none.
	Logger *slog.Logger
}

// A Server is an ACR server of both the request/response and the event-driven
// model (A/105 14.2.3). It is an [http.Handler] for one URL, at any path.
type Server struct {
	cfg      ServerConfig
	life     lifetime.Group
	requests chan struct{} // a semaphore with one slot for each open request

	mu       sync.Mutex
	sessions map[string]*session
}

// NewServer returns a Server. Close it before shutting down its HTTP server,
// which would otherwise wait for the event-driven receivers.
func NewServer(cfg ServerConfig) (*Server, error) {
	if cfg.Ingest == nil || cfg.Recognizer == nil {
		return nil, errors.New("acr: a server needs an Ingest and a Recognizer")
	}
	cfg.MaxRequests = cmp.Or(max(cfg.MaxRequests, 0), 1<<14)
	cfg.Logger = redact.Logger(cfg.Logger)
	return &Server{cfg: cfg, requests: make(chan struct{}, cfg.MaxRequests), sessions: map[string]*session{}}, nil
}

// Close ends the open requests and waits for them. Later ones get status 503.
// It may be repeated, and always returns nil.
func (s *Server) Close() error {
	s.life.Close()
	return nil
}

// ServeHTTP takes a signature by POST, and opens an event stream by GET.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := s.life.Do(r.Context(), func(ctx context.Context) error {
		select {
		case s.requests <- struct{}{}:
			defer func() { <-s.requests }()
			s.serve(ctx, w, r)
			return nil
		default:
			return errFull
		}
	})
	if err != nil {
		http.Error(w, "the server is full or closed", http.StatusServiceUnavailable)
	}
}

func (s *Server) serve(ctx context.Context, w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	switch r.Method {
	case http.MethodPost:
		s.serveSignature(ctx, w, r)
	case http.MethodGet:
		s.serveEvents(ctx, w, r)
	default:
		w.Header().Set("Allow", "GET, POST")
		http.Error(w, "use GET or POST", http.StatusMethodNotAllowed)
	}
}

func (s *Server) serveSignature(ctx context.Context, w http.ResponseWriter, r *http.Request) {
	// This fails if the writer has no deadlines. The HTTP server's own then apply.
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(fetch.Timeout))
	signature, err := fetch.ReadAll(r.Body, maxSignature)
	if errors.Is(err, fetch.ErrTooLarge) {
		http.Error(w, "the signature is larger than 1 MiB", http.StatusRequestEntityTooLarge)
		return
	}
	if err != nil || len(signature) == 0 {
		http.Error(w, "the signature is missing or cut short", http.StatusBadRequest)
		return
	}

	var receiver *session
	var at time.Duration
	if id := r.Header.Get(sessionHeader); id != "" {
		if at, err = parseClock(r.Header.Get(clockHeader)); err != nil {
			http.Error(w, clockHeader+" must be a count of milliseconds", http.StatusBadRequest)
			return
		}
		s.mu.Lock()
		receiver = s.sessions[id]
		s.mu.Unlock()
		if receiver == nil {
			http.Error(w, "no such session", http.StatusNotFound)
			return
		}
	}

	frame, err := s.cfg.Recognizer.Recognize(ctx, signature)
	switch {
	case err != nil:
		s.cfg.Logger.Error("acr: recognition failed", "err", err)
		http.Error(w, "recognition failed", http.StatusInternalServerError)
	case receiver != nil:
		s.cfg.Ingest.submit(receiver, frame, at)
		w.WriteHeader(http.StatusNoContent)
	default:
		_ = writeLine(w, s.cfg.Ingest.Record(frame).String()) // a write fails only if the receiver has gone
	}
}

func (s *Server) serveEvents(ctx context.Context, w http.ResponseWriter, r *http.Request) {
	lines, sink := stream.New[string](ctx, maxQueued, nil)
	defer lines.Close()
	id := rand.Text()
	defer s.register(id, &session{out: sink, allBases: r.Header.Get(basesHeader) == "all"})()

	w.Header().Set(sessionHeader, id)
	for line := ""; writeLine(w, line) == nil; {
		wait, cancel := context.WithTimeout(ctx, heartbeat)
		var err error
		line, err = lines.Next(wait) // an empty line is the heartbeat
		cancel()
		if ctx.Err() != nil || err != nil && !errors.Is(err, context.DeadlineExceeded) {
			return
		}
	}
}

// register lets signatures and late activations reach a session, until undo.
func (s *Server) register(id string, receiver *session) (undo func()) {
	in := s.cfg.Ingest
	s.mu.Lock()
	s.sessions[id] = receiver
	s.mu.Unlock()
	in.mu.Lock()
	in.sessions[receiver] = true
	in.mu.Unlock()
	return func() {
		s.mu.Lock()
		delete(s.sessions, id)
		s.mu.Unlock()
		in.mu.Lock()
		delete(in.sessions, receiver)
		in.mu.Unlock()
	}
}

func writeLine(w http.ResponseWriter, line string) error {
	rc := http.NewResponseController(w)
	_ = rc.SetWriteDeadline(time.Now().Add(fetch.Timeout))
	defer func() { _ = rc.SetWriteDeadline(time.Time{}) }()
	if _, err := io.WriteString(w, line+"\n"); err != nil {
		return err
	}
	return rc.Flush()
}

// parseClock reads a receiver's clock: milliseconds from an origin of its own.
func parseClock(text string) (time.Duration, error) {
	ms, err := strconv.ParseInt(text, 10, 43) // 43 bits, so that the difference of two fits a Duration
	return time.Duration(ms) * time.Millisecond, err
}
