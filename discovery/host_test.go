package discovery_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

// A hostRig is a host and a phone on a network in memory.
type hostRig struct {
	*discovery.Host
	t     *testing.T
	node  *ssdp.Node // the host's, which outlives it
	phone *memnet.Process
}

func newHostRig(t *testing.T, cfg discovery.HostConfig) *hostRig {
	var lan memnet.LAN
	box := lan.Add(netip.MustParsePrefix("192.0.2.1/24")).Start()
	r := &hostRig{t: t, phone: lan.Add(netip.MustParsePrefix("192.0.2.2/24")).Start()}
	r.node = must(ssdp.Listen(ssdp.Config{Stack: box}))
	cfg.Network = discovery.Network{Stack: box, SSDP: r.node}
	r.Host = must(discovery.NewHost(cfg))
	t.Cleanup(func() { r.ok(errors.Join(r.Close(), r.node.Close())) })
	return r
}

func (r *hostRig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// offerOf serves name under /name/, and advertises the root device uuid:name.
func offerOf(name string) discovery.Offer {
	return discovery.Offer{
		Handler:        http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, name) }),
		Prefixes:       []string{"/" + name + "/"},
		Advertisements: []ssdp.Advertisement{{Type: ssdp.RootDevice, USN: "uuid:" + name + "::" + ssdp.RootDevice}},
	}
}

func (r *hostRig) join(name string, offer discovery.Offer) (*discovery.Role, error) {
	role, err := discovery.NewRole(r.Host, name, discovery.HostConfig{})
	if err != nil {
		return nil, err
	}
	return role, role.Join(offer)
}

// expectFound checks who answers the phone's search for target.
func (r *hostRig) expectFound(target string, want ...string) {
	r.t.Helper()
	node := must(ssdp.Listen(ssdp.Config{Stack: r.phone}))
	defer node.Close()
	var got []string
	for s := range must(node.Search(r.t.Context(), target)).All() {
		got = append(got, s.UDN())
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		r.t.Errorf("a search for %s finds %q, want %q", target, got, want)
	}
}

// expectGet checks that "status body" holds want.
func (r *hostRig) expectGet(path, want string) {
	r.t.Helper()
	client := fetch.On(r.phone, nil)
	defer client.CloseIdleConnections()
	resp := must(client.Get(r.URL() + path)) //nolint:bodyclose // must hides the Close below
	defer resp.Body.Close()
	if got := fmt.Sprintf("%d %s", resp.StatusCode, must(io.ReadAll(resp.Body))); !strings.Contains(got, want) {
		r.t.Errorf("GET %s = %q, want %q", path, got, want)
	}
}

// The node is shared, so nothing but the withdrawal can silence it.
func TestHostWithdrawsAdvertisements(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHostRig(t, discovery.HostConfig{})
		early := must(r.join("early", offerOf("early")))
		r.ok(r.Start())
		must(r.join("late", offerOf("late")))
		r.expectFound(ssdp.RootDevice, "uuid:early", "uuid:late")
		r.expectGet("/late/", "200 late")

		r.ok(early.Leave())
		r.expectFound(ssdp.RootDevice, "uuid:late")
		r.expectGet("/early/", "404")

		r.ok(r.Close())
		r.expectFound(ssdp.RootDevice)
	})
}

func TestServerWithdrawsAdvertisements(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHostRig(t, discovery.HostConfig{})
		s := must(discovery.Listen(r.Network()))
		served := make(chan error)
		go func() { served <- s.Serve(t.Context(), nil, offerOf("a").Advertisements...) }()
		r.expectFound(ssdp.RootDevice, "uuid:a")
		r.ok(errors.Join(s.Close(), <-served))
		r.expectFound(ssdp.RootDevice)
	})
}

func TestHostIsOneDIALDevice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHostRig(t, discovery.HostConfig{})
		guest, device := offerOf("guest"), offerOf("device")
		guest.ApplicationPath, guest.Apps = "/guest/apps", map[string]dial.App{"Quiz {night}": {}}
		device.ApplicationPath = "/device/apps"
		device.Advertisements = append(device.Advertisements, ssdp.Advertisement{Type: dial.SearchTarget, USN: "uuid:device::" + dial.SearchTarget})

		must(r.join("guest", guest))
		r.ok(r.Start())
		r.expectFound(dial.SearchTarget, "uuid:guest")

		role := must(r.join("device", device))
		r.expectFound(dial.SearchTarget, "uuid:device")
		r.expectGet("/device/apps/Quiz%20%7Bnight%7D", "<name>Quiz {night}</name>")

		r.ok(role.Leave())
		r.expectFound(dial.SearchTarget, "uuid:guest")
	})
}

func TestHostRefusesMistakesAndChangesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHostRig(t, discovery.HostConfig{})
		first := offerOf("a")
		first.Apps = map[string]dial.App{"Quiz": {}}
		must(r.join("a", first))
		racing := must(discovery.NewRole(r.Host, "c", discovery.HostConfig{}))
		must(r.join("c", discovery.Offer{}))
		r.ok(errors.Join(r.Handle("/mine/x", tv), r.Start()))

		join := func(name string, offer discovery.Offer) error {
			_, err := r.join(name, offer)
			return err
		}
		with := func(own discovery.HostConfig) error {
			_, err := discovery.NewRole(r.Host, "b", own)
			return err
		}
		unsendable := offerOf("b")
		unsendable.Advertisements[0].Type = ""
		for want, err := range map[string]error{
			`already has the role "a"`: join("a", discovery.Offer{}),
			`already has the role "c"`: racing.Join(discovery.Offer{}),
			`route "/a/"`:              join("b", discovery.Offer{Handler: tv, Prefixes: first.Prefixes}),
			`application "Quiz"`:       join("b", discovery.Offer{Apps: first.Apps}),
			"USN uuid:a":               join("b", discovery.Offer{Advertisements: first.Advertisements}),
			"advertisement 1":          join("b", unsendable),
			`paths of role "mine"`:     join("mine", offerOf("mine")),
			`paths of role "a"`:        r.Handle("GET /a/x", tv),
			`route "/mine/x"`:          r.Handle("/mine/x", tv),
			`route "GET"`:              r.Handle("GET", tv),
			"no handler":               r.Handle("/nil", nil),
			"its Network":              with(discovery.HostConfig{Network: discovery.Network{Interfaces: []string{"lo"}}}),
			"and Access":               with(discovery.HostConfig{Access: access.Policy{Origins: []string{"https://a.example"}}}),
			"already running":          r.Start(),
		} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error with %q", err, want)
			}
		}
		r.expectFound(ssdp.RootDevice, "uuid:a")
		r.expectGet("/a/x", "200 a")
		r.expectGet("/b/", "404")

		r.ok(r.Close())
		for _, err := range []error{join("b", discovery.Offer{}), r.Handle("/b", tv), r.Start(), r.Run(t.Context())} {
			if !errors.Is(err, net.ErrClosed) {
				t.Errorf("after Close: %v", err)
			}
		}
	})
}

func TestHostGuardsItsOwnRoutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHostRig(t, discovery.HostConfig{Access: access.Policy{Authorize: func(req *http.Request) error {
			if !req.URL.Query().Has("key") {
				return errors.New("no key")
			}
			return nil
		}}})
		r.ok(errors.Join(r.Handle("GET /health", offerOf("well").Handler), r.Start()))
		r.expectGet("/health", "403")
		r.expectGet("/health?key", "200 well")
	})
}

func TestHostRunsBackgroundWorkAndClosesRoles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHostRig(t, discovery.HostConfig{})
		var steps []string
		closing := func(name string) func() error {
			return func() error {
				steps = append(steps, "close "+name)
				return nil
			}
		}
		must(r.join("a", discovery.Offer{Close: closing("a"), Run: func(ctx context.Context) error {
			steps = append(steps, "start")
			<-ctx.Done()
			time.Sleep(time.Second)
			steps = append(steps, "stop")
			return nil
		}}))
		ctx, cancel := context.WithCancel(t.Context())
		done := make(chan error)
		go func() { done <- r.Run(ctx) }()
		synctest.Wait()
		must(r.join("b", discovery.Offer{Close: closing("b")}))
		if err := r.Run(ctx); err == nil {
			t.Error("a second Run was accepted")
		}
		cancel()
		r.ok(<-done)
		if want := []string{"start", "stop", "close b", "close a"}; !slices.Equal(steps, want) {
			t.Errorf("got %q, want %q", steps, want)
		}
	})
}

