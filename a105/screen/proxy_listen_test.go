package screen

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

// proxyAddress asks for the proxy's URL as a phone on loopback would.
func proxyAddress(p *Proxy) (*url.URL, error) {
	ctx := context.WithValue(context.Background(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	s, err := p.urlFor(httptest.NewRequestWithContext(ctx, "POST", "/", nil))
	if err != nil {
		return nil, err
	}
	return url.Parse(s)
}

// proxySend writes a request to the proxy's port.
func proxySend(t *testing.T, p *Proxy, request string) *bufio.Reader {
	t.Helper()
	u, err := proxyAddress(p)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := net.Dial("tcp", u.Host)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	fmt.Fprint(conn, request)
	return bufio.NewReader(conn)
}

func TestProxyOnTheWire(t *testing.T) {
	p := NewProxy(ProxyConfig{Files: proxyCarousel{"http://xbc.example/q": "question"}})
	defer p.Close()
	p.attach(nil, access.Policy{Origins: []string{"http://xbc.example"}}, nil)
	const request = "GET http://xbc.example/q HTTP/1.1\r\nHost: xbc.example\r\nConnection: close\r\n"
	got, _ := io.ReadAll(proxySend(t, p, request+"\r\n"))
	for _, want := range []string{"HTTP/1.1 200 OK\r\n", "Content-Type: text/x-quiz\r\n", "Via: 1.1 secondscreen\r\n", "\r\n\r\nquestion"} {
		if !strings.Contains(string(got), want) {
			t.Errorf("no %q in %q", want, got)
		}
	}
	got, _ = io.ReadAll(proxySend(t, p, request+"Origin: http://other.example\r\n\r\n"))
	if !strings.HasPrefix(string(got), "HTTP/1.1 403") {
		t.Errorf("an unlisted origin got %q", got)
	}
	p.Close()
	if _, err := proxyAddress(p); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestProxyReachesLoopbackOnlyIfAllowed(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "ours") }))
	defer server.Close()
	for status, cfg := range map[int]ProxyConfig{
		403: {AllowURL: proxyAllowAll},
		200: {AllowURL: proxyAllowAll, AllowAddr: netip.Addr.IsLoopback},
	} {
		p := NewProxy(cfg)
		proxyWant(t, proxyAsk(p, "GET", server.URL), status, "ours")
		p.Close()
	}
}

func TestProxyDoesNotHideATruncatedFile(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, strings.Repeat("x", 50_000))
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	}))
	defer server.Close()
	for _, size := range []int{1000, 1 << 20} { // relayed, cached
		p := NewProxy(ProxyConfig{AllowURL: proxyAllowAll, AllowAddr: netip.Addr.IsLoopback, CacheSize: size})
		defer p.Close()
		resp, err := http.ReadResponse(proxySend(t, p, "GET "+server.URL+" HTTP/1.1\r\nHost: x\r\n\r\n"), nil)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := io.ReadAll(resp.Body); err == nil && resp.StatusCode != http.StatusBadGateway {
			t.Errorf("cache of %d: a whole response with status %d", size, resp.StatusCode)
		}
		resp.Body.Close()
	}
}

func TestProxyAllowsTheCurrentTablesOrigins(t *testing.T) {
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	p := NewProxy(ProxyConfig{HTTPClient: &http.Client{Transport: &proxyInternet{handler: func(http.ResponseWriter, *http.Request) {}}}})
	defer p.Close()
	check := func(status int, urls ...string) {
		t.Helper()
		for _, u := range urls {
			if got := proxyAsk(p, "GET", u).Code; got != status {
				t.Errorf("%s: got %d, want %d", u, got, status)
			}
		}
	}
	named := []string{"http://xbc.example/x", "http://APPS.example:80/x", "https://cdn.example/x", "http://more.example:81/"}
	check(403, named...)
	p.attach(engine, access.Policy{}, nil)
	check(403, named...)

	timeBase, err := trigger.Parse("xbc.example/e12?m=0")
	if err := errors.Join(err, engine.Trigger(timeBase), engine.LoadTPT(&tpt.TPT{
		ID: "xbc.example/e12", BaseURL: "http://apps.example/",
		Apps: []tpt.App{{
			ID: 1, URLs: []tpt.URL{{Value: "quiz.html"}}, Boundary: []string{"http://more.example:81"},
			ContentItems: []tpt.ContentItem{{URLs: []tpt.URL{{Value: "https://cdn.example/a.png"}}}},
		}},
	})); err != nil {
		t.Fatal(err)
	}
	check(200, named...)
	check(403, "http://cdn.example/x", "http://apps.example:81/", "http://apps.example.other.example/")
	if err := engine.Tune(a105.Channel{}); err != nil {
		t.Fatal(err)
	}
	check(403, named...) // though they are in the cache
}

func TestProxyListenersAreBounded(t *testing.T) {
	p := NewProxy(ProxyConfig{})
	defer p.Close()
	ask := func(last byte) string {
		ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.IPv4(127, 0, 0, last)})
		u, err := p.urlFor(httptest.NewRequestWithContext(ctx, "POST", "/", nil))
		if err != nil && runtime.GOOS != "linux" {
			t.Skipf("loopback has one address here: %v", err)
		}
		if !strings.HasPrefix(u, fmt.Sprintf("http://127.0.0.%d:", last)) {
			t.Fatalf("got %q, %v", u, err)
		}
		return u
	}
	first := ask(1)
	for i := range byte(proxyMaxListeners + 3) {
		ask(2 + i)
		if got := ask(1); got != first {
			t.Fatalf("a URL in use changed from %s to %s", first, got)
		}
	}
	if len(p.servers) != proxyMaxListeners {
		t.Errorf("%d listeners, want %d", len(p.servers), proxyMaxListeners)
	}
}

func TestProxyCloseDoesNotWaitForAStalledPhone(t *testing.T) {
	p := NewProxy(ProxyConfig{Files: proxyCarousel{"http://xbc.example/film": strings.Repeat("x", 32<<20)}})
	server := httptest.NewServer(p) // not the proxy's own, which Close would shut
	defer server.Close()
	conn, err := net.Dial("tcp", server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprint(conn, "GET http://xbc.example/film HTTP/1.1\r\nHost: xbc.example\r\n\r\n")
	if _, err := conn.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	start := time.Now()
	p.Close()
	if d := time.Since(start); d > proxyPatience/2 {
		t.Errorf("Close took %v", d)
	}
}
