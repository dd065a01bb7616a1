package cli

import (
	"io"
	"log/slog"

	"github.com/secondscreen/secondscreen"
)

// TraceUsage describes -trace.
const TraceUsage = "log every message in and out to standard error"

// Tracer returns a logger that writes everything to w, the SDK's trace included.
func Tracer(w io.Writer) *slog.Logger {
	nameLevel := func(_ []string, a slog.Attr) slog.Attr {
		if level, ok := a.Value.Any().(slog.Level); ok && level == secondscreen.LevelTrace {
			return slog.String(a.Key, "TRACE")
		}
		return a
	}
	return slog.New(slog.NewTextHandler(w, &slog.HandlerOptions{Level: secondscreen.LevelTrace, ReplaceAttr: nameLevel}))
}
