//go:build soak

package soak

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/fetch"
)

// A pairing is a receiver and a phone that has dialled it.
type pairing struct {
	engine    *a105.Engine
	tv        *screen.Receiver
	phone     *screen.Client
	callbacks chan string // the addresses that the phone has given for events
}

func pair(t *testing.T, cfg screen.Config) *pairing {
	p := &pairing{engine: newEngine(t), callbacks: make(chan string, 16)}
	t.Cleanup(func() { p.engine.Close() })
	var addr string
	var err error
	cfg.Network, addr = listening(t, loopback(t), anyPort)
	p.tv, err = screen.NewReceiver(p.engine, cfg)
	check(t, err)
	t.Cleanup(run(t, p.tv))
	dev := discovery.Device{Location: "http://" + addr + screen.DescriptionPath}
	p.phone, err = screen.Dial(t.Context(), dev, &screen.ClientConfig{HTTPClient: &http.Client{Transport: p}})
	check(t, err)
	t.Cleanup(func() { p.phone.Close() })
	return p
}

// RoundTrip notes the callback of each subscription.
func (p *pairing) RoundTrip(r *http.Request) (*http.Response, error) {
	//nolint:staticcheck // GENA sends its header names in capitals
	if u, err := url.Parse(strings.Trim(strings.Join(r.Header["CALLBACK"], ""), "<>")); err == nil && u.Host != "" {
		select {
		case p.callbacks <- u.Host:
		default:
		}
	}
	return (&http.Transport{DisableKeepAlives: true}).RoundTrip(r)
}

func TestSlowRequestsKeepNoEventFromAPhone(t *testing.T) {
	for name, opening := range unfinished("NOTIFY", "/", "127.0.0.1") {
		t.Run(name, func(t *testing.T) {
			p := pair(t, screen.Config{})
			triggers, err := p.phone.Triggers(t.Context())
			check(t, err)
			// The receiver keeps its connection, which must survive; one that
			// connects for each event must get in as well.
			if len(p.callbacks) == 0 {
				t.Fatal("the phone gave no callback")
			}
			callback := <-p.callbacks
			crowd(t, callback, 100, opening)
			ctx := promptly(t)
			if resp := ask(t, ctx, nil, "NOTIFY", "http://"+callback, ""); resp.StatusCode != http.StatusPreconditionFailed {
				t.Errorf("a NOTIFY for no subscription got %d", resp.StatusCode)
			}
			check(t, p.engine.Tune(a105.Channel{Major: 7, Minor: 1}))
			d, err := triggers.Next(ctx)
			check(t, errors.Join(err, d.Err))
			if change, _ := d.Message.(screen.ChannelChange); change.Channel.Major != 7 {
				t.Errorf("got %+v", d.Message)
			}
		})
	}
}

func TestSilentPeersLockNobodyOutOfTwoWay(t *testing.T) {
	p := pair(t, screen.Config{})
	signal(t, p.engine, "example.com/quiz?e=1.1")
	eventually(t, func() error { return p.tv.SetStatus(true) })
	early, err := p.phone.DialTwoWay(t.Context())
	check(t, err)
	defer early.Close()
	crowd(t, early.RemoteAddr().String(), 300, "")

	ctx := promptly(t)
	late, err := p.phone.DialTwoWay(ctx)
	check(t, err)
	defer late.Close()
	for _, conn := range []io.Writer{early, late} {
		_, err = io.WriteString(conn, "?")
		check(t, err)
		if packet, err := p.tv.Receive(ctx); err != nil || string(packet.Data) != "?" {
			t.Errorf("received %q, %v", packet.Data, err)
		}
	}
}

// film is a broadcast file too large for a socket's buffers.
type film []byte

func (f film) Open(context.Context, *url.URL) (screen.BroadcastFile, error) {
	return screen.BroadcastFile{Content: bytes.NewReader(f)}, nil
}

func TestSlowRequestsLockNobodyOutOfTheProxy(t *testing.T) {
	const places, target = 8, "http://xbc.example/film.mp4"
	content := make(film, 16<<20)
	try := func(name string, obstruct func(t *testing.T, addr string)) {
		t.Run(name, func(t *testing.T) {
			p := pair(t, screen.Config{Proxy: screen.NewProxy(screen.ProxyConfig{Files: content, Offline: true, MaxRequests: places})})
			client, err := p.phone.ProxyClient(t.Context())
			check(t, err)
			defer client.CloseIdleConnections()
			obstruct(t, proxyAddress(t, client, target))
			client.CloseIdleConnections()
			if resp := ask(t, promptly(t), client, http.MethodGet, target, ""); !bytes.Equal(resp.Body, content) {
				t.Errorf("status %d, with %d bytes", resp.StatusCode, len(resp.Body))
			}
		})
	}
	for name, opening := range unfinished("GET", target, "xbc.example") {
		try(name, func(t *testing.T, addr string) { crowd(t, addr, 4*places, opening) })
	}
	try("stalled readers", func(t *testing.T, addr string) {
		fill(t, addr, places, "GET "+target+" HTTP/1.1\r\nHost: xbc.example\r\n\r\n")
	})
}

// proxyAddress learns where client connects, by a request that the proxy refuses.
func proxyAddress(t *testing.T, client *http.Client, target string) (addr string) {
	trace := &httptrace.ClientTrace{GotConn: func(i httptrace.GotConnInfo) { addr = i.Conn.RemoteAddr().String() }}
	ask(t, httptrace.WithClientTrace(t.Context(), trace), client, http.MethodDelete, target, "")
	return addr
}

func ask(t *testing.T, ctx context.Context, client *http.Client, method, target, body string) *fetch.Response {
	t.Helper()
	req, err := http.NewRequestWithContext(ctx, method, target, strings.NewReader(body))
	check(t, err)
	resp, err := fetch.Do(client, req, 32<<20)
	check(t, err)
	return resp
}

// startBroadcaster builds and runs the example, and returns the URLs it prints.
func startBroadcaster(t *testing.T, args ...string) map[string]string {
	program := filepath.Join(t.TempDir(), "broadcaster.exe")
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", program, "../../../examples/broadcaster").CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	cmd := exec.CommandContext(t.Context(), program, append(args, "-listen", anyPort)...)
	out, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the context kills it
	urls := map[string]string{}
	for lines := bufio.NewScanner(out); lines.Scan() && lines.Text() != "ready"; {
		name, value, _ := strings.Cut(lines.Text(), ": ")
		urls[name] = value
	}
	return urls
}

func TestSlowRequestsLockNoReceiverOutOfTheBroadcaster(t *testing.T) {
	tables := t.TempDir()
	check(t, os.WriteFile(filepath.Join(tables, "quiz.xml"), []byte(quizTable), 0o600))
	urls := startBroadcaster(t, "-tables", tables, "-reports", t.TempDir())
	u, err := url.Parse(urls["usage"])
	check(t, err)
	for name, opening := range unfinished("PUT", u.Path, u.Host) {
		t.Run(name, func(t *testing.T) {
			crowd(t, u.Host, 1000, opening)
			ctx := promptly(t)
			if resp := ask(t, ctx, nil, http.MethodGet, urls["tables"]+"quiz", ""); !bytes.Contains(resp.Body, []byte("quiz.html")) {
				t.Errorf("the table: status %d, %q", resp.StatusCode, resp.Body)
			}
			if resp := ask(t, ctx, nil, http.MethodPut, urls["usage"], "<CDM/>"); resp.StatusCode != http.StatusNoContent {
				t.Errorf("a report: status %d, %q", resp.StatusCode, resp.Body)
			}
		})
	}
}
