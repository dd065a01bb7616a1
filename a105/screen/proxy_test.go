package screen

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/systime"
)

const proxyMaxURL = 8 << 10

// A proxyInternet plays every server, with no socket.
type proxyInternet struct {
	handler  http.HandlerFunc
	requests atomic.Int32
}

func (n *proxyInternet) RoundTrip(r *http.Request) (*http.Response, error) {
	n.requests.Add(1)
	w := httptest.NewRecorder()
	n.handler(w, r)
	if err := context.Cause(r.Context()); err != nil {
		return nil, err
	}
	return w.Result(), nil
}

func proxyAllowAll(*url.URL) bool { return true }

func proxyBefore(t *testing.T, cfg ProxyConfig, handler http.HandlerFunc) (*Proxy, *proxyInternet) {
	internet := &proxyInternet{handler: handler}
	cfg.HTTPClient, cfg.AllowURL = &http.Client{Transport: internet}, proxyAllowAll
	p := NewProxy(cfg)
	t.Cleanup(func() { p.Close() })
	return p, internet
}

func proxyFields(h http.Header, fields ...string) {
	for _, field := range fields {
		name, value, _ := strings.Cut(field, ": ")
		h.Add(name, value)
	}
}

func proxyAsk(p *Proxy, method, target string, fields ...string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, target, nil)
	proxyFields(r.Header, fields...)
	p.ServeHTTP(w, r)
	return w
}

func proxyWant(t *testing.T, w *httptest.ResponseRecorder, status int, body string) {
	t.Helper()
	if w.Code != status || status < 300 && w.Body.String() != body {
		t.Errorf("got %d %.40q, want %d %.40q", w.Code, w.Body, status, body)
	}
}

func (n *proxyInternet) want(t *testing.T, requests int32) {
	t.Helper()
	if got := n.requests.Load(); got != requests {
		t.Errorf("the server had %d requests, want %d", got, requests)
	}
}

func TestProxyRefusesBadRequests(t *testing.T) {
	p, internet := proxyBefore(t, ProxyConfig{}, http.NotFound)
	for request, status := range map[string]int{
		"POST http://xbc.example/": 405, "CONNECT xbc.example:443": 405, "GET /quiz": 400,
		"GET ftp://xbc.example/": 400, "GET http://a:b@xbc.example/": 400, "GET http:///quiz": 400,
		"GET http://xbc.example/" + strings.Repeat("a", proxyMaxURL): 414,
	} {
		method, target, _ := strings.Cut(request, " ")
		proxyWant(t, proxyAsk(p, method, target), status, "")
	}
	internet.want(t, 0)
}

func TestProxyGuardsAddresses(t *testing.T) {
	var dialled []string
	p := NewProxy(ProxyConfig{AllowURL: proxyAllowAll, HTTPClient: guard.Client(guard.Config{
		Dial: func(_ context.Context, _, address string) (net.Conn, error) {
			dialled = append(dialled, address)
			return nil, errors.New("recorded, not connected")
		},
		Lookup: func(context.Context, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.MustParseAddr("192.168.1.1")}, nil
		},
	})})
	defer p.Close()
	for _, host := range []string{"127.0.0.1", "[::1]", "10.0.0.1", "169.254.1.1", "[fe80::1]", "[::ffff:10.0.0.1]", "home.example"} {
		proxyWant(t, proxyAsk(p, "GET", "http://"+host+"/"), 403, "")
	}
	proxyWant(t, proxyAsk(p, "GET", "http://11.22.33.44/"), 502, "")
	if !slices.Equal(dialled, []string{"11.22.33.44:80"}) {
		t.Errorf("dialled %v, want the public address alone", dialled)
	}
}

type proxyCarousel map[string]string

func (c proxyCarousel) Open(_ context.Context, u *url.URL) (BroadcastFile, error) {
	if u.Path == "/damaged" {
		return BroadcastFile{}, io.ErrUnexpectedEOF
	}
	if s, ok := c[u.String()]; ok {
		return BroadcastFile{Content: strings.NewReader(s), ContentType: "text/x-quiz"}, nil
	}
	return BroadcastFile{}, fs.ErrNotExist
}

