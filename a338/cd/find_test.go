package cd_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/internal/fieldtv"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// advertise makes tv findable as a DIAL device only.
func advertise(t *testing.T, network discovery.Network, tv *scriptedTV) {
	node, err := ssdp.Listen(ssdp.Config{Interfaces: network.Interfaces, Groups: network.Groups})
	check(t, err)
	t.Cleanup(func() { node.Close() })
	const target = "urn:dial-multiscreen-org:service:dial:1"
	_, err = node.Advertise(ssdp.Endpoint{Addr: netip.MustParseAddrPort(tv.server.Listener.Addr().String())},
		ssdp.Advertisement{Type: target, USN: tv.udn + "::" + target, Path: "/device.xml"})
	check(t, err)
}

func TestFindListsTheTVAndTheTuner(t *testing.T) {
	t.Parallel()
	tv := fieldtv.Start(t)
	stick := newScriptedTV(t)
	stick.change(func() { stick.data = "" })
	advertise(t, tv.Network, stick)

	found, err := cd.Find(testenv.Context(t), &cd.Config{Network: tv.Network})
	check(t, err)
	devices := make(map[string]cd.Device)
	for dev := range found.All() {
		devices[dev.UDN] = dev
	}
	check(t, found.Err())
	equal(t, len(devices), 2)
	check(t, devices[fieldtv.UDN].Err)
	equal(t, devices[fieldtv.UDN].WSURL, tv.WSURL)
	wantError(t, devices[fieldtv.TunerUDN].Err, cd.ErrNoEndpoint)
	_, err = cd.Dial(t.Context(), devices[fieldtv.TunerUDN], nil)
	wantError(t, err, cd.ErrNoEndpoint)
}

func TestFieldReceiver(t *testing.T) {
	t.Parallel()
	tv, ctx := fieldtv.Start(t), testenv.Context(t)
	tv.SetAlerts(table("earlier"))
	dev, err := cd.FindFirst(ctx, &cd.Config{Network: tv.Network})
	check(t, err)
	equal(t, dev.UDN, fieldtv.UDN)
	c := dial(t, dev, nil)

	alerts, service := get(t, c.Alerts), get(t, c.Service)
	equal(t, get(t, service.Next), "")
	_, err = c.MediaTime(ctx)
	wantError(t, err, cd.ErrNotGranted)
	tv.SetAlerts(table("later"))
	expectAlerts(t, alerts, "earlier", "later")
	tv.SetService("tag:news")
	equal(t, get(t, service.Next), "tag:news")

	all, err := dial(t, dev, nil).Notifications(ctx)
	check(t, err)
	tv.SetService("tag:sport")
	equal(t, get(t, all.Next).Type, a338.MsgServiceChange)
}

func TestCorpusAlertFromAFieldReceiver(t *testing.T) {
	t.Parallel()
	xml := string(testenv.Corpus(t, "atsc3/atsc-official/AEAT-example-tornado-*.xml"))
	tv := fieldtv.Start(t)
	dev, err := cd.Describe(testenv.Context(t), tv.Location, nil)
	check(t, err)
	alerts := get(t, dial(t, dev, nil).Alerts)
	tv.SetAlerts(xml)
	got := get(t, alerts.Next)
	check(t, got.Err)
	equal(t, got.XML, xml)
	if headline := got.Alerts[0].EventDesc.Pick("en"); !strings.Contains(strings.ToLower(headline), "tornado") {
		t.Errorf("headline %q", headline)
	}
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// afterAppQueries returns a client that calls f with the count of DIAL queries so far.
func afterAppQueries(f func(n int32)) *http.Client {
	var n atomic.Int32
	transport := &http.Transport{DisableKeepAlives: true}
	return &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
		response, err := transport.RoundTrip(r)
		if strings.HasSuffix(r.URL.Path, "/ATSC") {
			f(n.Add(1))
		}
		return response, err
	})}
}

func TestFindFirstWaitsForATVThatIsStarting(t *testing.T) {
	t.Parallel()
	network, tv := loopback(t), newScriptedTV(t)
	ready := tv.data
	tv.change(func() { tv.data = "" })
	advertise(t, network, tv)
	client := afterAppQueries(func(int32) { tv.change(func() { tv.data = ready }) })
	dev, err := cd.FindFirst(testenv.Context(t), &cd.Config{Network: network, HTTPClient: client})
	check(t, err)
	equal(t, dev.WSURL, tv.wsURL())
}

