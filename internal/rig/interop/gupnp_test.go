//go:build interop

package interop

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/trigger"
)

// Both scoreboards, GUPnP's and ours, are at version 2, and are sought at 1.
const (
	scoreboardV1 = "urn:example-com:service:Scoreboard:1"
	scoreboardV2 = "urn:example-com:service:Scoreboard:2"

	awkwardName = `<Zoë> & "Al's"`
)

type award struct {
	Player string `upnp:",var=Leader"`
	Points int    `upnp:",var=Score"`
}

type standing struct {
	Total  int `upnp:",var=Score"`
	Leader string
}

var errNegativePoints = &upnp.Fault{Code: 701, Description: "Points cannot be taken away"}

// serveScoreboard offers what peers/gupnp-device.py does, in an embedded device.
func serveScoreboard(t *testing.T) {
	svc := upnp.NewService(scoreboardV2, "urn:example-com:serviceId:Scoreboard")
	score := upnp.NewVariable(svc, "Score", 0, upnp.VariableConfig{Evented: true})
	leader := upnp.NewVariable(svc, "Leader", "nobody", upnp.VariableConfig{Evented: true})
	upnp.Handle(svc, "Award", func(_ context.Context, in award) (standing, error) {
		if in.Points < 0 {
			return standing{}, errNegativePoints
		}
		now := standing{score.Get() + in.Points, in.Player}
		return now, svc.Set(score.To(now.Total), leader.To(now.Leader))
	})
	host := must(upnp.NewHost(upnp.HostConfig{
		Device: upnp.Device{Type: "urn:schemas-upnp-org:device:Basic:1", FriendlyName: awkwardName},
		Logger: slog.New(slog.NewTextHandler(t.Output(), nil)),
		Embedded: []upnp.LocalDevice{{
			Device:   upnp.Device{Type: "urn:example-com:device:Quiz:1", FriendlyName: "Quiz"},
			Services: []*upnp.LocalService{svc},
		}},
	}))
	serveDevice(t, host)
}

// serveDevice serves and advertises a device on loopback until the test ends.
func serveDevice(t *testing.T, device interface {
	http.Handler
	Advertisements() []ssdp.Advertisement
	Close() error
}) {
	server := must(discovery.Listen(loopback(t)))
	done := make(chan error)
	go func() { done <- server.Serve(t.Context(), device, device.Advertisements()...) }()
	t.Cleanup(func() {
		if err := errors.Join(<-done, server.Close(), device.Close()); err != nil {
			t.Error(err)
		}
	})
}

func findDevice(t *testing.T, target string) discovery.Device {
	t.Helper()
	ctx := testenv.Context(t)
	found := must(discovery.Find(ctx, []string{target}, &discovery.Config{Network: loopback(t)}))
	defer found.Close()
	dev, err := found.Next(ctx)
	if err = errors.Join(err, dev.Err); err != nil {
		t.Fatalf("finding %s: %v", target, err)
	}
	return dev
}

// startPython uses the system's interpreter, for which Debian installs gi.
func startPython(t *testing.T, script string, args ...string) *process {
	t.Helper()
	return start(t, "/usr/bin/python3", append([]string{filepath.Join("peers", script)}, args...)...)
}

// A gupnp is GUPnP's control point for one service.
type gupnp struct{ *process }

// startGUPnP returns once GUPnP has found a service of that type.
func startGUPnP(t *testing.T, serviceType string) gupnp {
	t.Helper()
	p := gupnp{startPython(t, "gupnp-client.py", serviceType)}
	p.expect("location: ")
	return p
}

// send gives one of the commands that peers/gupnp-client.py lists.
func (p gupnp) send(command ...any) {
	p.t.Helper()
	if err := json.NewEncoder(p.stdin).Encode(command); err != nil {
		p.t.Fatal(err)
	}
}

// call invokes an action whose inputs are "Name=text", and has the results
// named printed in that order.
func (p gupnp) call(action string, inputs []string, results ...string) {
	p.t.Helper()
	p.send("call", action, append([]string{}, inputs...), append([]string{}, results...))
}

func TestGUPnPDrivesOurDevice(t *testing.T) {
	serveScoreboard(t)
	peer, watcher := startGUPnP(t, scoreboardV1), startGUPnP(t, scoreboardV2)
	peer.send("introspect")
	peer.want("actions", "Award")
	peer.want("evented", "Leader Score")
	watcher.send("subscribe", "Leader")
	watcher.want("event Leader", "nobody")

	peer.call("Award", []string{"Player=" + awkwardName, "Points=3"}, "Total", "Leader")
	peer.want("Total", "3")
	peer.want("Leader", awkwardName)
	watcher.want("event Leader", awkwardName)

	peer.call("Award", []string{"Player=Al", "Points=-1"})
	peer.want("fault", "701 Points cannot be taken away")
	peer.call("Resign", nil)
	peer.expect("fault: 401 ")
}

