package a338test_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/a338test"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func privateNetwork(t *testing.T) discovery.Network {
	return discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
}

// media holds the file that the alerts of control name.
func media() fstest.MapFS { return fstest.MapFS{"maps/flood.txt": {Data: []byte("flood map")}} }

// control gives tv a state, and returns a Config whose hooks change it.
func control(t *testing.T, tv *pd.Device) *a338test.Config {
	n, playback := 0, pd.Playback{State: a338.Paused, Rate: 1}
	provoke := func(_ context.Context, what a338.MsgType) error {
		n++
		switch what {
		case a338.MsgServiceChange:
			tv.SetService(fmt.Sprint("tag:example.com,2026:", n))
			return nil
		case a338.MsgServiceGuideChange:
			return tv.SetGuideURLs([]a338.GuideURL{{Type: "Service", URL: "/service.xml"}})
		case a338.MsgAlertingChange:
			return tv.PublishAlerts(fmt.Appendf(nil, `<AEAT><AEA aeaId="%d" aeaType="alert">`+
				`<Media url="maps/flood.txt" contentLength="9"/><Media url="//elsewhere.example/x"/></AEA></AEAT>`, n))
		case a338.MsgPlaybackStateChange:
			playback.State = a338.Ended
		case a338.MsgPlaybackRateChange:
			playback.Rate++
		default:
			playback.Position += time.Minute
		}
		return tv.SetPlayback(playback)
	}
	for _, what := range []a338.MsgType{a338.MsgServiceChange, a338.MsgServiceGuideChange, a338.MsgAlertingChange, a338.MsgMediaTimeChange} {
		if err := provoke(t.Context(), what); err != nil {
			t.Fatal(err)
		}
	}
	return &a338test.Config{
		Timeout:      time.Minute,
		Provoke:      provoke,
		PublishEvent: func(_ context.Context, e a338.Event) error { return tv.PublishEvent(e) },
	}
}

// A defect rewrites whatever a receiver sends or is sent. The zero one does not.
type defect struct{ pattern, replacement string }

// broken puts the SDK's receiver behind a defect, and returns how to check it.
func broken(t *testing.T, d defect) *a338test.Config {
	network := privateNetwork(t)
	tv := a338test.Start(t, pd.Config{Network: network, Media: media()})
	var manager sync.WaitGroup
	manager.Go(func() {
		if err := tv.Launchers().Run(t.Context()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(manager.Wait)
	back := "ws" + strings.TrimPrefix(strings.TrimSuffix(tv.Location, pd.DescriptionPath), "http")
	pattern := regexp.MustCompile(d.pattern)
	edit := func(text string) string { return pattern.ReplaceAllString(text, d.replacement) }
	var relays sync.WaitGroup
	// The checker sees its connection close before the receiver does. Provoke
	// waits for one that registered, or the front would confirm the alert for it.
	var registering sync.RWMutex
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		relays.Add(1)
		defer relays.Done()
		if r.Header.Get("Upgrade") != "" {
			hold := sync.OnceFunc(registering.RLock)
			defer func() {
				hold()
				registering.RUnlock()
			}()
			relay(w, r, back+edit(r.URL.Path), func(text string) string {
				if strings.Contains(text, "launchParams") {
					hold()
				}
				return edit(strings.ReplaceAll(text, back, "ws://"+r.Host)) // The relay's endpoints lead through the defect too.
			})
			return
		}
		answer := httptest.NewRecorder()
		tv.ServeHTTP(answer, r)
		answer.Header().Del("Content-Length")
		for name, values := range answer.Header() {
			if name, value, ok := strings.Cut(edit(http.CanonicalHeaderKey(name)+": "+values[0]), ": "); ok {
				w.Header().Set(name, value)
			}
		}
		w.WriteHeader(answer.Code)
		_, _ = io.WriteString(w, edit(answer.Body.String()))
	}))
	t.Cleanup(func() {
		front.Close()
		relays.Wait()
	})
	cfg := control(t, tv.Device)
	provoke := cfg.Provoke
	cfg.Provoke = func(ctx context.Context, what a338.MsgType) error {
		registering.Lock()
		defer registering.Unlock()
		return provoke(ctx, what)
	}
	cfg.Location, cfg.Network = front.URL+pd.DescriptionPath, network
	cfg.BroadcasterURL = "ws" + strings.TrimPrefix(front.URL, "http") + tv.BroadcasterPath()
	cfg.Announce = answerSearches(t, cfg, edit)
	return cfg
}

