package pd_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/discoverytest"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

const (
	onAlerts = `"alertingChange"`
	day      = 24 * time.Hour
)

func TestAlertLaunchesThroughARealLauncher(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			lan    discoverytest.LAN
			device *pd.Device
		)
		host, err := lan.NewHost(discovery.HostConfig{}, func(h *discovery.Host) (err error) {
			device, err = pd.New(pd.Config{Host: h})
			return err
		})
		must(t, err)
		defer host.Close()
		machine, launched := lan.NewMachine(), make(chan string, 8)
		l, err := launcher.New(launcher.Config{Network: machine.Network(), Consent: func(_ context.Context, r launcher.Request) error {
			launched <- r.Launch.Apps[0].URL
			return nil
		}})
		must(t, err)
		defer l.Close()
		go func() { _ = l.Run(t.Context()) }()

		p := dialPhone(t, host.URL()+socketPath, machine.HTTPClient())
		p.register("app:alerts", onAlerts)
		p.quit()
		must(t, device.PublishAlerts([]byte(table("flood"))))
		time.Sleep(3 * time.Second)
		if len(launched) != 1 || <-launched != "app:alerts" {
			t.Fatal("the application was not launched once")
		}
		dialPhone(t, host.URL()+socketPath, machine.HTTPClient()).expectTable("flood")
	})
}

func TestClosedAppIsLaunchedAndGetsWhatWasHeld(t *testing.T) {
	inHome(t, pd.Config{}, func(t *testing.T, h *home) {
		h.enrol(kitchen, onAlerts+`,"serviceChange","serviceGuideChange"`)
		h.SetService("urn:old")
		h.alert("one")
		h.SetService("urn:new")
		must(t, h.SetGuideURLs([]a338.GuideURL{{Type: a338.GuideService, URL: "/s.xml"}}))
		h.alert("two")
		if got := h.launchesIn(time.Second); !slices.Equal(got, []string{kitchen + " app:alerts"}) {
			t.Fatalf("launches: %q", got)
		}
		h.open(bedroom).expectNothing()

		p := h.open(kitchen)
		p.expectTable("one")
		p.expectNotify(`{"msgType":"serviceChange","service":"urn:new"}`)
		p.expectNotify(`{"msgType":"serviceGuideChange","urlList":[{"sgType":"Service","sgUrl":"` + h.url + `/s.xml"}]}`)
		p.expectTable("two")
		p.register("app:alerts", onAlerts) // Subscribing again repeats nothing.
		h.SetService("urn:live")
		p.expectNotify(`{"msgType":"serviceChange","service":"urn:live"}`)
		p.quit()
		h.expectLaunches(time.Hour, 0)

		p = h.open(kitchen)
		p.expectNothing()
		p.subscribe("alertingChange") // A fresh start of the application gets the current table.
		p.expectTable("two")
	})
}

func TestOnlyRegisteredTypesOfAClosedAppLaunchIt(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		p, twin := h.open(kitchen), h.open(kitchen)
		p.register("app:alerts", onAlerts)
		p.subscribe("serviceChange")
		twin.register("app:alerts", onAlerts)
		twin.quit()
		h.alert("one")
		p.expectTable("one")
		p.quit()
		h.SetService("urn:news")
		h.ClearAlerts()
		h.expectLaunches(time.Hour, 0)
	})
}

func TestUnsubscribingEndsTheRegistration(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.enrol(kitchen, onAlerts+`,"serviceChange"`)
		p := h.open(kitchen)
		p.call("org.atsc.unsubscribe", `{"msgType":["serviceChange"]}`, `{"msgType":["serviceChange"]}`)
		p.quit()
		h.SetService("urn:news")
		h.expectLaunches(time.Hour, 0)
		h.alert("one")
		h.expectLaunches(time.Second, 1)

		p = h.open(kitchen)
		p.expectTable("one")
		p.call("org.atsc.unsubscribe", `{"msgType":["alertingChange"]}`, `{"msgType":["alertingChange"]}`)
		p.quit()
		h.alert("two")
		h.expectLaunches(time.Hour, 0)
	})
}

func TestAlertIsHeldWhileAnEndedConnectionWindsDown(t *testing.T) {
	var methods jsonrpc.Mux
	methods.Handle("slow", func(context.Context, json.RawMessage) (any, error) {
		time.Sleep(time.Minute)
		return true, nil
	})
	inHome(t, pd.Config{Methods: &methods}, func(_ *testing.T, h *home) {
		p := h.open(kitchen)
		p.register("app:alerts", onAlerts)
		p.send(request("slow", ""))
		synctest.Wait()
		p.quit()
		h.alert("one")
		h.expectLaunches(time.Second, 1)
		h.open(kitchen).expectTable("one")
	})
}

func TestPhonesAreLaunchedSideBySide(t *testing.T) {
	inHome(t, pd.Config{}, func(t *testing.T, h *home) {
		h.answerBy(func(ctx context.Context, _ string) error { // The users are away.
			<-ctx.Done()
			return ctx.Err()
		})
		h.enrol(kitchen, onAlerts)
		h.enrol(bedroom, onAlerts)
		h.alert("one")
		h.expectLaunches(time.Second, 2)
		h.alert("two")
		h.expectLaunches(time.Minute, 0) // one at a time for each
		for _, addr := range []string{kitchen, bedroom} {
			p := h.open(addr)
			p.expectTable("one")
			p.expectTable("two")
			p.quit()
		}
		start := time.Now()
		must(t, h.Close())
		if waited := time.Since(start); waited > 0 {
			t.Errorf("Close waited %v for the launches", waited)
		}
	})
}

