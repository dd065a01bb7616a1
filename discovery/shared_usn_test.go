package discovery_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/internal/memnet"
	"github.com/secondscreen/secondscreen/internal/netif"
)

const dialTarget = "urn:dial-multiscreen-org:service:dial:1"

var ssdpGroup = netip.MustParseAddrPort("239.255.255.250:1900")

// A fixedBox is a made-up device that speaks literal SSDP. All have one USN.
type fixedBox struct {
	addr   string // where it serves its description
	source string // where it answers from; default: addr
	name   string
	extra  string // further headers of its replies

	machine *memnet.Machine
	process *memnet.Process
	conn    netif.PacketConn
}

func (b fixedBox) start(t *testing.T, lan *memnet.LAN) *fixedBox {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	if b.source == "" {
		b.source = b.addr
	}
	b.machine = lan.Add(netip.MustParsePrefix(b.addr+"/24"), netip.MustParsePrefix(b.source+"/24"))
	b.process = b.machine.Start()
	searches, err := b.process.Join(netif.Interface{}, ssdpGroup)
	check(err)
	b.conn, err = b.process.Bind(netif.Interface{}, netip.MustParseAddr(b.source))
	check(err)
	listener, err := b.process.Listen("tcp", ":80")
	check(err)
	server := &http.Server{ReadHeaderTimeout: time.Second, Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<root><URLBase>http://%s/</URLBase><device><UDN>uuid:fixed</UDN><friendlyName>%s</friendlyName></device></root>`, b.addr, b.name)
	})}
	go func() { _ = server.Serve(listener) }()
	go func() {
		buf := make([]byte, 2048)
		for {
			n, arrival, err := searches.Receive(buf)
			if err != nil {
				return
			}
			if _, rest, ok := strings.Cut(string(buf[:n]), "\nST: "); ok {
				target, _, _ := strings.Cut(rest, "\r")
				_ = b.conn.Send([]byte("HTTP/1.1 200 OK\r\nST: "+target+"\r\n"+b.headers(target)+b.extra+"\r\n"), arrival.From)
			}
		}
	}()
	t.Cleanup(func() {
		b.process.Kill()
		_ = server.Close()
	})
	b.notify("alive")
	return &b
}

func (b *fixedBox) headers(target string) string {
	return "USN: uuid:fixed::" + target + "\r\nBOOTID.UPNP.ORG: 1\r\nLOCATION: http://" + b.addr + "/d\r\n"
}

func (b *fixedBox) notify(kind string) {
	_ = b.conn.Send([]byte("NOTIFY * HTTP/1.1\r\nNTS: ssdp:"+kind+"\r\nNT: "+dialTarget+"\r\n"+b.headers(dialTarget)+"\r\n"), ssdpGroup)
}

func (b *fixedBox) leave() {
	b.notify("byebye")
	b.notify("byebye")
	b.unplug()
}

func (b *fixedBox) unplug() {
	b.process.Kill()
	b.machine.SetLink(false)
}

func phoneOn(lan *memnet.LAN) *discovery.Config {
	return &discovery.Config{Network: discovery.Network{Stack: lan.Add(netip.MustParsePrefix("192.0.2.100/24")).Start()}}
}

func findAll(t *testing.T, cfg *discovery.Config) []discovery.Device {
	t.Helper()
	found, err := discovery.Find(t.Context(), []string{dialTarget}, cfg)
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(found.All())
}

// watchAll returns a function that gives the events of the next two minutes.
func watchAll(t *testing.T, cfg *discovery.Config) func() []discovery.Event {
	t.Helper()
	events, err := discovery.Watch(t.Context(), []string{dialTarget}, cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = events.Close() })
	return func() (got []discovery.Event) {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		for {
			e, err := events.Next(ctx)
			if err != nil {
				return got
			}
			got = append(got, e)
		}
	}
}