func TestFindFirstSaysWhatItPassedOver(t *testing.T) {
	t.Parallel()
	network, tv := loopback(t), newScriptedTV(t)
	tv.change(func() { tv.data = " " })
	advertise(t, network, tv)
	ctx, cancel := context.WithCancel(testenv.Context(t))
	defer cancel()
	client := afterAppQueries(func(n int32) {
		if n == 2 {
			cancel()
		}
	})
	_, err := cd.FindFirst(ctx, &cd.Config{Network: network, HTTPClient: client})
	wantError(t, err, context.Canceled)
	wantError(t, err, cd.ErrNoEndpoint)
}

func TestEndpoints(t *testing.T) {
	t.Parallel()
	const relay = "<X_ATSC_App2AppURL>ws://$HOST/relay/\n </X_ATSC_App2AppURL>"
	endpoint := func(url string) string { return "<X_ATSC_WSURL>" + url + "\n </X_ATSC_WSURL>" }
	for _, tc := range []struct {
		data, ws, app2app string
		err               error
	}{
		{relay + endpoint("ws://$HOST/rpc"), "/rpc", "/relay/", nil},
		{relay, "/relay/", "/relay/", nil},
		{"<X_ATSC_App2AppURL>ws://192.0.2.9/</X_ATSC_App2AppURL>" + endpoint("ws://$HOST/rpc"), "/rpc", "", nil},
		{endpoint(""), "", "", cd.ErrNoEndpoint},
		{"", "", "", cd.ErrNoEndpoint},
		{endpoint("file://$HOST/rpc"), "", "", discovery.ErrURLRefused},
	} {
		tv := newScriptedTV(t)
		tv.change(func() { tv.data = tc.data })
		dev, err := cd.Describe(testenv.Context(t), tv.location(), nil)
		wantError(t, err, tc.err)
		base := strings.TrimSuffix(tv.wsURL(), "/ws")
		equal(t, []string{strings.TrimPrefix(dev.WSURL, base), strings.TrimPrefix(dev.App2AppURL, base)}, []string{tc.ws, tc.app2app})
	}
}

func TestEndpointOnAnotherHostIsRefused(t *testing.T) {
	t.Parallel()
	tv, ctx := newScriptedTV(t), testenv.Context(t)
	tv.change(func() { tv.data = "<X_ATSC_WSURL>ws://192.0.2.9:81/</X_ATSC_WSURL>" })
	var dialled []string
	recorder := &cd.Config{HTTPClient: &http.Client{Transport: &http.Transport{
		DialContext: func(_ context.Context, _, addr string) (net.Conn, error) {
			dialled = append(dialled, addr)
			return nil, errors.New("recorded")
		},
	}}}

	dev, _ := cd.Describe(ctx, tv.location(), nil)
	_, err := cd.Dial(ctx, dev, recorder)
	wantError(t, err, discovery.ErrURLRefused)
	equal(t, dialled, nil)

	_, err = cd.Describe(ctx, tv.location(), &cd.Config{AllowURL: func(u *url.URL, _ netip.Addr) bool { return u.Scheme == "http" }})
	wantError(t, err, discovery.ErrURLRefused)

	dev, err = cd.Describe(ctx, tv.location(), &cd.Config{AllowURL: func(*url.URL, netip.Addr) bool { return true }})
	check(t, err)
	if _, err = cd.Dial(ctx, dev, recorder); err == nil {
		t.Fatal("the recorder connected")
	}
	equal(t, dialled, []string{"192.0.2.9:81"})
}

func TestOriginGoesWithEveryRequest(t *testing.T) {
	t.Parallel()
	const origin = "https://app.example"
	tv, cfg := newScriptedTV(t), &cd.Config{Origin: origin}
	dev, err := cd.Describe(testenv.Context(t), tv.location(), cfg)
	check(t, err)
	dial(t, dev, cfg)
	tv.change(func() { equal(t, tv.origins, []string{origin, origin, origin}) })
}