func relay(w http.ResponseWriter, r *http.Request, target string, edit func(string) string) {
	back, err := ws.Dial(r.Context(), target, nil)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	defer back.Close(ws.Normal, "")
	front, err := ws.Accept(w, r, nil)
	if err != nil {
		return
	}
	pump := func(from, to *ws.Conn) {
		for {
			typ, data, err := from.Read()
			if err != nil {
				// A defect may put a message in the place of the close.
				if end := "closed " + r.URL.Path; to == front && edit(end) == "left open" {
					_ = to.Write(ws.Text, []byte("the other end has left"))
				} else {
					to.Close(ws.Normal, "")
				}
				return
			}
			text := edit(string(data))
			if rest, ok := strings.CutPrefix(text, "binary "); ok {
				typ, text = ws.Binary, rest
			}
			if rest, ok := strings.CutPrefix(text, "answer "); ok {
				_ = from.Write(typ, []byte(rest))
			} else if text != "" {
				_ = to.Write(typ, []byte(text)) // The other pump sees a failure.
			}
		}
	}
	var wg sync.WaitGroup
	wg.Go(func() { pump(back, front) })
	pump(front, back)
	wg.Wait()
}

// answerSearches speaks literal SSDP through edit, and returns an Announce hook.
func answerSearches(t *testing.T, cfg *a338test.Config, edit func(string) string) func(context.Context) error {
	all, err := netif.List()
	if err != nil {
		t.Fatal(err)
	}
	loopback, group := netif.Select(all, cfg.Network.Interfaces)[0], cfg.Network.Groups[0]
	out, err := netif.Bind(loopback, netip.MustParseAddr("127.0.0.1"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { out.Close() })
	in, err := netif.Join(loopback, group)
	if err != nil {
		t.Fatal(err)
	}
	common := "CACHE-CONTROL: max-age=1800\r\nLOCATION: " + cfg.Location + "\r\nSERVER: Test/1\r\nUSN: uuid:1:" + a338.PrimaryDeviceType + "\r\n\r\n"
	target := regexp.MustCompile(`\r\nST: .*(primaryDevice|dial).*\r\n`) // not the receiver's own search for launchers
	var wg sync.WaitGroup
	t.Cleanup(func() {
		in.Close()
		wg.Wait()
	})
	wg.Go(func() {
		buf := make([]byte, 2048)
		for {
			n, arrival, err := in.Receive(buf)
			if err != nil {
				return
			}
			if st := target.Find(buf[:n]); st != nil {
				_ = out.Send([]byte(edit("HTTP/1.1 200 OK\r\nEXT:"+string(st)+common)), arrival.From)
			}
		}
	})
	return func(context.Context) error {
		return out.Send([]byte(edit("NOTIFY * HTTP/1.1\r\nNT: "+a338.PrimaryDeviceType+"\r\nNTS: ssdp:alive\r\n"+common)), group)
	}
}

func checkOne(t *testing.T, cfg *a338test.Config) a338test.Report {
	t.Helper()
	reports, err := a338test.Check(t.Context(), cfg)
	if err != nil || len(reports) != 1 {
		t.Fatalf("%d reports, error %v", len(reports), err)
	}
	return reports[0]
}

// expect compares the names of the checks that ended in status.
func expect(t *testing.T, report a338test.Report, status a338test.Status, want string) {
	t.Helper()
	var names, reasons []string
	for _, r := range report.Results {
		if r.Status == status {
			names, reasons = append(names, r.Name), append(reasons, r.Reason)
		}
	}
	if got := strings.Join(names, " "); got != want {
		t.Errorf("%s:\n got %s\nwant %s\nreasons %q", status, got, want, reasons)
	}
}
