package screen_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"testing"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

func TestClientOfAReceiverWithOneService(t *testing.T) {
	tv := newScriptedTV(t, "atsc2.0urls", "")
	c := tv.dial(nil)
	_, triggersErr := c.Triggers(t.Context())
	_, latestErr := c.LatestTrigger(t.Context())
	_, twoWayErr := c.DialTwoWay(t.Context())
	_, proxyErr := c.ProxyClient(t.Context())
	for _, err := range []error{triggersErr, latestErr, twoWayErr, proxyErr} {
		if !errors.Is(err, control.ErrNoService) {
			t.Errorf("error %v", err)
		}
	}

	want := screen.App{URL: "http://tv.example/q", Name: "Quiz"}
	tv.answers <- "<AppURL>http://tv.example/q</AppURL><AppName>Quiz</AppName>"
	if got, err := c.App(t.Context()); got != want || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	apps := opened[screen.App](t)(c.WatchApp(t.Context()))
	tv.notify("<AppURL/>", "<AppName>Quiz</AppName>")
	if got := nextOf(t, apps); got != (screen.App{Name: "Quiz"}) {
		t.Errorf("first %+v", got)
	}
	tv.notify("<AppURL>http://tv.example/q</AppURL>")
	if got := nextOf(t, apps); got != want {
		t.Errorf("then %+v", got)
	}

	c.Close()
	if _, err := apps.Next(t.Context()); !errors.Is(err, io.EOF) {
		t.Errorf("the stream ended with %v", err)
	}
	_, callErr := c.App(t.Context())
	_, watchErr := c.WatchApp(t.Context())
	_, dialErr := c.DialTwoWay(t.Context())
	for _, err := range []error{callErr, watchErr, dialErr} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
}

func TestDialRefusesWhatIsNoReceiver(t *testing.T) {
	tv := newScriptedTV(t, "other", "")
	if _, err := screen.Dial(t.Context(), discovery.Device{Location: tv.url + "/desc"}, nil); !errors.Is(err, control.ErrNoService) {
		t.Errorf("another kind of device: %v", err)
	}
	if _, err := screen.Dial(t.Context(), discovery.Device{Location: tv.url + "/none"}, nil); err == nil {
		t.Error("dialled a device with no description")
	}
}

func TestClientAsksTheProxyInAbsoluteForm(t *testing.T) {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Method, " ", r.RequestURI)
	}))
	defer proxy.Close()
	tv := newScriptedTV(t, "atsc2.0hps", "")
	tv.answer("ProxyURL", proxy.URL)
	client, err := tv.dial(nil).ProxyClient(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for target, want := range map[string]string{
		"http://tv.example/a%2Fb%20c?x=1#top": "GET http://tv.example/a%2Fb%20c?x=1",
		"https://tv.example:8443":             "GET https://tv.example:8443/",
	} {
		req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, target, nil)
		resp, err := client.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		got, _ := io.ReadAll(resp.Body)
		resp.Body.Close()
		if string(got) != want || resp.Request.URL.String() != target {
			t.Errorf("%s: the proxy saw %q; the response is for %s", target, got, resp.Request.URL)
		}
	}
}

func TestClientRefusesAProxyElsewhere(t *testing.T) {
	tv := newScriptedTV(t, "atsc2.0hps", "")
	c := tv.dial(nil)
	for text, want := range map[string]error{
		"http://192.0.2.1:8080/": control.ErrURLRefused,
		"ftp://127.0.0.1/":       control.ErrURLRefused,
		"":                       control.ErrNoService,
	} {
		tv.answer("ProxyURL", text)
		if _, err := c.ProxyClient(t.Context()); !errors.Is(err, want) {
			t.Errorf("%q: error %v, want %v", text, err, want)
		}
	}
}

func TestHeaderIsForTheProxyAlone(t *testing.T) {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Header["X-Token"], r.Header["Authorization"], r.Header["Connection"])
	}))
	defer proxy.Close()
	tv := newScriptedTV(t, "atsc2.0hps", "")
	tv.answer("ProxyURL", proxy.URL)
	client, err := tv.dial(&screen.ClientConfig{Header: http.Header{"x-token": {"k"}, "Authorization": {"tv"}}}).ProxyClient(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://tv.example/", nil)
	req.Header.Set("Authorization", "site")
	resp, err := client.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if got, _ := io.ReadAll(resp.Body); string(got) != "[k] [site] [X-Token close]" {
		t.Errorf("the proxy saw %s", got)
	}
}

func TestProxyElsewhereGetsNoHeader(t *testing.T) {
	tv := newScriptedTV(t, "atsc2.0hps", "")
	tv.answer("ProxyURL", "http://192.0.2.1:8080/")
	sent := make(chan http.Header, 1)
	transport := &http.Transport{DisableKeepAlives: true, Proxy: func(r *http.Request) (*url.URL, error) {
		if r.URL.Hostname() == "127.0.0.1" {
			return nil, nil
		}
		sent <- r.Header
		return nil, errors.New("recorded, and not dialled")
	}}
	client, err := tv.dial(&screen.ClientConfig{
		HTTPClient: &http.Client{Transport: transport},
		Header:     http.Header{"X-Token": {"k"}},
		AllowURL:   func(*url.URL, netip.Addr) bool { return true },
	}).ProxyClient(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://tv.example/", nil)
	if resp, err := client.Do(req); err == nil {
		resp.Body.Close()
	}
	if header := <-sent; len(header) != 0 {
		t.Errorf("sent %v", header)
	}
}
