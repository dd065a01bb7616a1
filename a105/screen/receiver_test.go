package screen_test

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func TestReceiverDescribesTheStandardServices(t *testing.T) {
	b := newBench(t, screen.Config{Proxy: screen.NewProxy(screen.ProxyConfig{Offline: true})})
	got := []string{b.desc.Device.Type}
	for _, s := range b.desc.Device.Services {
		got = append(got, s.Type+" "+s.ID)
		scpd, err := upnp.ParseSCPD(b.get(s.SCPDURL))
		b.ok(err)
		for _, v := range scpd.Variables {
			if !strings.HasPrefix(v.Name, "A_ARG_TYPE_") {
				got = append(got, fmt.Sprint(v.Name, " ", v.DataType, " ", v.Evented))
			}
		}
		for _, a := range scpd.Actions {
			line := a.Name
			for _, arg := range a.Arguments {
				line += fmt.Sprintf(" %s:%s:%t", arg.Name, arg.Variable, arg.Out)
			}
			got = append(got, line)
		}
	}
	want := `urn:atsc.org:device:atsc2.0rcvr
urn:atsc.org:service:atsc2.0trig:1 urn:atsc.org:serviceId:atsc2.0trig1
LatestUnfilteredTrigger string false
UnfilteredTriggerDeliveryTime dateTime true
LatestFilteredTrigger string false
FilteredTriggerDeliveryTime dateTime true
GetLatestUnfilteredTrigger LatestUnfilteredTrigger:LatestUnfilteredTrigger:true
GetLatestFilteredTrigger LatestFilteredTrigger:LatestFilteredTrigger:true
X_GetTriggerHistory Filtered:A_ARG_TYPE_Filtered:false After:A_ARG_TYPE_After:false History:A_ARG_TYPE_History:true
urn:atsc.org:service:atsc2.0twcomm:1 urn:atsc.org:serviceId:atsc2.0twcomm1
ConnectionAddress string true
Status boolean true
urn:atsc.org:service:atsc2.0urls:1 urn:atsc.org:serviceId:atsc2.0urls1
AppURL string true
AppName string true
GetAppURL AppURL:AppURL:true AppName:AppName:true
urn:atsc.org:service:atsc2.0hps:1 urn:atsc.org:serviceId:atsc2.0hps1
ProxyServerURL string false
GetProxyURL ProxyURL:ProxyServerURL:true`
	if diff := cmp.Diff(strings.Split(want, "\n"), got); diff != "" {
		t.Error(diff)
	}
	if n := len(newBench(t, screen.Config{}).desc.Device.Services); n != 3 {
		t.Errorf("%d services without a proxy", n)
	}
}

func TestEachStreamGetsItsTriggersOnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, screen.Config{})
		latest := func(stream, want string) {
			t.Helper()
			synctest.Wait()
			name := "Latest" + stream + "Trigger"
			if got := b.call(screen.TriggerService, "Get"+name, ""); got != name+"="+want {
				t.Errorf("got %s\nwant %s", got, want)
			}
		}
		b.trigger("m=0")
		latest("Unfiltered", `<Trigger `+miscNS+` interactionModel="0" triggerString="tv.example/q?m=0"/>`)
		b.trigger("e=1.4.1&t=3e8")
		latest("Unfiltered", `<Trigger `+miscNS+` interactionModel="0" triggerString="tv.example/q?e=1.4.1&amp;t=3e8"/>`)
		time.Sleep(999 * time.Millisecond)
		latest("Filtered", "")
		time.Sleep(time.Millisecond)
		latest("Filtered", `<AugmentedTrigger `+miscNS+` interactionModel="0" appURL="http://tv.example/one.html" cookieSpace="4">`+
			`<Capabilities><Code>21</Code></Capabilities><Event action="exec" destination="2" diffusion="3" data="aGk="/></AugmentedTrigger>`)

		b.ok(b.engine.TriggerAt(trigger.Trigger{Locator: "tv.example/app"}, a105.DirectExecution, time.Now()))
		for _, stream := range []string{"Unfiltered", "Filtered"} {
			latest(stream, `<Trigger `+miscNS+` interactionModel="1" triggerString="tv.example/app"/>`)
		}
		b.ok(b.engine.Tune(a105.Channel{Major: 9, Minor: 2}))
		for _, stream := range []string{"Unfiltered", "Filtered"} {
			latest(stream, `<Trigger `+miscNS+` channelChange="true" triggerString="**9.2"/>`)
		}
	})
}

