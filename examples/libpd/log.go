package main

import (
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
)

const (
	maxWaitingLines = 1024
	maxLineSize     = 4096
)

// A logQueue gives a logger's lines to a callback, on a goroutine of its own.
// So the callback can block, or call the library, without stalling the receiver.
type logQueue struct {
	callback func(slog.Level, string)
	lines    chan string
	dropped  atomic.Int64
	closing  chan struct{}
	running  sync.WaitGroup
}

func newLogQueue(callback func(slog.Level, string)) *logQueue {
	q := &logQueue{callback: callback, lines: make(chan string, maxWaitingLines), closing: make(chan struct{})}
	q.running.Go(q.run)
	return q
}

// logger returns one that writes a line as "level=N msg=...", without the time,
// which the firmware's own log adds.
func (q *logQueue) logger(least slog.Level) *slog.Logger {
	replace := func(_ []string, a slog.Attr) slog.Attr {
		if level, ok := a.Value.Any().(slog.Level); ok {
			return slog.Int(a.Key, int(level))
		}
		if a.Key == slog.TimeKey && a.Value.Kind() == slog.KindTime {
			return slog.Attr{}
		}
		return a
	}
	return slog.New(slog.NewTextHandler(q, &slog.HandlerOptions{Level: least, ReplaceAttr: replace}))
}

// Write queues one line of the logger.
func (q *logQueue) Write(p []byte) (int, error) {
	select {
	case q.lines <- shorten(strings.TrimSuffix(string(p), "\n"), maxLineSize):
	default:
		q.dropped.Add(1)
	}
	return len(p), nil
}

// Close returns once the callback has had the lines that wait.
func (q *logQueue) Close() error {
	close(q.closing)
	q.running.Wait()
	return nil
}

func (q *logQueue) run() {
	for {
		select {
		case line := <-q.lines:
			q.deliver(line)
		case <-q.closing:
			for range len(q.lines) {
				q.deliver(<-q.lines)
			}
			return
		}
	}
}

func (q *logQueue) deliver(line string) {
	number, text, _ := strings.Cut(strings.TrimPrefix(line, slog.LevelKey+"="), " ")
	level, _ := strconv.Atoi(number) // The logger wrote it.
	q.callback(slog.Level(level), text)
	if n := q.dropped.Swap(0); n > 0 {
		q.callback(slog.LevelWarn, fmt.Sprintf(`msg="the log callback is too slow" dropped=%d`, n))
	}
}

// shorten cuts s to size bytes, between two characters, and marks the cut.
func shorten(s string, size int) string {
	const mark = "..."
	if len(s) <= size {
		return s
	}
	return strings.ToValidUTF8(s[:size-len(mark)], "") + mark
}
