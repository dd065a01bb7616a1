package pd_test

import (
	"context"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
)

// Addresses that phones claim over pipes. Nothing dials them.
const (
	kitchen = "192.0.2.1"
	bedroom = "192.0.2.2"
)

// A home is a TV in a synctest bubble, whose launches are recorded.
type home struct {
	*tv

	mu        sync.Mutex
	launchers map[a338.LauncherID]fakeLauncher
	lastID    a338.LauncherID
	asked     []string // "address URL"
	answer    func(ctx context.Context, udn string) error
}

func startHome(t *testing.T, cfg pd.Config) *home {
	t.Helper()
	d := newDevice(t, cfg)
	pipes := &pipeListener{conns: make(chan net.Conn)}
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.RemoteAddr = net.JoinHostPort(r.URL.Query().Get("from"), "1")
		d.ServeHTTP(w, r)
	})
	server := &httptest.Server{Listener: pipes, Config: &http.Server{Handler: handler}}
	server.Start()
	t.Cleanup(server.Close)
	h := &home{tv: &tv{d, t, server.URL, &http.Client{Transport: &http.Transport{DialContext: pipes.dial}}}}
	h.answerWith(nil)
	h.launchers = make(map[a338.LauncherID]fakeLauncher)
	synctest.Wait()
	d.UseManager(h)
	h.advertise("kitchen", kitchen)
	h.advertise("bedroom", bedroom)
	return h
}

type fakeLauncher struct {
	udn   string
	addrs []netip.Addr
}

// advertise lists the launcher with that UDN at the addresses, or with none
// takes it off the network.
func (h *home) advertise(udn string, addrs ...string) {
	h.mu.Lock()
	maps.DeleteFunc(h.launchers, func(_ a338.LauncherID, l fakeLauncher) bool { return l.udn == udn })
	h.lastID++
	for _, addr := range addrs {
		h.launchers[h.lastID] = fakeLauncher{udn, append(h.launchers[h.lastID].addrs, netip.MustParseAddr(addr))}
	}
	var list []launcher.Info
	for _, id := range slices.Sorted(maps.Keys(h.launchers)) {
		list = append(list, launcher.Info{ID: id})
	}
	h.mu.Unlock()
	h.LaunchersChanged(list)
}

func (h *home) Identity(id a338.LauncherID) (string, []netip.Addr) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.launchers[id].udn, h.launchers[id].addrs
}

func (h *home) Launch(ctx context.Context, id a338.LauncherID, l a338.Launch) error {
	h.mu.Lock()
	target, listed := h.launchers[id]
	if !listed {
		h.mu.Unlock()
		return a338.ErrLauncherGone
	}
	h.asked = append(h.asked, target.addrs[0].String()+" "+l.Apps[0].URL)
	answer := h.answer
	h.mu.Unlock()
	return answer(ctx, target.udn)
}

// inHome runs test in a bubble.
func inHome(t *testing.T, cfg pd.Config, test func(t *testing.T, h *home)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, startHome(t, cfg)) })
}

func (h *home) answerBy(answer func(ctx context.Context, udn string) error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.answer = answer
}

func (h *home) answerWith(err error) {
	h.answerBy(func(context.Context, string) error { return err })
}

// launchesIn lets time pass, and returns the launches since it was last called.
func (h *home) launchesIn(d time.Duration) []string {
	time.Sleep(d)
	synctest.Wait()
	h.mu.Lock()
	defer h.mu.Unlock()
	asked := h.asked
	h.asked = nil
	slices.Sort(asked)
	return asked
}

func (h *home) expectLaunches(within time.Duration, count int) {
	h.t.Helper()
	if got := h.launchesIn(within); len(got) != count {
		h.t.Fatalf("launches within %v: %q, want %d", within, got, count)
	}
}

// expectAsked requires that just those launches, as "address URL", come in that time.
func (h *home) expectAsked(within time.Duration, want ...string) {
	h.t.Helper()
	if got := h.launchesIn(within); !slices.Equal(got, want) {
		h.t.Fatalf("launches within %v: %.200q, want %.200q", within, got, want)
	}
}

// open connects an application that is running, and so answers pings.
func (h *home) open(addr string) *phone {
	h.t.Helper()
	return h.openSuspended(addr).resume()
}

// openSuspended connects an application that reads only when the test does.
func (h *home) openSuspended(addr string) *phone {
	h.t.Helper()
	return dialPhone(h.t, h.url+socketPath+"?from="+addr, h.client)
}

// resume has p read whatever comes.
func (p *phone) resume() *phone {
	p.inbox = make(chan []byte, 1024)
	go func() {
		defer close(p.inbox)
		for {
			_, message, err := p.conn.Read(context.Background())
			if err != nil {
				return
			}
			p.inbox <- message
		}
	}()
	return p
}

// enrol registers an application at addr, and closes it.
func (h *home) enrol(addr, types string) {
	h.t.Helper()
	p := h.open(addr)
	p.register("app:alerts", types)
	p.quit()
}

func (h *home) alert(text string) {
	h.t.Helper()
	must(h.t, h.PublishAlerts([]byte(table(text))))
}

func withLaunch(url, types string) string {
	return fmt.Sprintf(`{"msgType":[%s],"launchParams":{"launch":[{"launchUrl":%q,"appType":"native"}]}}`, types, url)
}

func (p *phone) register(url, types string) {
	p.t.Helper()
	p.call("org.atsc.subscribe", withLaunch(url, types), `{"msgType":[`+types+`]}`)
}

// quit hangs up, and waits until the TV in the bubble has noticed.
func (p *phone) quit() {
	p.t.Helper()
	synctest.Wait()
	must(p.t, p.conn.Close(websocket.StatusNormalClosure, ""))
	synctest.Wait()
}

func (p *phone) expectTable(text string) {
	p.t.Helper()
	if got := p.readAlert(); got != table(text) {
		p.t.Fatalf("got the table %.200s, want that of %.200q", got, text)
	}
}
