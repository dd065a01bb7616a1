package observe

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/app2app"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/jsonrpc"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func alert(id string) []byte { return []byte(`<AEAT><AEA aeaId="` + id + `" aeaType="alert"/></AEAT>`) }

func (w *world) a338Config() *cd.Config {
	return &cd.Config{Network: w.phone.Network(), Header: credentials(), Logger: w.phoneLog.logger()}
}

// runLauncher runs a launcher that agrees to everything, until stop is called.
func (w *world) runLauncher() (stop func()) {
	l := must(launcher.New(launcher.Config{
		Network: w.phone.Network(), Logger: w.phoneLog.logger(),
		Consent: func(context.Context, launcher.Request) error { return nil },
	}))
	go func() { must(0, l.Run(context.Background())) }()
	return func() { must(0, l.Close()) }
}

func TestA338IsObserved(t *testing.T) {
	run(t, func(w *world) {
		t, ctx := w.t, w.t.Context()
		tv := must(pd.New(pd.Config{Host: w.host}))
		w.start(tv)
		defer w.runLauncher()()
		cfg := w.a338Config()
		cfg.Launch = &a338.Launch{Apps: []a338.App{{
			URL: "https://me:" + secret + "@app.example/?token=" + secret, Type: a338.AppHTML, Extra: map[string]any{"accessToken": secret},
		}}}
		time.Sleep(10 * time.Second) // past the TV's first advertisements, so that the phone must search
		dev := must(cd.FindFirst(ctx, cfg))
		phone := must(cd.Dial(ctx, dev, cfg))
		alerts := must(phone.Alerts(ctx))
		must(phone.Events(ctx, "urn:quiz", ""))
		w.lists(tv, "jsonrpc [alertingChange urn:quiz]")
		const registered = `[{"addr":"192.0.2.2","app":"https://xxxxx@app.example/?xxxxx","types":["alertingChange"],`
		if got := string(must(json.Marshal(tv.Companions()[0].Registrations))); got != registered+`"held":0,"connected":true}]` {
			t.Errorf("the phone's registrations are %s", got)
		}

		must(0, tv.PublishAlerts(alert("flood")))
		for table := range alerts.All() {
			if strings.Contains(table.XML, "flood") {
				break
			}
		}
		w.counts(tv, secondscreen.Counters{Sent: 1, Confirmed: 1})
		must(0, phone.Close())
		w.lists(tv)
		must(0, tv.PublishAlerts(alert("fire")))
		w.refused("/a338/companion")
		w.counts(tv, secondscreen.Counters{Sent: 1, Confirmed: 1, Launched: 1, Refused: 1})
		if got := string(must(json.Marshal(tv.Registrations()))); got != registered+`"held":1,"connected":false}]` {
			t.Errorf("the registrations are %s", got)
		}

		phone = must(cd.Dial(ctx, dev, w.a338Config()))
		defer phone.Close()
		w.phone.SetLink(false)
		time.Sleep(time.Minute)
		w.lists(tv)
		if got := tv.Counters().CutOff; got != 1 {
			t.Errorf("%d were cut off, want the phone that fell silent", got)
		}

		w.toTV("ssdp", "M-SEARCH")
		w.toTV("ssdp", "200 OK")
		w.toPhone("ssdp", "ssdp:alive")
		w.toPhone("http", "<friendlyName>")
		w.toTV("http", "Authorization: xxxxx")
		w.toPhone("http", "X_ATSC_WSURL")
		w.toTV("jsonrpc", "org.atsc.subscribe")
		w.toPhone("jsonrpc", "flood")
		w.toPhone("http", "launchUrl")
	})
}

func TestA338CountsWhatItsLimitsRefuse(t *testing.T) {
	run(t, func(w *world) {
		ctx := w.t.Context()
		tv := must(pd.New(pd.Config{Host: w.host, MaxConns: 1}))
		w.start(tv)
		cfg := w.a338Config()
		dev := must(cd.FindFirst(ctx, cfg))
		phone := must(cd.Dial(ctx, dev, cfg))
		defer phone.Close()
		if _, err := cd.Dial(ctx, dev, cfg); err == nil {
			w.t.Fatal("a second connection was taken")
		}
		w.counts(tv, secondscreen.Counters{Refused: 1})
		for i := range 257 {
			if err := phone.Call(ctx, a338.MethodEventSubscribe, a338.EventFilter{Scheme: fmt.Sprint("urn:", i)}, nil); (err != nil) != (i == 256) {
				w.t.Fatalf("subscription %d: %v", i, err)
			}
		}
		w.counts(tv, secondscreen.Counters{Refused: 2})
	})
}

