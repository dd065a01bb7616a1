package dvbcss_test

import (
	"context"
	"errors"
	"fmt"
	"html"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const (
	scriptedAppID = "110E4EC1-6CC4-4D12-9995-7F996B709726"
	scriptedURL   = "ws://127.0.0.1:80/MyCSSCIIDVBApp" // never dialled
)

// A scriptedTV answers with literal XML, with the values of the example in
// TS 103 286-3 4.5. Its service is in an embedded device.
type scriptedTV struct {
	udn      string
	version  int         // of Application Management; 0 for none
	address  string      // its connectionAddress
	noApp    bool        // whether it lists no CII application
	starting atomic.Bool // whether that application is yet to run
	hbbtv    string      // its X_HbbTV_InterDevSyncURL; empty for no such resource
}

func (tv *scriptedTV) target() string {
	if tv.version == 0 {
		return dial.SearchTarget
	}
	return fmt.Sprint("urn:schemas-upnp-org:service:ApplicationManagement:", tv.version)
}

func (tv *scriptedTV) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	called := func(action, args string) bool {
		return r.Header.Get("SOAPACTION") == `"`+tv.target()+"#"+action+`"` && strings.Contains(string(body), args)
	}
	answer := func(action, name, value string) {
		fmt.Fprintf(w, `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>
			<u:%sResponse xmlns:u="%s"><%s>%s</%[3]s></u:%[1]sResponse></s:Body></s:Envelope>`,
			action, tv.target(), name, html.EscapeString(value))
	}
	switch {
	case r.URL.Path == "/":
		w.Header().Set("Application-URL", "http://"+r.Host+"/apps")
		fmt.Fprintf(w, `<root xmlns="urn:schemas-upnp-org:device-1-0"><device><friendlyName>Scripted</friendlyName>
			<UDN>%s</UDN><deviceList><device><UDN>%[1]s-part</UDN><serviceList><service><serviceType>%s</serviceType>
			<controlURL>/control</controlURL></service></serviceList></device></deviceList></device></root>`, tv.udn, tv.target())
	case r.URL.Path == "/apps/HbbTV" && tv.hbbtv != "":
		fmt.Fprintf(w, `<service xmlns="urn:dial-multiscreen-org:schemas:dial"><name>HbbTV</name><state>running</state>
			<additionalData><h:X_HbbTV_InterDevSyncURL xmlns:h="urn:hbbtv:HbbTVCompanionScreen:2014"> %s
			</h:X_HbbTV_InterDevSyncURL></additionalData></service>`, tv.hbbtv)
	case called("GetAppIDList", "<Target>CSS-CII.TVDevice.CSS.DVB.org_v1</Target><TargetFields>matchingProtocolName</TargetFields>"):
		answer("GetAppIDList", "AppIDs", map[bool]string{false: scriptedAppID}[tv.noApp])
	case called("GetAppInfoByIDs", "<AppIDs>"+scriptedAppID+"</AppIDs>"):
		status := map[bool]string{false: "Running", true: "Inactive"}[tv.starting.Load()]
		answer("GetAppInfoByIDs", "AppInfo", `<AppInfoList xmlns="urn:schemas-upnp-org:ms:ams" xsi:schemaLocation="urn:schemas-upnp-org:ms:ams">
			<application id="`+scriptedAppID+`"><runningStatus>`+status+`</runningStatus><apptoAppInfo>
			<matchingProtocolName>CSS-CII.TVDevice.CSS.DVB.org_v1</matchingProtocolName><protocol required="1">Websocket</protocol>
			<connectionAddress>`+tv.address+`</connectionAddress></apptoAppInfo></application></AppInfoList>`)
	default:
		http.NotFound(w, r)
	}
}

func (tv *scriptedTV) switchOn(t *testing.T, network discovery.Network) (switchOff func()) {
	server, err := discovery.Listen(network)
	mustSucceed(t, err)
	ended := make(chan error, 1)
	go func() {
		ended <- server.Serve(context.Background(), tv,
			ssdp.Advertisement{Type: tv.target(), USN: tv.udn + "::" + tv.target()},
			ssdp.Advertisement{Type: tv.udn, USN: tv.udn})
	}()
	t.Cleanup(func() { server.Close(); mustSucceed(t, <-ended) })
	return func() { server.Close() }
}

