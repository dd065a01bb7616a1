//go:build interop

package interop

import (
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func loopback(t *testing.T) discovery.Network {
	return discovery.Network{Interfaces: []string{testenv.Loopback(t)}}
}

// must returns v, and ends the test run if err is not nil.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestPeerDIALFindsOurPD(t *testing.T) {
	tv := startTV(t)
	peer := startNode(t, "dial-client.js")
	peer.want("location", tv.printed["location"])
	peer.want("name", "Living room")
	peer.want("state", "running")
	if url := peer.expect("wsURL: "); !strings.HasPrefix(url, "ws://127.0.0.1:") {
		t.Errorf("X_ATSC_WSURL = %q", url)
	}
}

func TestNodeSSDPFindsOurPD(t *testing.T) {
	tv := startTV(t)
	peer := startNode(t, "ssdp-client.js", a338.PrimaryDeviceType)
	peer.want("ST", "urn:schemas-atsc.org:device:primaryDevice:1.0")
	uuid, rest, _ := strings.Cut(peer.expect("USN: uuid:"), ":")
	if len(uuid) != 36 || rest != a338.PrimaryDeviceType {
		t.Errorf("USN has UUID %q, then %q", uuid, rest)
	}
	peer.want("LOCATION", tv.printed["location"])
}

func TestWeFindAndDrivePeerDIAL(t *testing.T) {
	ctx := testenv.Context(t)
	peer := startNode(t, "dial-server.js")
	peer.expect("ready")

	found := must(discovery.Find(ctx, []string{dial.SearchTarget}, &discovery.Config{Network: loopback(t)}))
	defer found.Close()
	dev := must(found.Next(ctx))
	if dev.Err != nil || dev.Name != "peer-dial TV" {
		t.Fatalf("found %+v", dev)
	}

	var client dial.Client
	checkState := func(want dial.State) {
		t.Helper()
		if info := must(client.Query(ctx, dev.ApplicationURL, "Quiz")); info.State != want {
			t.Errorf("state %q, want %q", info.State, want)
		}
	}
	checkState("stopped")
	if err := client.Launch(ctx, dev.ApplicationURL, "Quiz", []byte("round=2")); err != nil {
		t.Fatal(err)
	}
	peer.want("payload", "round=2")
	checkState("running")
	if err := client.Stop(ctx, dev.ApplicationURL, "Quiz"); err != nil {
		t.Fatal(err)
	}
	checkState("stopped")
}

func TestWeFindAndLoseNodeSSDP(t *testing.T) {
	const udn, location = "uuid:6f0c3a52-0000-4000-8000-000000000001", "http://127.0.0.1:9/device.xml"
	ctx := testenv.Context(t)
	peer := startNode(t, "ssdp-server.js", a338.PrimaryDeviceType, udn, location)
	peer.expect("ready")

	node := must(ssdp.Listen(ssdp.Config{Interfaces: loopback(t).Interfaces}))
	defer node.Close()
	events := must(node.Watch(ctx, a338.PrimaryDeviceType))
	defer events.Close()
	if e := must(events.Next(ctx)); e.Kind != ssdp.Found || e.Service.UDN() != udn || e.Service.Location != location {
		t.Errorf("first event: %+v", e)
	}
	peer.stop()
	if e := must(events.Next(ctx)); e.Kind != ssdp.Lost || e.Service.UDN() != udn {
		t.Errorf("after byebye: %+v", e)
	}
}