// The broadcaster application is on loopback, so this test has real sockets.
func TestBroadcasterPathIsNeverLogged(t *testing.T) {
	ctx := t.Context()
	var log journal
	tv := must(pd.New(pd.Config{Logger: log.logger()}))
	server := httptest.NewServer(tv)
	root := "ws" + strings.TrimPrefix(server.URL, "http")
	base := root + tv.BroadcasterPath()
	app := must(jsonrpc.Dial(ctx, base+"/atscCmd", &jsonrpc.Config{Logger: log.logger()}))
	must(0, app.Call(ctx, a338.MethodQueryCompanions, map[string]bool{"includeWsEndpoints": true}, nil))
	if err := app.Call(ctx, base, nil, nil); err == nil { // The answer may repeat the name.
		t.Error("a URL was taken for a method")
	}
	_, err := jsonrpc.Dial(ctx, base+"/missing?token="+secret, &jsonrpc.Config{Logger: log.logger()})
	log.logger().Info("an application logs what it is told", "err", err)
	escaped := server.URL + strings.ReplaceAll(tv.BroadcasterPath(), "-", "%2d")
	resp, err := server.Client().Do(must(http.NewRequestWithContext(ctx, http.MethodGet, escaped, nil)))
	must(0, err)
	must(0, resp.Body.Close())

	cfg, paired := &app2app.ClientConfig{Logger: log.logger()}, make(chan *app2app.Conn)
	go func() { paired <- must(app2app.Dial(ctx, base+pd.App2AppPath, "quiz?token="+secret, cfg)) }()
	remote := must(app2app.Dial(ctx, root+pd.App2AppPath, "quiz?token="+secret, cfg))
	local := <-paired
	must(0, remote.Send(ctx, app2app.Message{Data: []byte("the answer\n\x1b[2J")}))
	must(local.Receive(ctx))
	if list := tv.Companions(); len(list) != 1 || list[0].Protocol != "app2app" || list[0].Subscriptions[0] != "quiz" {
		t.Errorf("the companions are %+v, want only the remote end", list)
	}
	for _, c := range []interface{ Close() error }{local, remote, app, tv} {
		must(0, c.Close())
	}
	server.Close()

	if got := log.with("protocol=app2app", `the answer\n\x1b[2J`); len(got) != 4 {
		t.Errorf("a relayed message was traced as %q, want four hops", got)
	}
	if len(log.with("/a338/xxxxx/atscCmd")) != 2 {
		t.Errorf("the handshake is not traced at both ends: %q", log.with())
	}
	for _, s := range []string{secret, tv.BroadcasterPath()[len(tv.BroadcasterPath())-12:]} {
		if leaks := log.with(s); len(leaks) > 0 {
			t.Errorf("%q was logged: %q", s, leaks)
		}
	}
}

func TestThe2015EditionIsObserved(t *testing.T) {
	run(t, func(w *world) {
		ctx := w.t.Context()
		device := must(pd.New(pd.Config{Host: w.host}))
		tv := cs2015.NewServer(device, cs2015.Config{AlertApp: "https://app.example/?token=" + secret})
		w.start(device, tv)
		defer w.runLauncher()()
		phone := cs2015.NewClient(must(cd.FindFirst(ctx, w.a338Config())), cs2015.ClientConfig{
			Network: w.phone.Network(), Header: credentials(), Logger: w.phoneLog.logger(),
		})
		playback := must(phone.Playback(ctx))
		settle()
		alerts := must(phone.Alerts(ctx))
		multicast := must(phone.MulticastAlerts(ctx, must(phone.QueryAlertGroup(ctx))))
		defer multicast.Close()
		w.lists(tv, "cs2015 [atsc3.services.mps.1]", "cs2015 [atsc3.services.eam.1]")
		must(0, device.PublishAlerts(alert("flood")))
		w.refused(pd.App2AppPath)
		w.counts(tv, secondscreen.Counters{Sent: 2, Launched: 1, Refused: 1})
		w.counts(device, secondscreen.Counters{})
		must(0, playback.Close())
		must(0, alerts.Close())
		w.lists(tv)

		w.toTV("cs2015", "subscribe")
		w.toPhone("cs2015 peer=192.0.2.", "flood")
		w.toPhone("http", "multicastAddress")
		if len(w.tvLog.with("sent protocol=cs2015 peer=239.", "flood")) == 0 || len(w.phoneLog.with("protocol=cs2015", "flood")) < 2 {
			w.t.Error("the multicast is not traced")
		}
	})
}

