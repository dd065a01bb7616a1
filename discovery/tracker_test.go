package discovery

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A page is what a made-up host answers.
type page struct {
	body, applicationURL string
	delay                time.Duration
}

// A lan is an HTTP transport that records requests and never connects.
type lan struct {
	mu    sync.Mutex
	pages map[string]page // by host and port
	asked []*http.Request
}

func (l *lan) set(host string, p page) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.pages == nil {
		l.pages = map[string]page{}
	}
	l.pages[host] = p
}

func (l *lan) requests() []*http.Request {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.asked)
}

func (l *lan) RoundTrip(r *http.Request) (*http.Response, error) {
	l.mu.Lock()
	l.asked = append(l.asked, r)
	p := l.pages[r.URL.Host]
	l.mu.Unlock()
	if p == (page{}) {
		return nil, errors.New("connection refused")
	}
	// Go 1.26's race detector can crash when goroutines of one synctest bubble
	// receive from expired timers at the same moment, so no delay means no timer.
	if p.delay > 0 {
		select {
		case <-time.After(p.delay):
		case <-r.Context().Done():
			return nil, r.Context().Err()
		}
	}
	header := http.Header{}
	if p.applicationURL != "" {
		header.Set("Application-URL", p.applicationURL)
	}
	return &http.Response{StatusCode: http.StatusOK, Header: header, Body: io.NopCloser(strings.NewReader(p.body)), Request: r}, nil
}

func (l *lan) config() *Config {
	return (&Config{HTTPClient: &http.Client{Transport: l}}).withDefaults()
}

var tvPage = page{body: `<root><device><friendlyName>TV</friendlyName></device></root>`}

// service is an advertisement of device id, sent from the host that it names.
func service(id, host, bootID string) ssdp.Service {
	return ssdp.Service{
		Type: "urn:x:device:tv:1", USN: "uuid:" + id + "::urn:x:device:tv:1", Location: "http://" + host + "/d",
		BootID: bootID, From: netip.MustParseAddrPort(host), Interface: "eth0",
	}
}

// A watcher runs watch on made-up news, in a synctest bubble.
type watcher struct {
	lan
	t    *testing.T
	news stream.Sink[ssdp.Event]
	got  chan Event
}

func withWatcher(t *testing.T, f func(*watcher)) {
	synctest.Test(t, func(t *testing.T) {
		events, sink := stream.New[ssdp.Event](t.Context(), maxUnread, nil)
		w := &watcher{t: t, news: sink, got: make(chan Event, maxUnread)}
		go func() { _ = watch(t.Context(), w.config(), events, func(e Event) { w.got <- e }) }()
		f(w)
	})
}

func (w *watcher) hear(kind EventKind, services ...ssdp.Service) {
	for _, s := range services {
		w.news.Send(ssdp.Event{Kind: kind, Service: s})
		synctest.Wait()
	}
}

// want checks the events since the last call, written "kind host name".
func (w *watcher) want(want ...string) {
	w.t.Helper()
	synctest.Wait()
	var got []string
	for len(w.got) > 0 {
		e := <-w.got
		name := e.Device.Name
		if e.Device.Err != nil {
			name = "error"
		}
		host := strings.TrimSuffix(strings.TrimPrefix(e.Device.Location, "http://"), "/d")
		got = append(got, fmt.Sprint(map[EventKind]string{Found: "found", Changed: "changed", Lost: "lost"}[e.Kind], " ", host, " ", name))
	}
	if !slices.Equal(got, want) {
		w.t.Errorf("events = %q, want %q", got, want)
	}
}

const (
	hostA, hostB = "192.0.2.1:80", "192.0.2.2:80"
	host6        = "[2001:db8::1]:80"
)