func TestPhonesGetAnActivationOnceDespiteConsent(t *testing.T) {
	b := newBench(t, screen.Config{})
	b.ok(b.engine.SetBlocked(true))
	b.trigger("m=0")
	b.trigger("e=1.1&t=0")
	b.ok(b.engine.SetBlocked(false))
	b.trigger("e=1.1&t=0")
	b.settle()
	history := b.call(screen.TriggerService, "X_GetTriggerHistory", "<Filtered>1</Filtered><After>0</After>")
	if _, active := b.engine.Active(); !active || strings.Count(history, "<Entry ") != 1 {
		t.Errorf("active on the TV: %t; phones got %s", active, history)
	}
}

func TestOnlyDeliveryTimesAreEvented(t *testing.T) {
	b := newBench(t, screen.Config{}).listen()
	next := b.subscribe(screen.TriggerService)
	if first := next(); len(first) != 2 {
		t.Errorf("first event: %v", first)
	}
	before := time.Now().Truncate(time.Second)
	b.ok(b.engine.Tune(a105.Channel{}))
	for _, name := range []string{"UnfilteredTriggerDeliveryTime", "FilteredTriggerDeliveryTime"} {
		e := next()
		if at, err := time.Parse("2006-01-02T15:04:05", e[name]); err != nil || len(e) != 1 || at.Before(before) {
			t.Errorf("event %v, %v; want %s", e, err, name)
		}
	}
}

func TestBurstIsAnnouncedInWholeSeconds(t *testing.T) {
	b := newBench(t, screen.Config{}).listen()
	next := b.subscribe(screen.TriggerService)
	next()
	const burst, layout = 20, "2006-01-02T15:04:05"
	for i := range burst {
		b.trigger(fmt.Sprintf("m=%x", i))
	}
	var last time.Time
	for i := range burst {
		text := next()["UnfilteredTriggerDeliveryTime"]
		at, err := time.Parse(layout, text)
		if err != nil || len(text) != len(layout) || !at.After(last) || time.Until(at) > time.Duration(i)*time.Second {
			t.Errorf("delivery time %q after %v: %v", text, last, err)
		}
		last = at
	}
}

func TestHistoryHoldsABurst(t *testing.T) {
	b := newBench(t, screen.Config{})
	for i := range 1000 {
		b.trigger(fmt.Sprintf("m=%x", i))
	}
	b.settle()
	for seen := 0; seen < 1000; {
		out := b.call(screen.TriggerService, "X_GetTriggerHistory", fmt.Sprintf("<Filtered>0</Filtered><After>%d</After>", seen))
		var history struct {
			Last  int `xml:"last,attr"`
			Entry []struct {
				Number int    `xml:"number,attr"`
				XML    string `xml:",chardata"`
			}
		}
		b.ok(xml.Unmarshal([]byte(strings.TrimPrefix(out, "History=")), &history))
		if history.Last != 1000 || len(history.Entry) != min(256, 1000-seen) {
			t.Fatalf("after %d: %d entries, last %d", seen, len(history.Entry), history.Last)
		}
		for _, e := range history.Entry {
			if e.Number != seen+1 || !strings.Contains(e.XML, fmt.Sprintf(`?m=%x"`, seen)) {
				t.Fatalf("after %d: %+v", seen, e)
			}
			seen++
		}
	}
	if out := b.call(screen.TriggerService, "X_GetTriggerHistory", "<Filtered>1</Filtered><After>0</After>"); !strings.HasSuffix(out, `last="0"/>`) {
		t.Errorf("time bases in the filtered stream: %s", out)
	}
}

