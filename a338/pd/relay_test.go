package pd_test

import (
	"net"
	"net/http"
	"net/netip"
	"slices"
	"testing"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// onHostAndAlone runs a test on a device that is on a host, and on one that is
// a server's whole handler.
func onHostAndAlone(t *testing.T, test func(t *testing.T, d *pd.Device, base string)) {
	t.Run("alone", func(t *testing.T) {
		tv := startTV(t, pd.Config{})
		test(t, tv.Device, tv.url)
	})
	t.Run("host", func(t *testing.T) {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		must(t, err)
		host, err := discovery.NewHost(discovery.HostConfig{Network: discovery.Network{
			Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}, Listener: listener,
		}})
		must(t, err)
		t.Cleanup(func() { must(t, host.Close()) })
		d := newDevice(t, pd.Config{Host: host})
		must(t, host.Start())
		test(t, d, "http://"+listener.Addr().String())
	})
}

func TestAppEndpointIsTheRestOfTheTarget(t *testing.T) {
	onHostAndAlone(t, func(t *testing.T, d *pd.Device, base string) {
		// Several would be one endpoint if they were cleaned.
		endpoints := []string{"a/b", "a//b", "a/./b", "a/x/../b", "/a/b", "/", ".", "../a338/companion", "https://example.com/quiz?u=a//b"}
		client := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
		var apps []*phone
		for _, e := range endpoints {
			apps = append(apps, dialPhone(t, base+d.BroadcasterPath()+"/app2app/"+e, client))
		}
		for i, e := range slices.Backward(endpoints) {
			p := dialPhone(t, base+"/app2app/"+e, client)
			p.read()
			p.send(e)
			if got := string(apps[i].read()) + " " + string(apps[i].read()); got != "pairingcompleted "+e {
				t.Errorf("the application at %q got %q", e, got)
			}
		}
	})
}

func TestJSONRPCAtTheApp2AppURL(t *testing.T) {
	onHostAndAlone(t, func(t *testing.T, d *pd.Device, base string) {
		d.SetService("tag:one")
		for _, path := range []string{"/app2app/", "/app2app"} {
			p := dialPhone(t, base+path, nil)
			p.call("org.atsc.query.service", "", `{"service":"tag:one"}`)
			p.send(request("org.atsc.query.companionDevices", "{}"))
			p.expectError("7", -32601)
		}
	})
}
