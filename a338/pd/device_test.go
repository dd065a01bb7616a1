package pd_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/net/ipv4"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const (
	udn           = "uuid:0c9e4f1a-7b52-4d83-9a61-2f5d8e3b7c40"
	primaryDevice = "urn:schemas-atsc.org:device:primaryDevice:1.0"
)

// runTV runs a Device on loopback. The channel gets the result of Run.
func runTV(ctx context.Context, t *testing.T, cfg pd.Config) (*pd.Device, netip.AddrPort, <-chan error) {
	t.Helper()
	group := testenv.Group(t)
	cfg.UUID = udn
	cfg.Network = discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{group}}
	d := newDevice(t, cfg)
	result := make(chan error, 1)
	go func() { result <- d.Run(ctx) }()
	return d, group, result
}

// search sends each datagram to the group until one is answered.
func search(t *testing.T, group netip.AddrPort, datagrams ...string) string {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	defer conn.Close()
	loopback, err := net.InterfaceByName(testenv.Loopback(t))
	must(t, err)
	must(t, ipv4.NewPacketConn(conn).SetMulticastInterface(loopback))
	reply := make([]byte, 2048)
	for range 100 {
		for _, datagram := range datagrams {
			_, err := conn.WriteToUDPAddrPort([]byte(datagram), group)
			must(t, err)
		}
		must(t, conn.SetReadDeadline(time.Now().Add(200*time.Millisecond)))
		if n, err := conn.Read(reply); err == nil {
			return string(reply[:n])
		}
	}
	t.Fatalf("no answer to %q", datagrams)
	return ""
}

func mSearch(target string) string {
	return "M-SEARCH * HTTP/1.1\r\nHOST: 239.255.255.250:1900\r\nMAN: \"ssdp:discover\"\r\nMX: 1\r\nST: " + target + "\r\n\r\n"
}

// capture returns the first group of pattern in text.
func capture(t *testing.T, text, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		t.Fatalf("no %s in:\n%s", pattern, text)
	}
	return match[1]
}

func expectParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

type response struct {
	status int
	header http.Header
	body   string
}

// get fetches url. For a WebSocket, it returns the answer to the handshake.
func get(t *testing.T, url string, header http.Header) response {
	t.Helper()
	req, err := http.NewRequestWithContext(testenv.Context(t), http.MethodGet, url, nil)
	must(t, err)
	maps.Copy(req.Header, header)
	req.Host = header.Get("Host")
	if strings.HasSuffix(url, socketPath) {
		req.Header.Set("Connection", "Upgrade")
		req.Header.Set("Upgrade", "websocket")
		req.Header.Set("Sec-WebSocket-Version", "13")
		req.Header.Set("Sec-WebSocket-Key", "AAAAAAAAAAAAAAAAAAAAAA==")
	}
	transport := new(http.Transport)
	defer transport.CloseIdleConnections()
	resp, err := transport.RoundTrip(req)
	must(t, err)
	defer resp.Body.Close()
	var body []byte
	if resp.StatusCode != http.StatusSwitchingProtocols {
		body, err = io.ReadAll(resp.Body)
		must(t, err)
	}
	return response{resp.StatusCode, resp.Header, string(body)}
}

func TestPhoneFindsTheTVAndGetsItsAlert(t *testing.T) {
	ctx, stop := context.WithCancel(testenv.Context(t))
	defer stop()
	d, group, result := runTV(ctx, t, pd.Config{Name: "Den <& hall>", UserAgent: "ATSC3/2022-03"})
	must(t, d.PublishAlerts([]byte(table("flood"))))
	origin := http.Header{"Origin": {"http://cd.example.com"}}

	reply := search(t, group, "", "\x00\xff", "M-SEARCH * HTTP/1.1\r\n", mSearch(primaryDevice))
	description := get(t, capture(t, reply, `LOCATION: (http://127\.0\.0\.1:\d+/\S+)`), origin)
	expectParts(t, description.body,
		"<deviceType>"+primaryDevice+"</deviceType>",
		"<friendlyName>Den &lt;&amp; hall&gt;</friendlyName>",
		"<UDN>"+udn+"</UDN>")
	if got := description.header.Get("Access-Control-Allow-Origin"); got != "*" {
		t.Errorf("Access-Control-Allow-Origin is %q", got)
	}
	applications := capture(t, description.header.Get("Application-URL"), `^(http://127\.0\.0\.1:\d+/applications)$`)
	app := get(t, applications+"/ATSC", origin).body
	expectParts(t, app, `xmlns="urn:dial-multiscreen-org:schemas:dial"`, "<name>ATSC</name>", `allowStop="false"`,
		"<state>running</state>", "<X_ATSC_App2AppURL", "<X_ATSC_UserAgent>ATSC3/2022-03</X_ATSC_UserAgent>")

	p := dialPhone(t, capture(t, app, `<X_ATSC_WSURL>(ws://127\.0\.0\.1:.+?)<`), nil)
	p.subscribe("alertingChange")
	if got := p.readAlert(); got != table("flood") {
		t.Errorf("got %q", got)
	}

	stop()
	if _, _, err := p.conn.Read(p.ctx); websocket.CloseStatus(err) == -1 {
		t.Errorf("the phone got %v, want a close frame", err)
	}
	must(t, <-result)
}