func TestFindListsBoxesThatShareAUSN(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan memnet.LAN
		for i, name := range []string{"Kitchen", "Den", "Kitchen", "Attic"} { // Kitchen has two addresses
			fixedBox{addr: fmt.Sprint("192.0.2.", i+1), name: name}.start(t, &lan)
		}
		var names []string
		for _, d := range findAll(t, phoneOn(&lan)) {
			names = append(names, d.Name)
		}
		if slices.Sort(names); fmt.Sprint(names) != "[Attic Den Kitchen]" {
			t.Errorf("found %v", names)
		}
	})
}

func TestEachClientListsBoxesThatShareAUSN(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan memnet.LAN
		fixedBox{addr: "192.0.2.1", name: "Kitchen"}.start(t, &lan)
		fixedBox{addr: "192.0.2.2", name: "Den"}.start(t, &lan)
		network := phoneOn(&lan).Network
		wantTwo(t, cd.Find, &cd.Config{Network: network})
		wantTwo(t, cd.Watch, &cd.Config{Network: network})
		wantTwo(t, screen.Find, &screen.ClientConfig{Network: network})
		wantTwo(t, screen.Watch, &screen.ClientConfig{Network: network})
		wantTwo(t, dvbcss.Find, &dvbcss.ClientConfig{Network: network, UDN: "uuid:fixed"})
		wantTwo(t, dvbcss.Watch, &dvbcss.ClientConfig{Network: network, UDN: "uuid:fixed"})
	})
}

// wantTwo checks that a client's Find or Watch gives each box once, as news.
func wantTwo[C, T any](t *testing.T, open func(context.Context, C) (*discovery.Stream[T], error), cfg C) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	s, err := open(ctx, cfg)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	got := slices.Collect(s.All())
	text := fmt.Sprint(got)
	if len(got) != 2 || !strings.Contains(text, "Kitchen") || !strings.Contains(text, "Den") || strings.Contains(text, "{changed ") {
		t.Errorf("got %s", text)
	}
}

func TestWatchFollowsBoxesThatShareAUSN(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan memnet.LAN
		next := watchAll(t, phoneOn(&lan))
		want := func(want string) {
			t.Helper()
			var got []string
			for _, e := range next() {
				got = append(got, fmt.Sprint(e.Kind, " ", e.Device.Name, " ", e.Device.Addr, " ", e.Device.Key()))
			}
			if strings.Join(got, ", ") != want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
		first := fixedBox{addr: "192.0.2.1", name: "TV"}.start(t, &lan)
		want("found TV 192.0.2.1 uuid:fixed")

		first.unplug()
		first = fixedBox{addr: "192.0.2.2", name: "Kitchen"}.start(t, &lan)
		want("changed Kitchen 192.0.2.2 uuid:fixed")

		second := fixedBox{addr: "192.0.2.3", name: "Den"}.start(t, &lan)
		want("found Den 192.0.2.3 uuid:fixed #1")

		second.unplug()
		fixedBox{addr: "192.0.2.4", name: "Den"}.start(t, &lan)
		want("changed Den 192.0.2.4 uuid:fixed #1")

		first.leave()
		want("lost Kitchen 192.0.2.2 uuid:fixed")

		first = fixedBox{addr: "192.0.2.2", name: "Kitchen"}.start(t, &lan)
		want("found Kitchen 192.0.2.2 uuid:fixed")

		first.unplug()
		want("lost Kitchen 192.0.2.2 uuid:fixed")
	})
}

// A logBuffer collects a logger's text.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func TestReplyFromOutsideTheSubnetIsLoggedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			lan memnet.LAN
			log logBuffer
		)
		fixedBox{addr: "192.0.2.1", source: "198.51.100.1", name: "TV"}.start(t, &lan)
		cfg := phoneOn(&lan)
		cfg.Logger = slog.New(slog.NewTextHandler(&log, nil))
		found := findAll(t, cfg)
		got := log.text.String()
		if len(found) > 0 || strings.Count(got, "\n") != 1 {
			t.Errorf("found %v and logged %q", found, got)
		}
		for _, want := range []string{"outside the interface's subnets", "from=198.51.100.1", "location=http://192.0.2.1/d"} {
			if !strings.Contains(got, want) {
				t.Errorf("%q lacks %q", got, want)
			}
		}
	})
}
