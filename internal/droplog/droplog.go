// Package droplog says why something from the network was dropped, at a rate
// that no sender can raise.
package droplog

import (
	"context"
	"log/slog"
	"net/netip"
	"sync"
	"time"
)

const (
	period = time.Minute

	// maxLines is how many senders are named for one reason in one period. Each
	// reason has its own allowance, so that a flood of one kind hides no other.
	maxLines = 16
)

// A Log writes one line a minute for each reason and sender, and for at most 16
// senders a reason. It is safe for concurrent use.
type Log struct {
	Logger *slog.Logger

	mu      sync.Mutex
	since   time.Time // when the period began
	written []line    // in this period
}

type line struct {
	reason string
	from   netip.Addr
}

// Drop logs reason, which must be a constant, with the sender and args. It runs
// the Logger's handler, so the caller must hold no lock.
func (l *Log) Drop(level slog.Level, reason string, from netip.Addr, args ...any) {
	l.About(from).Log(context.Background(), level, reason, args...)
}

// About returns a logger for lines about one sender. Each message is a reason.
func (l *Log) About(from netip.Addr) *slog.Logger {
	return slog.New(&handler{l.Logger.Handler(), l, from})
}

type handler struct {
	slog.Handler
	log  *Log
	from netip.Addr
}

func (h *handler) Handle(ctx context.Context, r slog.Record) error {
	count := h.log.admit(line{r.Message, h.from})
	if count == 0 {
		return nil
	}
	r.Add("from", h.from)
	if count == maxLines {
		r.Add("muted", "further senders, for up to a minute")
	}
	return h.Handler.Handle(ctx, r)
}

// admit returns how many lines of this period have the reason of next, counting
// it, or zero if it is not to be written.
func (l *Log) admit(next line) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if now := time.Now(); now.Sub(l.since) >= period {
		l.since, l.written = now, l.written[:0]
	}
	count := 1
	for _, old := range l.written {
		if old.reason != next.reason {
			continue
		}
		if count++; old.from == next.from || count > maxLines {
			return 0
		}
	}
	l.written = append(l.written, next)
	return count
}