func TestProxyServesBroadcastFiles(t *testing.T) {
	files := proxyCarousel{"http://xbc.example/q": "question"}
	online := func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "online") }
	p, internet := proxyBefore(t, ProxyConfig{Files: files}, online)
	proxyWant(t, proxyAsk(p, "GET", "http://XBC.example:80/q"), 200, "question")
	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/q", "Range: bytes=0-4"), 206, "quest")
	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/damaged"), 502, "")
	internet.want(t, 0)
	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/other"), 200, "online")

	p, internet = proxyBefore(t, ProxyConfig{Files: files, Offline: true}, online)
	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/other"), 404, "")
	internet.want(t, 0)
}

func TestProxyFetchesOnceForManyPhones(t *testing.T) {
	for control, requests := range map[string]int32{"max-age=60": 1, "no-cache": 1, "private": 50, "no-store": 50} {
		synctest.Test(t, func(t *testing.T) {
			p, internet := proxyBefore(t, ProxyConfig{}, func(w http.ResponseWriter, _ *http.Request) {
				time.Sleep(time.Second)
				w.Header().Set("Cache-Control", control)
				fmt.Fprint(w, "question")
			})
			var phones sync.WaitGroup
			for range 50 {
				phones.Go(func() { proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/q"), 200, "question") })
			}
			phones.Wait()
			internet.want(t, requests)
		})
	}
}

func TestProxyDownloadOutlivesItsFirstPhone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, internet := proxyBefore(t, ProxyConfig{}, func(w http.ResponseWriter, _ *http.Request) {
			time.Sleep(2 * time.Second)
			fmt.Fprint(w, "question")
		})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		go p.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, "GET", "http://xbc.example/q", nil))
		synctest.Wait()
		proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/q"), 200, "question")
		internet.want(t, 1)
	})
}

func TestProxyFreshness(t *testing.T) {
	for fields, seconds := range map[string]time.Duration{
		"Server: x": 10, "Cache-Control: Max-Age=60": 60, "Cache-Control: max-age=60, s-maxage=5": 5,
		"Cache-Control: max-age=60|Age: 45": 15, `Cache-Control: x="a,no-store,b", max-age="7"`: 7,
		"Date: Mon, 01 Jun 2026 10:00:00 GMT|Expires: Mon, 01 Jun 2026 10:00:30 GMT": 30,
		"Expires: 0": 0, "Cache-Control: max-age=-1": 0, "Cache-Control: no-cache, max-age=9": 0,
		"Cache-Control: no-store": 0, "Cache-Control: private, max-age=9": 0, "Vary: *": 0, "Pragma: no-cache": 0,
	} {
		t.Run(fields, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p, internet := proxyBefore(t, ProxyConfig{}, func(w http.ResponseWriter, _ *http.Request) {
					proxyFields(w.Header(), strings.Split(fields, "|")...)
				})
				proxyAsk(p, "GET", "http://xbc.example/q")
				if seconds > 0 {
					time.Sleep(seconds*time.Second - time.Nanosecond)
					proxyAsk(p, "GET", "http://xbc.example/q")
					internet.want(t, 1)
					time.Sleep(time.Nanosecond)
				}
				proxyAsk(p, "GET", "http://xbc.example/q")
				internet.want(t, 2)
			})
		})
	}
}