func TestBacklogIsBoundedAndKeepsAlerts(t *testing.T) {
	t.Parallel()
	inHome(t, pd.Config{MsgTypes: []a338.MsgType{"x"}}, func(t *testing.T, h *home) {
		h.enrol(kitchen, onAlerts+`,"x"`)
		h.alert("stale")
		time.Sleep(day + time.Second)
		h.alert("one")
		for i := range 300 {
			must(t, h.Notify("x", map[string]int{"n": i}))
		}
		p := h.open(kitchen)
		p.expectTable("one")
		for i := 300 - 255; i < 300; i++ {
			p.expectNotify(fmt.Sprintf(`{"msgType":"x","n":%d}`, i))
		}
		p.quit()

		big := strings.Repeat("a", 3<<20)
		for _, first := range "123" {
			must(t, h.Notify("x", map[string]string{"n": string(first) + big}))
		}
		p = h.open(kitchen)
		if got := string(p.read()[:100]); !strings.Contains(got, `"2aaa`) {
			t.Fatalf("the oldest kept of 9 MiB is %s", got)
		}
	})
}

func TestRepeatedOSNIsHeldOnce(t *testing.T) {
	inHome(t, pd.Config{}, func(t *testing.T, h *home) {
		const osn = `<OnScreenMessageNotification/>`
		h.alert("one")
		p := h.open(kitchen)
		p.register("app:alerts", onAlerts)
		p.expectTable("one")
		p.quit()
		for range 300 {
			must(t, h.PublishOSN([]byte(osn)))
		}
		p = h.open(kitchen)
		if got := p.readAlert(); got != osn {
			t.Fatalf("got %s", got)
		}
		p.subscribe("alertingChange")
		p.expectTable("one")
		p.expectNothing()
	})
}

func TestLaunchParamsAsAnArray(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.open(kitchen).call("org.atsc.subscribe",
			`{"msgType":["alertingChange"],"launchParams":[{"launch":{"launchUrl":"app:a"}}]}`, `{"msgType":["alertingChange"]}`)
	})
}

func TestBadLaunchParamsSubscribeNothing(t *testing.T) {
	inHome(t, pd.Config{}, func(t *testing.T, h *home) {
		p := h.open(kitchen)
		for params, cause := range map[string]string{
			withLaunch("javascript:alert(1)", onAlerts):              "javascript:",
			withLaunch("FILE:///etc/passwd", onAlerts):               "file:",
			withLaunch("data:,x", onAlerts):                          "data:",
			withLaunch("app:"+strings.Repeat("a", 64<<10), onAlerts): "65536",
			`{"msgType":["alertingChange"],"launchParams":[]}`:       "object",
		} {
			p.send(request("org.atsc.subscribe", params))
			if got := string(p.read()); !strings.Contains(got, "-32602") || !strings.Contains(got, cause) {
				t.Errorf("got %.300s, want -32602 and %q", got, cause)
			}
		}
		h.alert("one")
		p.expectNothing()
		p.quit()
		h.expectLaunches(time.Hour, 0)

		p = h.open("nowhere")
		p.send(request("org.atsc.subscribe", withLaunch("app:alerts", onAlerts)))
		p.expectError("7", -200)
	})
}

func TestOneAddressCannotTakeEveryRegistration(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		for i := range 64 {
			p := h.open(kitchen)
			p.register(fmt.Sprint("app:", i), onAlerts)
			p.quit()
		}
		p := h.open(kitchen)
		p.send(request("org.atsc.subscribe", withLaunch("app:more", onAlerts)))
		p.expectError("7", -2)
		h.enrol(bedroom, onAlerts)
	})
}

func TestRegistrationsAreBoundedInNumberSizeAndAge(t *testing.T) {
	t.Parallel()
	for url, room := range map[string]int{"app:alerts": 1024, "app:" + strings.Repeat("a", 65000): 64} {
		synctest.Test(t, func(t *testing.T) {
			h := startHome(t, pd.Config{Store: storeWith(t, room-1, url)})
			h.openSuspended(bedroom).register(url, onAlerts)
			p := h.open(kitchen)
			p.send(request("org.atsc.subscribe", withLaunch(url, onAlerts)))
			p.expectError("7", -2)
			p.quit()

			time.Sleep(32 * day)
			h.enrol(kitchen, onAlerts)
			h.alert("one")
			h.expectLaunches(time.Second, 1)
		})
	}
}

func TestHeldAlertAgesInStandby(t *testing.T) {
	for _, standby := range []time.Duration{day - time.Hour, day + time.Hour} {
		inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
			h.enrol(kitchen, onAlerts)
			h.alert("flood")
			h.expectLaunches(time.Second, 1)
			systime.FakeStandby(standby)
			p := h.open(kitchen)
			if standby < day {
				p.expectTable("flood")
			}
			p.expectNothing()
		})
	}
}
