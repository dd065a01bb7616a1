//go:build interop

package interop

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestLibupnpDrivesOurReceiver(t *testing.T) {
	inOwnNetwork(t, func() {
		client := filepath.Join(t.TempDir(), "libupnp-client")
		build := exec.Command("gcc", "-Wall", "-Wextra", "-Werror", "-pthread", "-o", client, "peers/libupnp-client.c", "-lupnp", "-lixml")
		if out, err := build.CombinedOutput(); err != nil {
			t.Fatalf("gcc: %v\n%s", err, out)
		}
		lan := addLAN(t).Interfaces[0]
		tv := startTV(t, "-iface", lan)
		tv.command("appurl", "http://tv.example/menu", "Menu")

		peer := start(t, client, lan, screen.AppURLService, "GetAppURL", "Resign")
		peer.expect("location: http://192.168.77.1:")
		peer.want("event AppURL", "http://tv.example/menu")
		peer.want("event AppName", "Menu")
		const url, name = "http://tv.example/quiz?a=1&b=2", "<Zoë>"
		tv.command("appurl", url, name)
		peer.want("event AppURL", url)
		peer.want("event AppName", name)

		callNext := func() { must(fmt.Fprintln(peer.stdin)) }
		callNext()
		peer.want("AppURL", url)
		peer.want("AppName", name)
		callNext()
		peer.want("fault", "401")
	})
}

func TestWeDriveGmediarender(t *testing.T) {
	inOwnNetwork(t, func() {
		const rendering = "urn:schemas-upnp-org:service:RenderingControl:1"
		lan := addLAN(t)
		start(t, "gmediarender", "--interface-name", lan.Interfaces[0], "--friendly-name", "Hi-fi", "--logfile=stdout",
			"--gstout-audiosink=fakesink", "--gstout-videosink=fakesink").expect("Ready for rendering")

		ctx := testenv.Context(t)
		found := must(discovery.Find(ctx, []string{rendering}, &discovery.Config{Network: lan}))
		defer found.Close()
		dev := must(found.Next(ctx))
		if dev.Err != nil || dev.Name != "Hi-fi" {
			t.Fatalf("found %+v", dev)
		}
		client := must(control.NewClient(dev.Description, rendering, control.Config{}))
		if scpd := must(client.SCPD(ctx)); scpd.Action("SetVolume") == nil || !scpd.Variable("LastChange").Evented {
			t.Errorf("SCPD %+v", scpd)
		}
		events := must(client.Subscribe(ctx))
		defer events.Close()
		if e := must(events.Next(ctx)); !e.Initial || !strings.Contains(e.Values["LastChange"], "<Volume ") {
			t.Errorf("first event %+v", e)
		}

		type channel struct {
			InstanceID uint32
			Channel    string
		}
		type volume struct {
			InstanceID    uint32
			Channel       string
			DesiredVolume uint16
		}
		var got struct{ CurrentVolume uint16 }
		err := errors.Join(client.Call(ctx, "SetVolume", volume{0, "Master", 37}, nil), client.Call(ctx, "GetVolume", channel{0, "Master"}, &got))
		if err != nil || got.CurrentVolume != 37 {
			t.Errorf("volume %d, %v", got.CurrentVolume, err)
		}
		if e := must(events.Next(ctx)); e.Gap || !strings.Contains(e.Values["LastChange"], `<Volume val="37"`) {
			t.Errorf("event %+v", e)
		}
		if _, ok := errors.AsType[*upnp.Fault](client.Call(ctx, "Resign", nil, nil)); !ok {
			t.Error("an unknown action gave no fault")
		}
	})
}