func TestProxyRevalidates(t *testing.T) {
	version, sent := "1", 0
	p, internet := proxyBefore(t, ProxyConfig{}, func(w http.ResponseWriter, r *http.Request) {
		proxyFields(w.Header(), `ETag: "`+version+`"`, "Cache-Control: max-age=99999999999999")
		if r.Header.Get("If-None-Match") == `"`+version+`"` {
			w.WriteHeader(http.StatusNotModified)
			return
		}
		sent++
		fmt.Fprint(w, "version ", version)
	})
	const u = "http://xbc.example/q"
	proxyWant(t, proxyAsk(p, "HEAD", u), 200, "")
	proxyWant(t, proxyAsk(p, "GET", u, "Range: bytes=-1"), 206, "1")
	proxyWant(t, proxyAsk(p, "GET", u, `If-None-Match: "1"`), 304, "")
	internet.want(t, 1)
	proxyWant(t, proxyAsk(p, "GET", u, "Cache-Control: no-cache"), 200, "version 1")
	version = "2"
	proxyWant(t, proxyAsk(p, "GET", u, "Cache-Control: max-age=0"), 200, "version 2")
	internet.want(t, 3)
	if sent != 2 {
		t.Errorf("the body was sent %d times, want 2", sent)
	}
}

func TestProxyPassesRedirectsAndNoCredentials(t *testing.T) {
	p, internet := proxyBefore(t, ProxyConfig{}, func(w http.ResponseWriter, r *http.Request) {
		if got := fmt.Sprint(r.Header); got != "map[Accept-Encoding:[identity] Via:[1.1 secondscreen]]" {
			t.Errorf("the server got %s", got)
		}
		proxyFields(w.Header(), "Location: http://cdn.example/", "Set-Cookie: a=b", "Connection: x-hop", "X-Hop: 1")
		w.WriteHeader(http.StatusFound)
	})
	w := proxyAsk(p, "GET", "https://xbc.example/", "Cookie: c=d", "Authorization: Basic eDp5")
	proxyWant(t, w, 302, "")
	if h := w.Header(); h.Get("Location") != "http://cdn.example/" || h.Get("Set-Cookie")+h.Get("X-Hop") != "" {
		t.Errorf("the phone got %v", h)
	}
	internet.want(t, 1)
}

func TestProxyCacheIsBounded(t *testing.T) {
	file := strings.Repeat("x", 20_000)
	p, internet := proxyBefore(t, ProxyConfig{CacheSize: 100_000}, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "max-age=3600")
		body := file
		if r.URL.Path == "/film" {
			body += file + "end"
		}
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(body))
	})
	for _, name := range "abcdaea" { // four fit, so e takes the place of b
		proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/"+string(name)), 200, file)
	}
	internet.want(t, 5)
	proxyAsk(p, "GET", "http://xbc.example/b")
	internet.want(t, 6)

	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/film"), 200, file+file+"end")
	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/film", "Range: bytes=-3"), 206, "end")
	internet.want(t, 9) // one to learn the size, then one for each phone
}

func TestProxyLimitsRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		silent := func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
		p, internet := proxyBefore(t, ProxyConfig{MaxRequests: 12}, silent)
		start := time.Now()
		proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/"), 504, "")
		for i := range 12 {
			go func() { proxyWant(t, proxyAsk(p, "GET", fmt.Sprint("http://xbc.example/", i)), 502, "") }()
		}
		synctest.Wait()
		internet.want(t, 1+8)
		proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/"), 503, "")
		p.Close()
		synctest.Wait()
		proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/"), 503, "")
		if d := time.Since(start); d != proxyPatience {
			t.Errorf("took %v, want one timeout and a prompt Close", d)
		}
	})
}

func TestProxyFreshnessCountsStandby(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, internet := proxyBefore(t, ProxyConfig{}, func(w http.ResponseWriter, _ *http.Request) {
			proxyFields(w.Header(), "Cache-Control: max-age=3600")
		})
		proxyAsk(p, "GET", "http://xbc.example/q")
		systime.FakeStandby(50 * time.Minute)
		if age := proxyAsk(p, "GET", "http://xbc.example/q").Header().Get("Age"); age != "3000" {
			t.Errorf("Age %q after 50 minutes of standby", age)
		}
		internet.want(t, 1)
		systime.FakeStandby(10 * time.Minute)
		proxyAsk(p, "GET", "http://xbc.example/q")
		internet.want(t, 2)
	})
}