func TestDeviceIsOneAcrossTargetsAndFamilies(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.set(hostA, tvPage)
		w.set(host6, tvPage)
		v4, v6, dial := service("a", hostA, "1"), service("a", host6, "1"), service("a", hostA, "1")
		dial.USN = "uuid:A::urn:dial-multiscreen-org:service:dial:1"
		w.hear(Found, v4, dial, v6)
		time.Sleep(ipv4HeadStart)
		w.want("found 192.0.2.1:80 TV")
		if n := len(w.requests()); n != 2 {
			t.Errorf("%d requests for 2 locations", n)
		}
		w.hear(Lost, v4)
		w.want()
		w.hear(Lost, dial)
		w.want("changed [2001:db8::1]:80 TV")
		w.hear(Lost, v6, v6)
		w.want("lost [2001:db8::1]:80 TV")
		w.hear(Found, v4)
		w.want("found 192.0.2.1:80 TV")
	})
}

func TestWatchPrefersIPv4(t *testing.T) {
	const at4, at6 = " 192.0.2.1:80 TV", " [2001:db8::1]:80 TV"
	v4, v6 := service("a", hostA, "1"), service("a", host6, "1")
	for name, history := range map[string]func(*watcher){
		"at once when it is heard last": func(w *watcher) {
			w.hear(Found, v6)
			time.Sleep(time.Second) // the MX of a search
			w.hear(Found, v4)
			w.want("found" + at4)
		},
		"when DHCP is slow": func(w *watcher) {
			w.hear(Found, v6)
			time.Sleep(2 * time.Second)
			w.want("found" + at6)
			w.hear(Found, v4)
			w.want("changed" + at4)
		},
		"after a restart": func(w *watcher) {
			w.hear(Found, v4, v6)
			time.Sleep(time.Minute)
			w.hear(Changed, service("a", host6, "2"), service("a", hostA, "2"))
			w.want("found"+at4, "changed"+at4)
		},
		"unless it does not work": func(w *watcher) {
			w.set(hostA, page{})
			w.hear(Found, v6, v4)
			time.Sleep(2 * time.Second)
			w.want("found" + at6)
		},
	} {
		t.Run(name, func(t *testing.T) {
			withWatcher(t, func(w *watcher) {
				w.set(hostA, tvPage)
				w.set(host6, tvPage)
				history(w)
				time.Sleep(time.Minute)
				w.want()
			})
		})
	}
}

func TestFindPrefersIPv4AndKeepsIPv6Only(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l lan
		l.set(hostA, page{body: tvPage.body, delay: 10 * time.Millisecond})
		l.set(host6, tvPage)
		start := time.Now()
		var got []string
		findAmong(t, l.config(), func(d Device) {
			got = append(got, fmt.Sprint(d.UDN, " ", d.Addr, " ", time.Since(start)))
		}, service("both", host6, ""), service("only6", host6, ""), service("both", hostA, ""))
		if want := []string{"uuid:both 192.0.2.1 10ms", "uuid:only6 2001:db8::1 1.1s"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestMoveWithoutGoodbyeIsAChange(t *testing.T) {
	for name, moved := range map[string]ssdp.Service{
		"same link, same boot": service("a", hostB, "1"),
		"other link, new boot": service("a", host6, "2"),
	} {
		t.Run(name, func(t *testing.T) {
			withWatcher(t, func(w *watcher) {
				old, host := service("a", hostA, "1"), moved.From.String()
				w.set(hostA, tvPage)
				w.set(host, tvPage)
				w.hear(Found, old, moved)
				time.Sleep(ipv4HeadStart)
				w.want("found 192.0.2.1:80 TV", "changed "+host+" TV")
				w.hear(Lost, old)
				w.want()
			})
		})
	}
}

func TestSlowOldPlaceDoesNotDisplaceNewOne(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.set(hostA, page{body: tvPage.body, delay: time.Second})
		w.set(hostB, tvPage)
		w.hear(Found, service("a", hostA, "1"), service("a", hostB, "2"))
		time.Sleep(time.Minute)
		w.want("found 192.0.2.2:80 TV")
	})
}

