package natsfeed

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
)

func TestLogIsMasked(t *testing.T) {
	var log strings.Builder
	cfg := Config{Logger: slog.New(slog.NewTextHandler(&log, nil))}
	if err := cfg.complete(); err != nil {
		t.Fatal(err)
	}
	cfg.Logger.Warn("outage", "err", errors.New("no server at nats://me:hunter2@a.example,nats://me:hunter2@b.example"))
	if !strings.Contains(log.String(), "b.example") || strings.Contains(log.String(), "hunter2") {
		t.Errorf("logged %q", log.String())
	}
}
