package pd_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

func TestOnlyTheBroadcasterApplicationManagesCompanions(t *testing.T) {
	tv := startTV(t, pd.Config{})
	for _, socket := range []string{"/atscCmd", "/atscCD"} {
		app := dialPhone(t, tv.url+tv.BroadcasterPath()+socket, tv.client)
		app.call("org.atsc.query.companionDevices", "", `{"launchers":[]}`)
		app.call("org.atsc.query.service", "", `{"service":""}`)
	}
	p := tv.connect()
	for _, method := range []string{"org.atsc.query.companionDevices", "org.atsc.cdApp.launch"} {
		p.send(request(method, "{}"))
		p.expectError("7", -32601)
	}

	for _, path := range []string{"/atscCmd", "/atscCD", "/app2app/quiz"} {
		r := httptest.NewRequestWithContext(t.Context(), "GET", "http://127.0.0.1"+tv.BroadcasterPath()+path, nil)
		r.RemoteAddr = "192.0.2.7:1234"
		w := httptest.NewRecorder()
		if tv.ServeHTTP(w, r); w.Code != http.StatusForbidden {
			t.Errorf("%s from the home network: status %d", path, w.Code)
		}
	}
	if other := newDevice(t, pd.Config{}); other.BroadcasterPath() == tv.BroadcasterPath() {
		t.Error("two devices share a broadcaster path")
	}
}

func TestFirmwareAddsMethodsForTheBroadcasterApplicationAlone(t *testing.T) {
	answer := func(who string) jsonrpc.Handler {
		return jsonrpc.Func(func(context.Context, struct{}) (string, error) { return who, nil })
	}
	var shared jsonrpc.Mux
	shared.Handle("com.example.both", answer("both"))
	tv := startTV(t, pd.Config{Methods: &shared})
	tv.BroadcasterMethods().Handle("org.atsc.query.deviceInfo", answer("info"))

	app, p := dialPhone(t, tv.url+tv.BroadcasterPath()+"/atscCmd", tv.client), tv.connect()
	app.call("org.atsc.query.deviceInfo", "", `"info"`)
	app.call("com.example.both", "", `"both"`)
	p.call("com.example.both", "", `"both"`)
	p.send(request("org.atsc.query.deviceInfo", ""))
	p.expectError("7", -32601)
}

func TestShadowedHandlersAreLogged(t *testing.T) {
	var methods jsonrpc.Mux
	want := map[string]bool{"org.atsc.query.service": true, "org.atsc.cdApp.launch": true, "com.example.own": false}
	for method := range want {
		methods.Handle(method, jsonrpc.NotifyFunc(func(context.Context, struct{}) {}))
	}
	var log strings.Builder
	must(t, newDevice(t, pd.Config{Methods: &methods, Logger: slog.New(slog.NewTextHandler(&log, nil))}).Close())
	for method, logged := range want {
		if strings.Contains(log.String(), "method="+method+"\n") != logged {
			t.Errorf("%s: want logged = %v, in:\n%s", method, logged, &log)
		}
	}
}

func TestBroadcasterApplicationLaunchesAndPairs(t *testing.T) {
	ctx := testenv.Context(t)
	network := discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
	launched := make(chan string, 1)
	phone, err := launcher.New(launcher.Config{Name: "Tablet", OS: "Android", Network: network,
		Consent: func(_ context.Context, r launcher.Request) error {
			launched <- r.Launch.Apps[0].URL
			return nil
		}})
	must(t, err)
	defer phone.Close()
	network.Listener, err = new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	must(t, err)
	d, base := newDevice(t, pd.Config{Network: network}), "ws://"+network.Listener.Addr().String()
	go phone.Run(ctx) //nolint:errcheck // A failure shows as a launcher that is never found.
	go d.Run(ctx)     //nolint:errcheck // Likewise.
	var id a338.LauncherID
	for list := range d.Launchers().Watch(ctx).All() {
		if len(list) > 0 {
			id = list[0].ID
			break
		}
	}

	local, remote := base+d.BroadcasterPath()+"/app2app/", base+"/app2app/"
	app := dialPhone(t, base+d.BroadcasterPath()+"/atscCD", nil)
	app.call("org.atsc.query.companionDevices", `{"includeWsEndpoints":true}`, fmt.Sprintf(
		`{"launchers":[{"id":%d,"name":"Tablet","cdOs":"Android","localEndpointUrl":%q,"remoteEndpointUrl":%q}]}`, id, local, remote))
	app.call("org.atsc.cdApp.launch", fmt.Sprintf(`{"id":%d,"parameters":{"launch":[{"launchUrl":"https://example.com/quiz"}]}}`, id), `{}`)
	if got := <-launched; got != "https://example.com/quiz" {
		t.Errorf("launched %q", got)
	}

	near, far := dialPhone(t, local+"quiz", nil), dialPhone(t, remote+"quiz", nil)
	near.send(strings.ToUpper(string(near.read())))
	if got := string(far.read()) + " " + string(far.read()); got != "pairingcompleted PAIRINGCOMPLETED" {
		t.Errorf("the companion got %q", got)
	}
	d.App2App().Reset()
	if _, _, err := far.conn.Read(ctx); websocket.CloseStatus(err) != websocket.StatusGoingAway {
		t.Errorf("after Reset: %v", err)
	}

	// The receiver's own A/344 server gives the same endpoints.
	var own jsonrpc.Mux
	d.Launchers().Register(&own)
	a, b := jsonrpc.Pipe()
	server, client := jsonrpc.NewConn(a, jsonrpc.Config{Handler: &own}), jsonrpc.NewConn(b, jsonrpc.Config{})
	defer server.Close()
	defer client.Close()
	var got a338.Companions
	must(t, client.Call(ctx, a338.MethodQueryCompanions, a338.CompanionQuery{IncludeEndpoints: true}, &got))
	if len(got.Launchers) != 1 || got.Launchers[0].LocalURL != local || got.Launchers[0].RemoteURL != remote {
		t.Errorf("got %+v", got)
	}
}