func TestStalePlaceIsCheckedBeforeUse(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.set(hostA, tvPage)
		w.set(hostB, tvPage)
		w.hear(Found, service("a", hostA, "1"), service("a", hostB, "2"))
		w.want("found 192.0.2.1:80 TV", "changed 192.0.2.2:80 TV")
		w.set(hostA, page{})
		w.hear(Lost, service("a", hostB, "2"))
		w.want("changed 192.0.2.1:80 error")
	})
}

func TestRestartIsOneChange(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.set(hostA, tvPage)
		w.hear(Found, service("a", hostA, "1"))
		w.hear(Changed, service("a", hostA, "2"), service("a", hostA, "2"))
		w.want("found 192.0.2.1:80 TV", "changed 192.0.2.1:80 TV")
	})
}

func TestFailedDescriptionIsRetriedWithBackoff(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.hear(Found, service("a", hostA, "1"))
		time.Sleep(5 * time.Minute)
		w.want("found 192.0.2.1:80 error")
		if n := len(w.requests()); n < 10 || n > 30 {
			t.Errorf("%d attempts in 5 minutes", n)
		}
		w.set(hostA, tvPage)
		time.Sleep(30 * time.Second)
		w.want("changed 192.0.2.1:80 TV")
	})
}

func TestLostDeviceIsLeftAlone(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.set(hostA, page{body: tvPage.body, delay: time.Second})
		w.hear(Found, service("a", hostA, "1"))
		w.hear(Lost, service("a", hostA, "1"))
		time.Sleep(time.Hour)
		w.want()
		if n := len(w.requests()); n != 1 {
			t.Errorf("%d requests, want 1", n)
		}
	})
}

func TestFloodOfLocationsCannotDisplaceDevice(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.set(hostA, tvPage)
		w.hear(Found, service("a", hostA, "1"))
		forged := service("a", hostA, "9")
		forged.From = netip.MustParseAddrPort(hostB)
		w.hear(Changed, forged)
		for port := range 4 * maxPerDevice {
			w.hear(Found, service("a", fmt.Sprint("192.0.2.2:", 1000+port), "9"))
		}
		w.want("found 192.0.2.1:80 TV")

		before := len(w.requests())
		time.Sleep(500 * time.Millisecond)
		synctest.Wait()
		retried := map[string]bool{}
		for _, r := range w.requests()[before:] {
			retried[r.URL.Host] = true
		}
		if len(retried) != maxPerDevice-1 {
			t.Errorf("%d further locations are kept, want %d", len(retried), maxPerDevice-1)
		}
	})
}

// findAmong runs find on made-up answers.
func findAmong(t *testing.T, c *Config, each func(Device), services ...ssdp.Service) {
	t.Helper()
	answers, sink := stream.New[ssdp.Service](t.Context(), len(services), nil)
	for _, s := range services {
		sink.Send(s)
	}
	sink.End(nil)
	if err := find(t.Context(), c, answers, each); err != nil {
		t.Error(err)
	}
}

func TestSlowOrBrokenDevicesHideNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l lan
		l.set(hostA, page{body: "x", delay: time.Hour})
		l.set("192.0.2.1:81", page{body: "status=ok"})
		l.set("192.0.2.1:82", tvPage)
		var services []ssdp.Service
		for i := range 200 {
			services = append(services, service(fmt.Sprint("slow", i), hostA, ""))
		}
		services = append(services, service("broken", "192.0.2.1:81", ""), service("tv", hostB, ""), service("tv", "192.0.2.1:82", ""))

		start, got := time.Now(), map[string]Device{}
		findAmong(t, l.config(), func(d Device) {
			if _, again := got[d.UDN]; again || d.Err == nil && time.Since(start) > 0 {
				t.Errorf("%s listed late or twice, after %v", d.UDN, time.Since(start))
			}
			got[d.UDN] = d
		}, services...)
		if len(got) != 202 || got["uuid:tv"].Name != "TV" || got["uuid:broken"].Err == nil {
			t.Errorf("%d devices; tv = %+v; broken = %+v", len(got), got["uuid:tv"], got["uuid:broken"])
		}
		if err := got["uuid:slow0"].Err; !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != describeTimeout {
			t.Errorf("slow device: %v after %v", err, time.Since(start))
		}
	})
}

