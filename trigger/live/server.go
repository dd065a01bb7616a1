package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
)

// Config configures a [Server].
type Config struct {
	// Feed is the source of triggers. It is required: see [NewMemoryFeed].
	Feed Feed

	// Mode is the way of delivery. Default Streaming.
	Mode Mode

	// PollPeriod is the period of ShortPolling, from 1 to 255 whole seconds. It
	// should match the TPT's. Default 5 s.
	PollPeriod time.Duration

	// DecimalMediaTime reads the mt term as decimal. Default hexadecimal.
	DecimalMediaTime bool

	// MaxRequests is how many requests are served at once. Others get status
	// 503. Default 65,536.
	MaxRequests int

	// Logger is told of the feed's failures. Default none.
	Logger *slog.Logger
}

// A Server is an Activation Trigger Server: an [http.Handler] that answers on
// whatever path it is given.
type Server struct {
	cfg   Config
	mode  string // the value of modeHeader
	lines formatter

	life     lifetime.Group
	requests chan struct{} // a semaphore with one slot for each open request
}

// NewServer returns a server of cfg.Feed.
func NewServer(cfg Config) (*Server, error) {
	cfg.PollPeriod = cmp.Or(cfg.PollPeriod, defaultPollPeriod)
	cfg.MaxRequests = cmp.Or(cfg.MaxRequests, 1<<16)
	cfg.Logger = redact.Logger(cfg.Logger)
	switch {
	case cfg.Feed == nil:
		return nil, errors.New("live: Config.Feed is nil")
	case cfg.Mode < Streaming || cfg.Mode > ShortPolling:
		return nil, fmt.Errorf("live: Config.Mode: unknown %v", cfg.Mode)
	case cfg.PollPeriod < 0 || cfg.PollPeriod > maxPollPeriod || cfg.PollPeriod%time.Second != 0:
		return nil, fmt.Errorf("live: Config.PollPeriod: %v is not 1 to 255 whole seconds", cfg.PollPeriod)
	case cfg.MaxRequests < 0:
		return nil, errors.New("live: Config.MaxRequests is negative")
	}
	s := &Server{cfg: cfg, mode: cfg.Mode.String(), requests: make(chan struct{}, cfg.MaxRequests)}
	if cfg.Mode == ShortPolling {
		s.mode += fmt.Sprintf(" %d", cfg.PollPeriod/time.Second)
	}
	return s, nil
}

// Close ends every response and waits for them. Later requests get status 503.
// Call it before [http.Server.Shutdown], which would wait for the receivers.
func (s *Server) Close() error {
	s.life.Close()
	return nil
}

// ServeHTTP answers a receiver's request for triggers.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header()[modeHeader] = []string{s.mode} // Set would change the standard's capitals.
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	if r.Method != http.MethodGet {
		w.Header().Set("Allow", http.MethodGet)
		http.Error(w, "only GET is allowed", http.StatusMethodNotAllowed)
		return
	}
	d, err := s.newDelivery(w, r)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	err = s.life.Do(r.Context(), func(ctx context.Context) error {
		s.deliver(ctx, d)
		return nil
	})
	if err != nil || !d.begun {
		unavailable(w)
	}
}

// deliver runs d, unless MaxRequests are open already.
func (s *Server) deliver(ctx context.Context, d *delivery) {
	select {
	case s.requests <- struct{}{}:
		defer func() { <-s.requests }()
	default:
		return
	}
	if err := d.run(ctx); err != nil && ctx.Err() == nil {
		s.cfg.Logger.Warn("live: the feed failed", "err", err)
	}
}

func (s *Server) newDelivery(w http.ResponseWriter, r *http.Request) (*delivery, error) {
	d := &delivery{cfg: &s.cfg, lines: &s.lines, w: w, receiver: position{at: time.Now()}}
	if query := r.URL.Query(); query.Has("mt") {
		base := radix(s.cfg.DecimalMediaTime)
		ms, err := strconv.ParseUint(query.Get("mt"), base, 32)
		if err != nil {
			return nil, fmt.Errorf("mt is not 32 bits of milliseconds in base %d", base)
		}
		d.receiver.mediaTime, d.receiver.known = time.Duration(ms)*time.Millisecond, true
	}
	text := r.Header.Get(cursorHeader)
	d.wantsCursor = text != ""
	d.cursor, d.resumes = parseCursor(text)
	if d.wantsCursor && !d.resumes && text != noCursor {
		return nil, errors.New(cursorHeader + " is not a cursor")
	}
	return d, nil
}

func unavailable(w http.ResponseWriter) {
	w.Header().Set("Retry-After", "1")
	http.Error(w, "triggers are not available now", http.StatusServiceUnavailable)
}