func TestOversizeActivationIsLogged(t *testing.T) {
	var log strings.Builder
	b := newBench(t, screen.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	table, err := tpt.Parse([]byte(strings.NewReplacer("aGk=", strings.Repeat("A", 512<<10), `tptVersion="1"`, `tptVersion="2"`).Replace(benchTPT)))
	b.ok(err)
	b.ok(b.engine.LoadTPT(table))
	b.trigger("e=1.4.1")
	b.await(func() bool { b.settle(); return strings.Contains(log.String(), "too large") })
}

func TestAppURLFollowsTheApplication(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, screen.Config{})
		const set, unset = "AppURL=http://tv.example/p?a&b|AppName=<Quiz>", "AppURL=|AppName="
		step := func(terms, want string) {
			t.Helper()
			b.trigger(terms)
			synctest.Wait()
			if got := b.call(screen.AppURLService, "GetAppURL", ""); got != want {
				t.Fatalf("after %s: %s", terms, got)
			}
		}
		step("e=1.1", unset)
		for range 100 { // The end of the last run must not undo what the next one sets.
			b.trigger("e=1.2")
			b.trigger("e=1.1")
			b.ok(b.SetAppURL("http://tv.example/p?a&b", "<Quiz>"))
			step("e=1.1", set)
		}
		step("e=1.3", unset)
		step("e=1.1", set)
		step("e=1.3", unset)
		step("e=1.2", unset)
		step("e=1.1", unset)
		if err := b.SetAppURL(strings.Repeat("u", 8<<10+1), ""); err == nil {
			t.Error("an overlong URL was accepted")
		}
	})
}

func TestAppURLAndNameChangeInOneEvent(t *testing.T) {
	b := newBench(t, screen.Config{}).listen()
	next := b.subscribe(screen.AppURLService)
	next()
	b.ok(b.SetAppURL("http://tv.example/p", "Quiz"))
	if diff := cmp.Diff(map[string]string{"AppURL": "http://tv.example/p", "AppName": "Quiz"}, next()); diff != "" {
		t.Error(diff)
	}
}

func TestProxyURLIsWhereThePhoneReachedUs(t *testing.T) {
	b := newBench(t, screen.Config{Proxy: screen.NewProxy(screen.ProxyConfig{Offline: true})}).listen()
	req := b.request(screen.ProxyService, "GetProxyURL", "")
	req.Close = true
	resp, err := new(http.Transport).RoundTrip(req)
	b.ok(err)
	defer resp.Body.Close()
	if body, _ := io.ReadAll(resp.Body); !regexp.MustCompile(`<ProxyURL>http://127\.0\.0\.1:\d+/</ProxyURL>`).Match(body) {
		t.Errorf("got %s", body)
	}
}

func TestReceiverIsFoundUntilClosed(t *testing.T) {
	ctx := testenv.Context(t)
	network := discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
	b := newBench(t, screen.Config{Name: "Den", Network: network})
	ran := make(chan error)
	go func() { ran <- b.Run(ctx) }()
	found, err := discovery.Watch(ctx, []string{screen.TriggerService}, &discovery.Config{Network: network})
	b.ok(err)
	defer found.Close()
	if e, err := found.Next(ctx); err != nil || e.Device.Name != "Den" {
		t.Errorf("found %+v, %v", e, err)
	}
	if err := b.Run(ctx); err == nil {
		t.Error("it ran twice")
	}
	b.ok(errors.Join(b.Close(), <-ran))
	_, receiveErr := b.Receive(ctx)
	for i, err := range []error{b.Run(ctx), b.SetAppURL("", ""), b.SetStatus(true), b.Send(netip.AddrPort{}, nil), receiveErr} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("call %d after Close: %v", i, err)
		}
	}
}

func TestNewReceiverRefusesBadConfig(t *testing.T) {
	engine := newBench(t, screen.Config{}).engine
	for _, cfg := range []screen.Config{{UUID: "7"}, {Services: []*upnp.LocalService{nil}}} {
		if _, err := screen.NewReceiver(engine, cfg); err == nil {
			t.Errorf("%+v was accepted", cfg)
		}
	}
	if _, err := screen.NewReceiver(nil, screen.Config{}); err == nil {
		t.Error("no engine was accepted")
	}
}