func TestFetchesInFlightAreBounded(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.set(hostA, page{body: "x", delay: time.Hour})
		w.set(hostB, tvPage)
		for i := range fetchSlots {
			w.hear(Found, service(fmt.Sprint(i), hostA, ""))
		}
		w.hear(Found, service("tv", hostB, ""))
		if n := len(w.requests()); n != fetchSlots {
			t.Errorf("%d requests at once, want %d", n, fetchSlots)
		}
		time.Sleep(maxSlotTime)
		w.want("found 192.0.2.2:80 TV")
	})
}

func TestSameLocationOnTwoLinksIsLostOneAtATime(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		wired, wireless := service("a", "[fe80::1%eth0]:80", ""), service("a", "[fe80::1%wlan0]:80", "")
		wired.Location, wireless.Location, wireless.Interface = "http://[fe80::1]/d", "http://[fe80::1]/d", "wlan0"
		w.set("[fe80::1%eth0]", tvPage)
		w.set("[fe80::1%wlan0]", tvPage)
		w.hear(Found, wired)
		time.Sleep(ipv4HeadStart)
		w.want("found [fe80::1%25eth0] TV")
		w.hear(Found, wireless)
		w.hear(Lost, wired)
		w.want("changed [fe80::1%25wlan0] TV")
	})
}

func TestPlacesAreBounded(t *testing.T) {
	var services []ssdp.Service
	for i := range maxCandidates + 1 {
		services = append(services, service(fmt.Sprint(i), hostA, ""))
	}
	listed := 0
	findAmong(t, new(lan).config(), func(Device) { listed++ }, services...)
	if listed != maxCandidates {
		t.Errorf("listed %d devices, want %d", listed, maxCandidates)
	}
}

func TestLocationMustBeOnTheSender(t *testing.T) {
	for _, location := range []string{
		"http://[::1]:1900/d", "http://127.0.0.1/d", "http://192.0.2.2/d", "http://tv.example/d",
		"http://192.0.2.1@192.0.2.2/d", "http://192.0.2.1.example/d",
	} {
		var l lan
		s := service("a", hostA, "")
		s.Location = location
		d := l.config().describe(t.Context(), s)
		if !errors.Is(d.Err, ErrURLRefused) || !strings.Contains(d.Err.Error(), "host, 192.0.2.1") || len(l.requests()) > 0 {
			t.Errorf("%s: Err = %v after %d requests", location, d.Err, len(l.requests()))
		}
	}
}

func TestApplicationURLMustBeOnTheSender(t *testing.T) {
	for header, want := range map[string]string{
		"http://192.0.2.1:8008/apps/": "http://192.0.2.1:8008/apps/",
		"/apps":                       "http://192.0.2.1:80/apps",
		"http://192.0.2.2/apps":       "",
		"ftp://192.0.2.1/apps":        "",
	} {
		var l lan
		l.set(hostA, page{body: tvPage.body, applicationURL: header})
		d := l.config().describe(t.Context(), service("a", hostA, ""))
		if d.ApplicationURL != want || errors.Is(d.Err, ErrURLRefused) != (want == "") || d.Name != "TV" {
			t.Errorf("%s: got %+v", header, d)
		}
	}
}