func searchConfig(t *testing.T) *dvbcss.ClientConfig {
	return &dvbcss.ClientConfig{Network: discovery.Network{
		Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)},
	}}
}

func mustSucceed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestDescribeReadsTheEndpoint(t *testing.T) {
	const elsewhere = "ws://192.0.2.1/cii"
	anyHost := func(*url.URL, netip.Addr) bool { return true }
	onlyHTTP := func(u *url.URL, _ netip.Addr) bool { return u.Scheme == "http" }
	for name, c := range map[string]struct {
		tv    *scriptedTV
		allow func(*url.URL, netip.Addr) bool
		want  string
		err   error
	}{
		"version 1":            {tv: &scriptedTV{version: 1, address: scriptedURL}, want: scriptedURL},
		"version 2":            {tv: &scriptedTV{version: 2, address: scriptedURL}, want: scriptedURL},
		"HbbTV":                {tv: &scriptedTV{hbbtv: scriptedURL}, want: scriptedURL},
		"HbbTV after a fault":  {tv: &scriptedTV{version: 1, address: elsewhere, hbbtv: scriptedURL}, want: scriptedURL},
		"another host allowed": {tv: &scriptedTV{version: 1, address: elsewhere}, allow: anyHost, want: elsewhere},
		"another host":         {tv: &scriptedTV{version: 1, address: elsewhere}, err: discovery.ErrURLRefused},
		"HbbTV, another host":  {tv: &scriptedTV{hbbtv: elsewhere}, err: discovery.ErrURLRefused},
		"rejected":             {tv: &scriptedTV{hbbtv: scriptedURL}, allow: onlyHTTP, err: discovery.ErrURLRefused},
		"no WebSocket":         {tv: &scriptedTV{hbbtv: "http://127.0.0.1/"}, err: discovery.ErrURLRefused},
		"no application":       {tv: &scriptedTV{version: 1, noApp: true}, err: dvbcss.ErrNoEndpoint},
		"HbbTV, no endpoint":   {tv: &scriptedTV{hbbtv: " "}, err: dvbcss.ErrNoEndpoint},
		"neither":              {tv: &scriptedTV{}, err: dvbcss.ErrNoEndpoint},
	} {
		t.Run(name, func(t *testing.T) {
			c.tv.udn = "uuid:tv"
			server := httptest.NewServer(c.tv)
			defer server.Close()
			dev, err := dvbcss.Describe(t.Context(), server.URL+"/", &dvbcss.ClientConfig{AllowURL: c.allow})
			if dev.CIIURL != c.want || !errors.Is(err, c.err) {
				t.Fatalf("got %q, %v; want %q, %v", dev.CIIURL, err, c.want, c.err)
			}
			if c.err != nil {
				if _, err := dvbcss.Dial(t.Context(), dev, nil); !errors.Is(err, c.err) {
					t.Errorf("Dial: %v", err)
				}
			}
		})
	}
}

func TestFindListsTVsOfBothKinds(t *testing.T) {
	t.Parallel()
	cfg := searchConfig(t)
	for _, tv := range []*scriptedTV{
		{udn: "uuid:later", version: 2, address: scriptedURL},
		{udn: "uuid:hbbtv", hbbtv: scriptedURL + "2"},
		{udn: "uuid:broken", version: 1, noApp: true},
		{udn: "uuid:dongle"},
	} {
		tv.switchOn(t, cfg.Network)
	}
	found, err := dvbcss.Find(testenv.Context(t), cfg)
	mustSucceed(t, err)
	defer found.Close()
	got := map[string]string{}
	for dev := range found.All() {
		if got[dev.UDN] = dev.CIIURL; (dev.Err == nil) != (dev.CIIURL != "") {
			t.Errorf("listed %+v", dev)
		}
	}
	want := map[string]string{"uuid:broken": "", "uuid:hbbtv": scriptedURL + "2", "uuid:later": scriptedURL}
	if !maps.Equal(got, want) || found.Err() != nil {
		t.Errorf("found %v, %v; want %v", got, found.Err(), want)
	}
}

