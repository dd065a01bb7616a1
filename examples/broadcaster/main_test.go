package main

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/live"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func runWith(ctx context.Context, in io.Reader, out io.Writer, args ...string) error {
	flags := flag.NewFlagSet("broadcaster", flag.ContinueOnError)
	flags.SetOutput(out)
	opts, err := parseFlags(flags, args)
	if err != nil {
		return err
	}
	return run(ctx, opts, in, out)
}

// start runs the program, and returns what it printed and a way to type a line.
func start(t *testing.T, args ...string) (values map[string]string, enter func(string) string) {
	ctx, cancel := context.WithCancel(testenv.Context(t))
	in, keys := io.Pipe()
	screen, out := io.Pipe()
	done := make(chan error, 1)
	go func() {
		done <- runWith(ctx, in, out, args...)
		out.Close()
	}()
	t.Cleanup(func() {
		cancel()
		keys.Close()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	values = map[string]string{}
	lines := bufio.NewScanner(screen)
	for lines.Scan() && lines.Text() != "ready" {
		name, value, _ := strings.Cut(lines.Text(), ": ")
		values[name] = value
	}
	return values, func(line string) string {
		fmt.Fprintln(keys, line)
		lines.Scan()
		return lines.Text()
	}
}

func request(t *testing.T, method, url string) *fetch.Response {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	resp, err := fetch.Do(nil, req, 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	return resp
}

func TestPublishesInEveryMode(t *testing.T) {
	values, enter := start(t, "-poll", "60s")
	if got := enter("tv.example/a?e="); !strings.HasPrefix(got, "error: trigger") {
		t.Errorf("a bad trigger is answered with %q", got)
	}
	const text = "tv.example/a?m=1000"
	if got := enter(text); got != "ok" {
		t.Fatal(got)
	}
	for name, mt := range map[string]time.Duration{"live": 4090, "long polling": 4090, "short polling": 50_000} {
		if !strings.HasPrefix(values[name], "http://127.0.0.1:") {
			t.Fatalf("%s: %q is not on loopback", name, values[name])
		}
		triggers := live.Follow(testenv.Context(t), values[name], &live.ClientConfig{
			MediaTime: func() (time.Duration, bool) { return mt * time.Millisecond, true },
		})
		if got, err := triggers.Next(t.Context()); err != nil || got.String() != text {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
		triggers.Close()
	}
}

func TestPlayoutClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &playout{feed: live.NewMemoryFeed(live.MemoryFeedConfig{})}
		for _, step := range []struct{ terms, want string }{
			{"e=1.1", "[0s]"},
			{"m=2710", "[0s 10s]"},
			{"e=1.2", "[0s 10s 11s]"},
			{"m=2af0", "[0s 10s 11s 11s]"}, // 8 ms back
			{"m=3e8", "[1s]"},
		} {
			if err := p.publish("tv.example/a?" + step.terms); err != nil {
				t.Fatal(err)
			}
			_, entries, _ := p.feed.Read(t.Context(), live.Cursor{})
			var times []time.Duration
			for _, e := range entries {
				times = append(times, e.MediaTime)
			}
			if got := fmt.Sprint(times); got != step.want {
				t.Errorf("after %s: issued at %s, want %s", step.terms, got, step.want)
			}
			time.Sleep(time.Second)
		}
	})
}

func TestPlayoutKeepsTheText(t *testing.T) {
	const text = "tv.example/a?B=OK&S=10"
	p := &playout{feed: live.NewMemoryFeed(live.MemoryFeedConfig{})}
	if err := p.publish(text); err != nil {
		t.Fatal(err)
	}
	if _, entries, _ := p.feed.Read(t.Context(), live.Cursor{}); len(entries) != 1 || entries[0].Text != text {
		t.Errorf("published %+v", entries)
	}
}

func TestServesTables(t *testing.T) {
	const table = `<TPT majorProtocolVersion="1" id="tv.example/a" tptVersion="1"><TDO appID="1"><URL entry="true">http://tv.example/app.html</URL><Event eventID="2" action="exec"/></TDO></TPT>`
	dir := t.TempDir()
	for name, text := range map[string]string{
		"a.xml":      table,
		"a.amt.xml":  `<AMT majorProtocolVersion="1" segmentId="tv.example/a"><Activation targetTDO="1" targetEvent="2" startTime="5"/></AMT>`,
		"a.urls.xml": `<UrlList><TptUrl>http://tv.example/b</TptUrl></UrlList>`,
		"b.xml":      table,
		"bad.xml":    "<TPT",
		"app.html":   "hello",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	values, _ := start(t, "-tables", dir)
	for name, full := range map[string]bool{"a": true, "b": false} {
		resp := request(t, "GET", values["tables"]+name)
		b, err := tpt.ParseBundle(resp.Header.Get("Content-Type"), resp.Body)
		if err != nil || b.TPT == nil || (b.AMT != nil) != full || (b.URLList != nil) != full {
			t.Errorf("%s: %v in %s", name, err, resp.Body)
		}
	}
	for _, c := range []struct {
		method, name string
		status       int
		body         string
	}{
		{"GET", "app.html", 200, "hello"},
		{"GET", "bad", 500, "bad.xml: "},
		{"GET", "missing", 404, ""},
		{"PUT", "a", 405, ""},
	} {
		resp := request(t, c.method, values["tables"]+c.name)
		if resp.StatusCode != c.status || !strings.HasPrefix(string(resp.Body), c.body) {
			t.Errorf("%s %s: %d %s", c.method, c.name, resp.StatusCode, resp.Body)
		}
	}
}

func TestBadFlags(t *testing.T) {
	for arg, want := range map[string]string{
		"-h":           "help requested",
		"extra":        "unexpected argument",
		"-poll=1500ms": "-poll: ",
		"-listen=x":    "-listen: ",
		"-tables=" + filepath.Join(t.TempDir(), "none"): "-tables: ",
	} {
		if err := runWith(t.Context(), nil, io.Discard, arg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", arg, err, want)
		}
	}
}