func TestAllowURLReplacesTheDefault(t *testing.T) {
	var l lan
	l.set("tv.example", page{applicationURL: "http://192.0.2.1/apps"})
	c, s := l.config(), service("a", hostA, "")
	s.Location, c.Origin = "http://tv.example/d", "https://app.example"
	c.AllowURL = func(u *url.URL, from netip.Addr) bool { return u.Host == "tv.example" && from == s.From.Addr() }
	d := c.describe(t.Context(), s)
	if asked := l.requests(); len(asked) != 1 || asked[0].Header.Get("Origin") != c.Origin {
		t.Errorf("requests = %v", asked)
	}
	if !errors.Is(d.Err, ErrURLRefused) || d.ApplicationURL != "" {
		t.Errorf("got %+v", d)
	}
}

func TestLinkLocalURLsGetTheZoneOnce(t *testing.T) {
	var l lan
	l.set("[fe80::1%eth0]:80", page{applicationURL: "http://[fe80::1]:8008/apps"})
	s := service("a", "[fe80::1%eth0]:80", "")
	s.Location = "http://[fe80::1]:80/d"
	d := l.config().describe(t.Context(), s)
	if d.Err != nil || d.Location != "http://[fe80::1%25eth0]:80/d" || d.ApplicationURL != "http://[fe80::1%25eth0]:8008/apps" {
		t.Errorf("got %+v", d)
	}
}

func TestDescribeKeepsTheCallersZone(t *testing.T) {
	var l lan
	l.set("[fe80::1%eth0]:80", page{applicationURL: "http://[fe80::1%25theirs]:8008/apps"})
	for _, location := range []string{"http://[fe80::1%25eth0]:80/d", "http://[fe80::1%eth0]:80/d", "[fe80::1%eth0]:80/d"} {
		d, err := Describe(t.Context(), location, l.config())
		if err != nil || d.Location != "http://[fe80::1%25eth0]:80/d" || d.Addr.String() != "fe80::1%eth0" ||
			d.ApplicationURL != "http://[fe80::1%25eth0]:8008/apps" {
			t.Errorf("%s: got %+v", location, d)
		}
	}
}

// AllowURL may admit a link-local URL from a device that was described at
// another kind of address.
func TestLinkLocalApplicationURLGetsTheZoneOfTheInterface(t *testing.T) {
	var l lan
	l.set(hostA, page{applicationURL: "http://[fe80::1]:8008/apps"})
	c := l.config()
	c.AllowURL = func(*url.URL, netip.Addr) bool { return true }
	if d := c.describe(t.Context(), service("a", hostA, "")); d.ApplicationURL != "http://[fe80::1%25eth0]:8008/apps" {
		t.Errorf("got %+v", d)
	}
}

func TestEmbeddedDeviceKeepsItsOwnName(t *testing.T) {
	var l lan
	l.set(hostA, page{body: `<root><device><UDN>uuid:a</UDN><friendlyName>Outer</friendlyName><deviceList>
		<device><UDN>uuid:b</UDN><friendlyName>Inner</friendlyName></device></deviceList></device></root>`})
	for id, want := range map[string]string{"a": "Outer", "b": "Inner", "other": "Outer"} {
		if d := l.config().describe(t.Context(), service(id, hostA, "")); d.Name != want || d.UDN != "uuid:"+id {
			t.Errorf("%s: got %+v", id, d)
		}
	}
}

func TestDescribeKeepsApplicationURLOnItsHost(t *testing.T) {
	var l lan
	c := l.config()
	l.set("tv.example", page{applicationURL: "http://TV.example:8008/apps"})
	if d, err := Describe(t.Context(), "http://tv.example/d", c); err != nil || d.ApplicationURL != "http://TV.example:8008/apps" {
		t.Errorf("got %+v", d)
	}
	l.set("tv.example", page{applicationURL: "http://other.example/apps"})
	if _, err := Describe(t.Context(), "http://tv.example/d", c); !errors.Is(err, ErrURLRefused) {
		t.Errorf("err = %v", err)
	}
	if _, err := Describe(t.Context(), "", c); err == nil {
		t.Error("an empty location was accepted")
	}
}
