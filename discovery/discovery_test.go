package discovery_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const primaryDevice = "urn:schemas-atsc.org:device:primaryDevice:1.0"

var (
	targets = []string{primaryDevice}
	ad      = ssdp.Advertisement{Type: primaryDevice, USN: "uuid:tv:" + primaryDevice, Path: "/d"}
)

func loopback(t *testing.T) discovery.Network {
	return discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func describing(body, applicationPath string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if applicationPath != "" {
			w.Header().Set("Application-URL", "http://"+r.Host+applicationPath)
		}
		_, _ = io.WriteString(w, body)
	}
}

var tv = describing(`<root><device><friendlyName>TV</friendlyName></device></root>`, "")

func host(t *testing.T, h http.Handler) string {
	s := httptest.NewServer(h)
	t.Cleanup(s.Close)
	return s.Listener.Addr().String()
}

// serve runs a server until the test ends or stop is called.
func serve(t *testing.T, n discovery.Network, h http.Handler) (s *discovery.Server, stop func()) {
	s = must(discovery.Listen(n))
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- s.Serve(ctx, h, ad) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Errorf("Serve: %v", err)
		}
	})
	t.Cleanup(stop)
	return s, stop
}

// answer answers each search for primaryDevice with the given datagrams.
func answer(t *testing.T, n discovery.Network, replies ...string) {
	in := must(net.ListenMulticastUDP("udp4", must(net.InterfaceByName(n.Interfaces[0])), net.UDPAddrFromAddrPort(n.Groups[0])))
	var wg sync.WaitGroup
	t.Cleanup(func() { _ = in.Close(); wg.Wait() })
	wg.Go(func() {
		for buf := make([]byte, 2048); ; {
			size, from, err := in.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			if from.Addr().IsLoopback() && bytes.Contains(buf[:size], []byte("ST: "+primaryDevice+"\r\n")) {
				for _, reply := range replies {
					_, _ = in.WriteToUDPAddrPort([]byte(reply), from)
				}
			}
		}
	})
}

func TestFindListsFieldReceiverBesideTuner(t *testing.T) {
	t.Parallel()
	n := loopback(t)
	receiver := host(t, describing("", "/applications/ATSC"))
	tuner := host(t, describing(`<root><device><friendlyName>Tuner</friendlyName></device></root>`, ""))
	const reply = "HTTP/1.1 200 OK\r\nCACHE-CONTROL: max-age = 1800\r\nST: " + primaryDevice + "\r\nLOCATION: %s\r\nUSN: %s" + primaryDevice + "\r\n\r\n"
	answer(t, n, fmt.Sprintf(reply, receiver, "uuid:receiver:"), fmt.Sprintf(reply, "http://"+tuner+"/atsc3/device.xml", "uuid:tuner::"))

	devices := must(discovery.Find(testenv.Context(t), targets, &discovery.Config{Network: n}))
	var got []string
	for d := range devices.All() {
		got = append(got, fmt.Sprint(d.UDN, "|", d.Name, "|", d.Type, "|", d.ApplicationURL, "|", d.Addr, "|", d.Interface, "|", d.Err))
	}
	slices.Sort(got)
	tail := "|127.0.0.1|" + n.Interfaces[0] + "|<nil>"
	want := []string{
		"uuid:receiver||" + primaryDevice + "|http://" + receiver + "/applications/ATSC" + tail,
		"uuid:tuner|Tuner|" + primaryDevice + "|" + tail,
	}
	if !slices.Equal(got, want) || devices.Err() != nil {
		t.Errorf("got %q, %v\nwant %q", got, devices.Err(), want)
	}
}

func TestWatchFollowsDeviceThroughRestart(t *testing.T) {
	t.Parallel()
	ctx, n := testenv.Context(t), loopback(t)
	events := must(discovery.Watch(ctx, targets, &discovery.Config{Network: n}))
	defer events.Close()
	for range 2 {
		s, stop := serve(t, n, tv)
		for _, want := range []discovery.EventKind{discovery.Found, discovery.Lost} {
			e, err := events.Next(ctx)
			if d := e.Device; err != nil || e.Kind != want || d.Name != "TV" || d.Location != s.URL()+"/d" {
				t.Fatalf("got %+v, %v; want %v at %s", e, err, want, s.URL())
			}
			stop()
		}
	}
}

func TestSharedNodeIsLeftOpen(t *testing.T) {
	t.Parallel()
	ctx, n := testenv.Context(t), loopback(t)
	first, stopFirst := serve(t, n, tv)
	n.SSDP = first.SSDP()
	cfg := &discovery.Config{Network: n}
	_ = must(discovery.Listen(n)).Close()
	_ = must(discovery.Find(ctx, targets, cfg)).Close()

	events := must(discovery.Watch(ctx, targets, cfg))
	if e, err := events.Next(ctx); err != nil || e.Device.Name != "TV" {
		t.Fatalf("got %+v, %v", e, err)
	}
	stopFirst()
	for e := range events.All() {
		if e.Kind != discovery.Lost {
			t.Errorf("unexpected %+v", e)
		}
	}
	if _, err := discovery.Find(ctx, targets, cfg); !errors.Is(err, net.ErrClosed) || !errors.Is(events.Err(), net.ErrClosed) {
		t.Errorf("on a closed node: Find: %v; Watch: %v", err, events.Err())
	}
}

func TestCancelEndsFindWithItsCause(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	devices := must(discovery.Find(ctx, targets, &discovery.Config{Network: loopback(t)}))
	cancel()
	if _, err := devices.Next(testenv.Context(t)); !errors.Is(err, context.Canceled) {
		t.Errorf("err = %v", err)
	}
}

func TestDescribeReadsTheCorpus(t *testing.T) {
	for _, file := range testenv.CorpusFiles(t, "upnp/description/*.xml") {
		addr := host(t, describing(string(must(os.ReadFile(file))), "/apps/"))
		d, err := discovery.Describe(t.Context(), addr+"/d", nil)
		nameless := filepath.Base(file) == "sony-bdp-s5500-dmr.xml"
		if err != nil || (d.Name == "") != nameless || !strings.HasPrefix(d.UDN, "uuid:") || !strings.HasPrefix(d.Type, "urn:") || d.ApplicationURL != "http://"+addr+"/apps/" {
			t.Errorf("%s: got %+v", filepath.Base(file), d)
		}
	}
}

func TestRedirectIsNotFollowed(t *testing.T) {
	var followed atomic.Bool
	target := host(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { followed.Store(true) }))
	addr := host(t, http.RedirectHandler("http://"+target, http.StatusFound))
	if _, err := discovery.Describe(t.Context(), "http://"+addr, nil); err == nil || followed.Load() {
		t.Errorf("err = %v, followed = %v", err, followed.Load())
	}
}