func TestWeDriveGUPnPDevice(t *testing.T) {
	ctx := testenv.Context(t)
	startPython(t, "gupnp-device.py").expect("ready")
	client := must(control.NewClient(findDevice(t, scoreboardV1).Description, scoreboardV1, control.Config{}))
	if scpd := must(client.SCPD(ctx)); scpd.Action("Award") == nil || scpd.Validate() != nil {
		t.Errorf("SCPD %+v", scpd)
	}

	events := must(client.Subscribe(ctx))
	defer events.Close()
	wantEvent := func(want standing) {
		t.Helper()
		event := must(events.Next(ctx))
		if !maps.Equal(event.Values, map[string]string{"Score": strconv.Itoa(want.Total), "Leader": want.Leader}) ||
			event.Gap || event.Initial != (want.Total == 0) {
			t.Errorf("event %+v, want %+v", event, want)
		}
	}
	wantEvent(standing{0, "nobody"})
	for _, want := range []standing{{3, awkwardName}, {6, "Al"}} {
		var got standing
		if err := client.Call(ctx, "Award", award{want.Leader, 3}, &got); err != nil || got != want {
			t.Fatalf("Award: %+v, %v; want %+v", got, err, want)
		}
		wantEvent(want)
	}

	err := client.Call(ctx, "Award", award{"Al", -1}, nil)
	if fault, ok := errors.AsType[*upnp.Fault](err); !ok || *fault != *errNegativePoints {
		t.Errorf("negative points: %v", err)
	}
	if err := client.Call(ctx, "Resign", nil, nil); !errors.Is(err, upnp.ErrInvalidAction) {
		t.Errorf("unknown action: %v", err)
	}
}

// serveReceiver runs an A/105 receiver with all four services.
func serveReceiver(t *testing.T) (*a105.Engine, *screen.Receiver) {
	engine := a105.New(a105.Config{Offline: true})
	t.Cleanup(func() { engine.Close() })
	receiver := must(screen.NewReceiver(engine, screen.Config{
		Network: loopback(t),
		Logger:  slog.New(slog.NewTextHandler(t.Output(), nil)),
		Proxy:   screen.NewProxy(screen.ProxyConfig{Offline: true}),
	}))
	serveDevice(t, receiver)
	return engine, receiver
}

func TestGUPnPDrivesOurReceiver(t *testing.T) {
	engine, receiver := serveReceiver(t)
	wantLoopback := func(t *testing.T, address string) {
		t.Helper()
		if !strings.HasPrefix(strings.TrimPrefix(address, "http://"), "127.0.0.1:") {
			t.Errorf("address %q", address)
		}
	}

	t.Run("Trigger", func(t *testing.T) {
		if err := engine.Trigger(must(trigger.Parse("tv.example/quiz?m=10"))); err != nil {
			t.Fatal(err)
		}
		peer := startGUPnP(t, screen.TriggerService)
		peer.send("subscribe", "UnfilteredTriggerDeliveryTime")
		before := peer.expect("event UnfilteredTriggerDeliveryTime: ")
		const text = "tv.example/quiz?e=1.2"
		if err := engine.Trigger(must(trigger.Parse(text))); err != nil {
			t.Fatal(err)
		}
		if after := peer.expect("event UnfilteredTriggerDeliveryTime: "); after < before || len(after) != len(time.DateTime) {
			t.Errorf("delivered at %q, then at %q", before, after)
		}
		peer.call("GetLatestUnfilteredTrigger", nil, "LatestUnfilteredTrigger")
		if got := peer.expect("LatestUnfilteredTrigger: "); !strings.Contains(got, `triggerString="`+text+`"`) {
			t.Errorf("latest trigger %s", got)
		}
	})
	t.Run("TwoWay", func(t *testing.T) {
		peer := startGUPnP(t, screen.TwoWayService)
		peer.send("subscribe", "ConnectionAddress")
		wantLoopback(t, peer.expect("event ConnectionAddress: "))
	})
	t.Run("AppURL", func(t *testing.T) {
		if err := receiver.SetAppURL("http://tv.example/menu", "Menu"); err != nil {
			t.Fatal(err)
		}
		peer := startGUPnP(t, screen.AppURLService)
		peer.send("subscribe", "AppURL")
		peer.want("event AppURL", "http://tv.example/menu")
		const url = "http://tv.example/quiz?a=1&b=2"
		if err := receiver.SetAppURL(url, awkwardName); err != nil {
			t.Fatal(err)
		}
		peer.want("event AppURL", url)
		peer.call("GetAppURL", nil, "AppURL", "AppName")
		peer.want("AppURL", url)
		peer.want("AppName", awkwardName)
	})
	t.Run("Proxy", func(t *testing.T) {
		peer := startGUPnP(t, screen.ProxyService)
		peer.call("GetProxyURL", nil, "ProxyURL")
		wantLoopback(t, peer.expect("ProxyURL: "))
	})
}