func TestSearchTargetsAreAnswered(t *testing.T) {
	const dialService = "urn:dial-multiscreen-org:service:dial:1"
	_, group, _ := runTV(testenv.Context(t), t, pd.Config{})
	primary := []string{primaryDevice, udn + ":" + primaryDevice}
	for target, want := range map[string][]string{
		primaryDevice: primary,
		"urn:schemas-atsc.org:device:companionDevice:1.0":  primary,
		"urn:schemas-atsc.org:device: companionDevice:1.0": primary,
		dialService:       {dialService, udn + "::" + dialService},
		"upnp:rootdevice": {"upnp:rootdevice", udn + "::upnp:rootdevice"},
		udn:               {udn, udn},
	} {
		expectParts(t, search(t, group, mSearch(target)), "\nST: "+want[0]+"\r", "\nUSN: "+want[1]+"\r")
	}
	expectParts(t, search(t, group, mSearch("ssdp:all")), "\nUSN: "+udn)
}

func TestCloseEndsRunAndLaterUse(t *testing.T) {
	ctx := testenv.Context(t)
	d, group, result := runTV(ctx, t, pd.Config{MsgTypes: []a338.MsgType{"own"}})
	search(t, group, mSearch(primaryDevice))
	if d.Run(ctx) == nil {
		t.Error("a second Run succeeded")
	}
	must(t, d.Close())
	must(t, <-result)
	for name, err := range map[string]error{
		"Run":           d.Run(ctx),
		"PublishAlerts": d.PublishAlerts([]byte(table("flood"))),
		"PublishOSN":    d.PublishOSN([]byte(osn)),
		"PublishEvent":  d.PublishEvent(a338.Event{Scheme: "urn:quiz"}),
		"SetGuideURLs":  d.SetGuideURLs(nil),
		"SetPlayback":   d.SetPlayback(pd.Playback{}),
		"Notify":        d.Notify("own", nil),
	} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("%s after Close: %v", name, err)
		}
	}
}

func TestAccessGuardsEveryEndpoint(t *testing.T) {
	open := startTV(t, pd.Config{Apps: map[string]dial.App{"Own": {}}})
	guarded := startTV(t, pd.Config{Apps: map[string]dial.App{"Own": {}}, Access: access.Policy{
		Hosts:   []string{"tv.example"},
		Origins: []string{"https://app.example"},
		Authorize: func(r *http.Request) error {
			if r.Header.Get("Banned") != "" {
				return errors.New("banned")
			}
			return nil
		},
	}})
	closed := startTV(t, pd.Config{})
	must(t, closed.Close())
	for path, ok := range map[string]int{pd.DescriptionPath: 200, "/applications/ATSC": 200, "/applications/Own": 200, socketPath: 101} {
		for _, tc := range []struct {
			tv     *tv
			header http.Header
			want   int
		}{
			{open, http.Header{"Origin": {"https://any.example"}}, ok},
			{open, http.Header{"Host": {"tv.example"}}, 403},
			{guarded, http.Header{"Host": {"tv.example"}, "Origin": {"https://app.example"}}, ok},
			{guarded, http.Header{"Origin": {"https://any.example"}}, 403},
			{guarded, http.Header{"Banned": {"yes"}}, 403},
			{closed, nil, 503},
		} {
			if got := get(t, tc.tv.url+path, tc.header).status; got != tc.want {
				t.Errorf("%s with %v: status %d, want %d", path, tc.header, got, tc.want)
			}
		}
	}
}

func TestCompanionsAreLimited(t *testing.T) {
	tv := startTV(t, pd.Config{MaxConns: 2})
	first, second := tv.connect(), tv.connect()
	if got := get(t, tv.url+socketPath, nil).status; got != http.StatusServiceUnavailable {
		t.Errorf("a third companion got status %d", got)
	}
	first.expectNothing()
	second.expectNothing()
}

func TestBadConfigIsRefused(t *testing.T) {
	for _, cfg := range []pd.Config{
		{UUID: "living-room"},
		{Apps: map[string]dial.App{"ATSC": {}}},
		{MsgTypes: []a338.MsgType{""}},
		{MsgTypes: []a338.MsgType{a338.MsgAll}},
		{MsgTypes: []a338.MsgType{a338.MsgAlertingChange}},
		{MaxConns: -1},
	} {
		if _, err := pd.New(cfg); err == nil {
			t.Errorf("New(%+v) succeeded", cfg)
		}
	}
}

func TestConfigGivesBackTheLogger(t *testing.T) {
	given := slog.New(slog.NewTextHandler(io.Discard, nil))
	for _, log := range []*slog.Logger{given, nil} {
		tv, err := pd.New(pd.Config{Logger: log})
		if err != nil {
			t.Fatal(err)
		}
		defer tv.Close()
		if got := tv.Config().Logger; got == nil || log != nil && got != log {
			t.Errorf("given the logger %p, got %p", log, got)
		}
	}
}