func TestA105IsObserved(t *testing.T) {
	run(t, func(w *world) {
		ctx := w.t.Context()
		engine := a105.New(a105.Config{Offline: true})
		defer engine.Close()
		tv := must(screen.NewReceiver(engine, screen.Config{Host: w.host}))
		w.start(tv)
		must(0, engine.LoadTPT(must(tpt.Parse([]byte(`<TPT majorProtocolVersion="1" id="tv.example/quiz" tptVersion="1">
			<TDO appID="1"><URL entry="true">http://tv.example/</URL><Event eventID="1" action="exec"/></TDO></TPT>`)))))
		must(0, engine.Trigger(must(trigger.Parse("tv.example/quiz?e=1.1"))))
		cfg := &screen.ClientConfig{Network: w.phone.Network(), Header: credentials(), Logger: w.phoneLog.logger()}
		phone := must(screen.Dial(ctx, must(screen.FindFirst(ctx, cfg)), cfg))
		defer phone.Close()
		must(phone.WatchApp(ctx))
		w.lists(tv, "upnp ["+screen.AppURLService+"]")
		must(0, tv.SetAppURL("https://app.example/?token="+secret, "Quiz"))
		w.refused(screen.DescriptionPath)
		w.counts(tv, secondscreen.Counters{Sent: 2, Confirmed: 2, Refused: 1})
		must(phone.App(ctx))

		must(0, tv.SetStatus(true))
		conn := must(phone.DialTwoWay(ctx))
		defer conn.Close()
		must(conn.Write([]byte("the answer")))
		from := must(tv.Receive(ctx)).From
		must(0, tv.Send(from, []byte("right")))
		must(conn.Read(make([]byte, 8)))
		w.lists(tv, "upnp ["+screen.AppURLService+"]", "two-way []")
		if err := tv.Send(from, make([]byte, 5<<20)); err == nil || tv.Counters().CutOff != 1 {
			w.t.Errorf("an overflow gave %v and %+v", err, tv.Counters())
		}
		must(0, phone.Close())
		w.lists(tv)

		w.toTV("http", "SUBSCRIBE")
		w.toPhone("http", "<AppName>Quiz")
		w.toTV("http", "GetAppURL")
		w.toPhone("http", "GetAppURLResponse")
		w.toTV("two-way", "the answer")
		w.toPhone("two-way", "right")
	})
}

func TestDVBIsObserved(t *testing.T) {
	run(t, func(w *world) {
		const pts = "urn:dvb:css:timeline:pts"
		ctx := w.t.Context()
		tv := must(dvbcss.NewTV(dvbcss.Config{Host: w.host}))
		w.start(tv)
		must(0, tv.SetContent(dvbcss.Content{ID: "dvb://233a.1004.1044"}))
		must(0, tv.SetTimeline(dvbcss.Timeline{Position: time.Minute, Speed: 1}))
		cfg := &dvbcss.ClientConfig{
			Network: w.phone.Network(), Header: credentials(), Logger: w.phoneLog.logger(), Timeline: timeline.Setup{Selector: pts},
		}
		phone := must(dvbcss.Dial(ctx, must(dvbcss.FindFirst(ctx, cfg)), cfg))
		defer phone.Close()
		w.lists(tv, "cii []", "timeline ["+pts+"]")
		w.refused(dvbcss.Prefix + "cii")
		w.counts(tv, secondscreen.Counters{Sent: 2, Refused: 1})
		must(0, phone.Close())
		w.lists(tv)

		w.toPhone("cii", "dvb://233a.1004.1044")
		w.toTV("timeline", "timelineSelector")
		w.toPhone("timeline", "wallClockTime")
		w.toTV("wallclock", "size=32 data=0000")
		w.toPhone("wallclock", "size=32 data=0001")
	})
}