func TestFindListsATVWithTwoUDNsOnce(t *testing.T) {
	t.Parallel()
	cfg := searchConfig(t)
	(&scriptedTV{udn: "uuid:upnp", version: 1, address: scriptedURL}).switchOn(t, cfg.Network)
	(&scriptedTV{udn: "uuid:dial", hbbtv: scriptedURL}).switchOn(t, cfg.Network)
	found, err := dvbcss.Find(testenv.Context(t), cfg)
	mustSucceed(t, err)
	defer found.Close()
	if got := slices.Collect(found.All()); len(got) != 1 || got[0].CIIURL != scriptedURL {
		t.Errorf("found %+v, %v", got, found.Err())
	}
}

func TestFindFirstByUDN(t *testing.T) {
	t.Parallel()
	cfg := searchConfig(t)
	(&scriptedTV{udn: "uuid:other", hbbtv: scriptedURL}).switchOn(t, cfg.Network)
	_, err := dvbcss.FindFirst(testenv.Context(t), cfg)
	mustSucceed(t, err)

	(&scriptedTV{udn: "uuid:mine", version: 1, address: scriptedURL}).switchOn(t, cfg.Network)
	cfg.UDN = "uuid:mine"
	if dev, err := dvbcss.FindFirst(testenv.Context(t), cfg); err != nil || dev.UDN != cfg.UDN {
		t.Errorf("found %q, %v", dev.UDN, err)
	}
	cfg.UDN = "uuid:absent"
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	if dev, err := dvbcss.FindFirst(ctx, cfg); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("found %q, %v", dev.UDN, err)
	}
}

func TestWatchFollowsATVThatStartsLater(t *testing.T) {
	t.Parallel()
	ctx, cfg := testenv.Context(t), searchConfig(t)
	events, err := dvbcss.Watch(ctx, cfg)
	mustSucceed(t, err)
	defer events.Close()
	expect := func(kind discovery.EventKind, ciiURL string, fault error) {
		t.Helper()
		e, err := events.Next(ctx)
		if err != nil || e.Kind != kind || e.Device.CIIURL != ciiURL || !errors.Is(e.Device.Err, fault) {
			t.Fatalf("got %+v, %v; want %v at %q", e, err, kind, ciiURL)
		}
	}
	(&scriptedTV{udn: "uuid:dongle"}).switchOn(t, cfg.Network)
	tv := &scriptedTV{udn: "uuid:tv", version: 1, address: scriptedURL}
	tv.starting.Store(true)
	switchOff := tv.switchOn(t, cfg.Network)
	expect(discovery.Found, "", dvbcss.ErrNoEndpoint)
	tv.starting.Store(false)
	expect(discovery.Changed, scriptedURL, nil)
	switchOff()
	expect(discovery.Lost, scriptedURL, nil)
}

func TestFindOnAClosedNode(t *testing.T) {
	ctx, cfg := testenv.Context(t), searchConfig(t)
	node, err := ssdp.Listen(ssdp.Config{Interfaces: cfg.Network.Interfaces, Groups: cfg.Network.Groups})
	mustSucceed(t, err)
	mustSucceed(t, node.Close())
	cfg.Network.SSDP = node
	_, findErr := dvbcss.Find(ctx, cfg)
	_, firstErr := dvbcss.FindFirst(ctx, cfg)
	for _, err := range []error{findErr, firstErr} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("error %v", err)
		}
	}
}

func TestDescribeGivesUpOnASilentService(t *testing.T) {
	tv := &scriptedTV{udn: "uuid:tv", version: 1}
	done := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/control" {
			<-done
		}
		tv.ServeHTTP(w, r)
	}))
	defer server.Close()
	defer close(done)
	_, err := dvbcss.Describe(t.Context(), server.URL+"/", &dvbcss.ClientConfig{Timeout: 50 * time.Millisecond})
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("error %v", err)
	}
}
