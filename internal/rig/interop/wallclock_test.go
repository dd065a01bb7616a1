//go:build interop

package interop

import (
	"bufio"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
)

// serveWallClock starts our server and returns its port.
func serveWallClock(t testing.TB, cfg wallclock.Config) string {
	t.Helper()
	server, err := wallclock.NewServer(cfg)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = server.Serve(t.Context(), conn) }()
	t.Cleanup(func() { _ = server.Close() })
	_, port, _ := net.SplitHostPort(conn.LocalAddr().String())
	return port
}

func dialWallClock(t testing.TB, port string) *wallclock.Client {
	t.Helper()
	c, err := wallclock.Dial(t.Context(), "udp://127.0.0.1:"+port,
		&wallclock.ClientConfig{Interval: 200 * time.Millisecond, MaxDriftPPM: 50})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func wallClockReading(t testing.TB, line string) (now wallclock.Time, bound time.Duration) {
	t.Helper()
	if _, err := fmt.Sscan(line, &now, &bound); err != nil {
		t.Fatalf("reading %q: %v", line, err)
	}
	return now, bound
}

func TestWallClockServesDVBCSSProtocols(t *testing.T) {
	for _, followUp := range []bool{false, true} {
		clock := wallclock.NewClock()
		peer := startNode(t, "wallclock.js", "client", serveWallClock(t, wallclock.Config{Clock: clock, FollowUp: followUp}))
		// A reading takes a while to get here, so only the freshest is close.
		closest := time.Hour
		for range 20 {
			now, bound := wallClockReading(t, peer.expect("now: "))
			age := clock.Now().Sub(now)
			if age < -bound {
				t.Errorf("follow-up %v: the peer is %v ahead, bound %v", followUp, -age, bound)
			}
			closest = min(closest, age.Abs())
		}
		if closest > 20*time.Millisecond {
			t.Errorf("follow-up %v: the peer came no closer than %v", followUp, closest)
		}
		peer.stop()
	}
}

func TestWallClockFollowsDVBCSSProtocols(t *testing.T) {
	for _, mode := range []string{"single", "followup"} {
		c := dialWallClock(t, startNode(t, "wallclock.js", "server", mode).expect("port: "))
		for range 20 {
			time.Sleep(50 * time.Millisecond)
			before := wallclock.Time(time.Now().UnixNano())
			now, bound, ok := c.Now()
			after := wallclock.Time(time.Now().UnixNano())
			if !ok || now.Add(bound) < before || now.Add(-bound) > after || bound > time.Second {
				t.Errorf("%s: off by %v, bound %v, ok %v", mode, now.Sub(before), bound, ok)
			}
		}
	}
}

// wallClockPeer runs the peer for a benchmark, and returns a function that
// gives the value of its next line.
func wallClockPeer(b *testing.B, args ...string) func() string {
	b.Helper()
	cmd := exec.CommandContext(b.Context(), "node", append([]string{"peers/wallclock.js"}, args...)...)
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		b.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = cmd.Wait() })
	lines := bufio.NewScanner(stdout)
	return func() string {
		if !lines.Scan() {
			b.Fatalf("%v ended", cmd.Args)
		}
		_, value, _ := strings.Cut(lines.Text(), ": ")
		return value
	}
}

// BenchmarkErrorBound runs each implementation's client against its own server,
// side by side, at 50 ppm and a request every 200 ms. An iteration samples both
// bounds; the figures are medians.
func BenchmarkErrorBound(b *testing.B) {
	peer := wallClockPeer(b, "client", wallClockPeer(b, "server")())
	c := dialWallClock(b, serveWallClock(b, wallclock.Config{MaxDriftPPM: 50}))
	var ours, theirs []time.Duration
	for b.Loop() {
		_, their := wallClockReading(b, peer())
		_, our, ok := c.Now()
		if !ok {
			b.Fatal("out of sync")
		}
		ours, theirs = append(ours, our), append(theirs, their)
	}
	median := func(d []time.Duration) float64 {
		slices.Sort(d)
		return d[len(d)/2].Seconds() * 1e6
	}
	ratio := median(theirs) / median(ours)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(ours), "µs-ours")
	b.ReportMetric(median(theirs), "µs-dvbcss-protocols")
	b.ReportMetric(ratio, "times-tighter")
	if ratio < 10 {
		b.Errorf("our bound is only %.1f times tighter", ratio)
	}
}
