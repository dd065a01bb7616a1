package ssdp

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/netif"
)

// A lockCheckingLog collects lines, and marks any written under the Node's lock.
type lockCheckingLog struct {
	node  *Node
	lines chan string
}

func (l *lockCheckingLog) Write(p []byte) (int, error) {
	if !l.node.mu.TryLock() {
		l.lines <- "written under the lock"
		return len(p), nil
	}
	l.node.mu.Unlock()
	l.lines <- string(p)
	return len(p), nil
}

func withDropLog(t *testing.T, test func(t *testing.T, m *machine, lines chan string)) {
	t.Helper()
	log := &lockCheckingLog{lines: make(chan string, 1000)}
	cfg := Config{Logger: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}))}
	simulate(t, cfg, []netif.Interface{lan}, func(t *testing.T, n *Node, m *machine) {
		log.node = n
		watchFor(t, n, primary)
		pass(100 * time.Millisecond)
		test(t, m, log.lines)
	})
}

func TestEachDropIsExplainedOnce(t *testing.T) {
	for _, c := range []struct{ from, text, want string }{
		{"203.0.113.1:1", response(primary, "uuid:a", "a"), "WARN msg=\"ssdp: reply dropped: its sender is outside"},
		{"203.0.113.1:1", searchFor(All), "DEBUG msg=\"ssdp: datagram dropped: its sender is outside"},
		{neighbour, "HTTP/1.1 500 Oops\r\n\r\n", "is not NOTIFY"},
		{neighbour, response("", "uuid:a", "a"), "ST is missing"},
		{neighbour, response(primary, "", "a"), "no USN"},
		{neighbour, alive(primary, "uuid:a", ""), "no LOCATION"},
		{neighbour, response(companion, "uuid:a", "a"), "no search is open"},
		{neighbour, notify("ssdp:other", primary, "uuid:a"), "NTS is unknown"},
	} {
		withDropLog(t, func(t *testing.T, m *machine, lines chan string) {
			m.multicast(lan, neighbour, alive(companion, "uuid:b", "b")) // for somebody else
			m.multicast(lan, c.from, c.text)
			m.multicast(lan, c.from, c.text)
			if len(lines) != 1 {
				t.Fatalf("%q: %d lines", c.text, len(lines))
			}
			if got := <-lines; !strings.Contains(got, c.want) {
				t.Errorf("%q lacks %q", got, c.want)
			}
		})
	}
}

func TestDropsAreLoggedAtABoundedRate(t *testing.T) {
	withDropLog(t, func(t *testing.T, m *machine, lines chan string) {
		for minute := 1; minute <= 2; minute++ {
			for i := range 200 {
				m.multicast(lan, fmt.Sprintf("203.0.113.%d:1", i), "noise")
			}
			m.multicast(lan, neighbour, response(primary, "", "a")) // is not crowded out
			equal(t, len(lines), minute*(16+1))
			pass(time.Minute + 10*time.Millisecond)
		}
	})
}
