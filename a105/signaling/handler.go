package signaling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/redact"
)

// An Instance is one version of one table, and the time that it is in effect.
type Instance struct {
	Table Table // a kind of table, not a set

	// These say what the table describes. A zero one matches every query.
	Channel Channel
	Service ServiceID
	ETMID   uint32

	From  time.Time // when it takes effect
	Until time.Time // when it is replaced or withdrawn; zero if that is not known

	Sections [][]byte // in order, each as it would be broadcast
}

// HandlerConfig configures [NewHandler].
type HandlerConfig struct {
	// Source returns the instances that may answer a query, whose Duration is
	// never zero. It may return more, even all that it has, in any order. It is
	// called concurrently, and its result is not modified. Default: no tables.
	Source func(context.Context, Query) ([]Instance, error)

	// DefaultDuration is covered when a query names no duration. Default: 3 hours.
	DefaultDuration time.Duration

	// MaxDuration is the most that one response covers. Default: 16 days.
	MaxDuration time.Duration

	// Logger is told why a request failed with status 500. Default: none.
	Logger *slog.Logger
}

// NewHandler returns the Signaling Server of one broadcast stream (A/105 15.1),
// which answers at any path. The durations of cfg must be whole minutes.
func NewHandler(cfg HandlerConfig) (http.Handler, error) {
	cfg.DefaultDuration = cmp.Or(cfg.DefaultDuration, 3*time.Hour)
	cfg.MaxDuration = cmp.Or(cfg.MaxDuration, 16*24*time.Hour)
	cfg.Logger = redact.Logger(cfg.Logger)
	if err := errors.Join(checkMinutes(cfg.DefaultDuration), checkMinutes(cfg.MaxDuration)); err != nil {
		return nil, fmt.Errorf("signaling: DefaultDuration or MaxDuration: %w", err)
	}
	if cfg.Source == nil {
		cfg.Source = func(context.Context, Query) ([]Instance, error) { return nil, nil }
	}
	return &handler{cfg}, nil
}

type handler struct{ cfg HandlerConfig }

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Connection", "close") // A/105 15.1.2
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "signaling: only GET and HEAD are allowed", http.StatusMethodNotAllowed)
		return
	}
	q, err := parseQuery(r.URL.RawQuery)
	if err != nil {
		http.Error(w, "signaling: "+err.Error(), http.StatusBadRequest)
		return
	}
	body, err := h.answer(r.Context(), q)
	if err != nil {
		h.cfg.Logger.ErrorContext(r.Context(), "signaling: cannot answer", "table", q.Table, "err", err)
		http.Error(w, "signaling: the tables are not available", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body) // a receiver that has gone will ask again
}

func (h *handler) answer(ctx context.Context, q Query) ([]byte, error) {
	q.Duration = min(cmp.Or(q.Duration, h.cfg.DefaultDuration), h.cfg.MaxDuration)
	all, err := h.cfg.Source(ctx, q)
	if err != nil {
		return nil, err
	}
	var chosen []Instance
	for _, in := range all {
		if len(in.Table.kinds()) != 1 {
			return nil, fmt.Errorf("an instance has the Table %q, which is not a kind of table", in.Table)
		}
		if q.names(in) && q.spans(in) {
			chosen = append(chosen, in)
		}
	}
	slices.SortStableFunc(chosen, func(a, b Instance) int { return a.From.Compare(b.From) })

	response := Response{Duration: q.Duration}
	seen := make(map[string]bool)
	for _, in := range chosen {
		for _, data := range in.Sections {
			if !seen[string(data)] {
				seen[string(data)] = true
				response.Sections = append(response.Sections, Section{in.From, data})
			}
		}
	}
	return response.Marshal()
}

// names reports whether in is of a table that q asks for.
func (q Query) names(in Instance) bool {
	return slices.Contains(q.Table.kinds(), in.Table) &&
		agree(q.Channel, in.Channel) && agree(q.Service, in.Service) && agree(q.ETMID, in.ETMID)
}

func agree[T comparable](a, b T) bool {
	var all T
	return a == b || a == all || b == all
}

// spans reports whether in belongs to q's interval. The interval includes its
// start and excludes its end, so that successive updates give each instance once.
func (q Query) spans(in Instance) bool {
	if in.From.Before(q.Start) {
		return !q.Update && (in.Until.IsZero() || in.Until.After(q.Start))
	}
	return in.From.Before(q.Start.Add(q.Duration))
}