func TestHostRunMayBeTriedAgain(t *testing.T) {
	n := loopback(t)
	group := n.Groups[0]
	n.Groups[0] = netip.AddrPort{}
	h := must(discovery.NewHost(discovery.HostConfig{Network: n}))
	defer h.Close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := h.Run(ctx); err == nil || h.Addr().IsValid() {
		t.Fatalf("with an invalid group: %v, at %v", err, h.Addr())
	}
	n.Groups[0] = group
	if err := h.Run(ctx); err != nil || !h.Addr().IsValid() {
		t.Errorf("the second time: %v, at %v", err, h.Addr())
	}
}

// logLines is a log that drops what nobody reads.
type logLines chan string

func (l logLines) Write(line []byte) (int, error) {
	select {
	case l <- string(line):
	default:
	}
	return len(line), nil
}

func TestHostLogsItsTrouble(t *testing.T) {
	n := loopback(t)
	n.Interfaces = append(n.Interfaces, "eht0")
	// A socket without SO_REUSEADDR keeps the SSDP port to itself.
	taken := must(net.ListenPacket("udp4", "127.0.0.1:0"))
	defer taken.Close()
	n.Groups[0] = netip.AddrPortFrom(n.Groups[0].Addr(), netip.MustParseAddrPort(taken.LocalAddr().String()).Port())
	log := make(logLines, 16)
	h := must(discovery.NewHost(discovery.HostConfig{Network: n, Logger: slog.New(slog.NewTextHandler(log, nil))}))
	broken := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic("out of order") })
	if err := errors.Join(h.Handle("/", broken), h.Start()); err != nil {
		t.Fatal(err)
	}
	if resp, err := http.Get(h.URL()); err == nil {
		_ = resp.Body.Close()
	}
	_ = h.Close()
	var all string
	for len(log) > 0 {
		all += <-log
	}
	for _, want := range []string{"eht0", fmt.Sprint(":", n.Groups[0].Port()), `level=ERROR msg="handler panicked"`, "out of order"} {
		if !strings.Contains(all, want) {
			t.Errorf("the log lacks %q:\n%s", want, all)
		}
	}
}

func roleUUID(t *testing.T, dir, role string) string {
	h := must(discovery.NewHost(discovery.HostConfig{Store: secondscreen.DirStore(dir)}))
	t.Cleanup(func() { _ = h.Close() })
	return must(discovery.NewRole(h, role, discovery.HostConfig{})).Config().UUID
}

func TestRoleUUIDsOutlastARestart(t *testing.T) {
	dir := t.TempDir()
	first := roleUUID(t, dir, "a")
	if again, other, elsewhere := roleUUID(t, dir, "a"), roleUUID(t, dir, "b"), roleUUID(t, t.TempDir(), "a"); again != first || other == first || elsewhere == first {
		t.Errorf("first %s, again %s, another role %s, another host %s", first, again, other, elsewhere)
	}
}

func TestStoredHostSampleOpens(t *testing.T) {
	dir := t.TempDir()
	if err := secondscreen.DirStore(dir).Save("host.json", must(os.ReadFile("testdata/host-v1.json"))); err != nil {
		t.Fatal(err)
	}
	if got, want := roleUUID(t, dir, "a105"), "c34d665d-63f9-8749-b05d-dfd5babdcd8b"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestLeaveEndsTheRolesBackgroundWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHostRig(t, discovery.HostConfig{})
		ended := false
		role := must(r.join("a", discovery.Offer{Run: func(ctx context.Context) error {
			<-ctx.Done()
			ended = true
			return nil
		}}))
		r.ok(errors.Join(r.Start(), role.Leave()))
		if !ended {
			t.Error("the work outlived its role")
		}
	})
}

func TestHostRefusesASecondDIALDevice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHostRig(t, discovery.HostConfig{})
		offer := discovery.Offer{Advertisements: []ssdp.Advertisement{{Type: dial.SearchTarget, USN: "uuid:a"}}}
		must(r.join("a", offer))
		if _, err := r.join("b", offer); err == nil {
			t.Error("two roles advertise DIAL")
		}
	})
}

func TestHostReportsABrokenListener(t *testing.T) {
	n := loopback(t)
	n.Listener = must(net.Listen("tcp", "127.0.0.1:0"))
	_ = n.Listener.Close()
	if err := must(discovery.NewHost(discovery.HostConfig{Network: n})).Run(t.Context()); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Run = %v", err)
	}
}
