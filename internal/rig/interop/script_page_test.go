//go:build interop

package interop

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a105/script"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
)

// firmwareHead starts every page: it declares the objects, as a page for a TV does.
const firmwareHead = `<!DOCTYPE html><meta charset="utf-8">
<object id="video" type="video/broadcast"></object>
<object id="manager" type="application/oipfApplicationManager"></object>
<object id="config" type="application/oipfConfiguration"></object>
<script>
var log = [];
function note(e) { log.push([e.eventId, e.data, e.status].join(' ')); }
function thrown(f) { try { f(); } catch (e) { return e.name; } return 'nothing'; }
</script>`

const firmwareTPT = `<TPT id="tv.example/q" tptVersion="%d" baseURL="%s/">
  <TDO appID="1"><URL>one.html</URL>
    <Event eventID="1" action="exec"><Data dataID="1">%s</Data></Event>
    <Event eventID="2" action="kill"/><Event eventID="3" action="susp"/><Event eventID="10" action="exec"/>
  </TDO>
  <TDO appID="2"><URL>two.html</URL><Event eventID="1" action="exec"/></TDO>
</TPT>`

// A firmware is a receiver that runs applications in Chromium.
type firmware struct {
	t       *testing.T
	engine  *a105.Engine
	binding *script.Binding
	browser browser
	site    string // the applications' origin
}

// serveSite serves pages by path, each after firmwareHead, and returns the origin.
func serveSite(t *testing.T, pages map[string]string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		_, _ = io.WriteString(w, firmwareHead+pages[r.URL.Path])
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// startFirmware closes engine when the test ends.
func startFirmware(t *testing.T, engine *a105.Engine, cfg script.Config, pages map[string]string) *firmware {
	t.Helper()
	f := &firmware{t: t, engine: engine, binding: must(script.New(engine, cfg)), site: serveSite(t, pages)}
	t.Cleanup(func() { f.ok(errors.Join(f.binding.Close(), engine.Close())) })
	f.ok(engine.Tune(a105.Channel{Major: 9, Minor: 1}))
	f.loadTPT(1, []byte("</script>\xff"))
	f.browser = browser{startNode(t, "script-browser.js")}
	f.browser.expect("ready")
	return f
}

// launchEvent is how a page notes the trigger "e=1.1.1".
const launchEvent = `"1 3c2f7363726970743eff trigger"`

func (f *firmware) ok(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *firmware) loadTPT(version int, data []byte) {
	f.t.Helper()
	f.ok(f.engine.LoadTPT(must(tpt.Parse(fmt.Appendf(nil, firmwareTPT, version, f.site, base64.StdEncoding.EncodeToString(data))))))
}

func (f *firmware) trigger(terms string) {
	f.t.Helper()
	f.ok(f.engine.TriggerTextsAt([]string{"tv.example/q?" + terms}, a105.TDOModel, time.Now()))
}

// active returns the run that is active, or a zero one.
func (f *firmware) active() script.Run {
	runs := f.binding.Runs(f.t.Context())
	defer runs.Close()
	for _, run := range must(runs.Next(f.t.Context())) {
		if run.State == lifecycle.Active {
			return run
		}
	}
	return script.Run{}
}

// An appPage is the top document of a run. It stays open when the run ends.
type appPage struct {
	browser browser
	id      string
}

func (f *firmware) open(run script.Run) appPage {
	f.t.Helper()
	p := appPage{f.browser, fmt.Sprint(run.ID)}
	p.browser.step("open", p.id, run.URL, run.Script())
	p.gives("document.readyState", `"complete"`)
	return p
}

func (f *firmware) launch(terms string) appPage {
	f.t.Helper()
	f.trigger(terms)
	return f.open(f.active())
}

func (p appPage) run(statements string) {
	p.browser.t.Helper()
	p.browser.step("run", p.id, statements+"; undefined")
}

// gives waits until the expression has this value.
func (p appPage) gives(expression, json string) {
	p.browser.t.Helper()
	p.browser.step("gives", p.id, expression, json)
}

func offlineEngine() *a105.Engine { return a105.New(a105.Config{Offline: true}) }

func TestScriptPassesTriggersAndEvents(t *testing.T) {
	f := startFirmware(t, offlineEngine(), script.Config{}, map[string]string{
		// The first page listens for another event, reloads, and then moves on.
		"/one.html": `<script>
			video.addTriggerEventListener('7', note);
			onload = () => setTimeout(() => sessionStorage.seen ? location.assign('main.html') : (sessionStorage.seen = 1, location.reload()), 200);
		</script>`,
		"/main.html": `<script>
			var listener = { handleEvent: note }, triggers = [];
			var relay = { handleTrigger(t) { triggers.push([t.triggerType, t.trigger, t.status, t instanceof Event].join(' ')); } };
			video.addTriggerEventListener('10', () => { throw new Error('expected'); });
			video.addTriggerEventListener('10', listener);
			video.addTriggerEventListener('10', listener);
			video.addTriggerListener(relay);
			setTimeout(() => video.addTriggerEventListener('1', note), 300);
		</script>`,
		"/last.html": `<script>
			video.addTriggerEventListener('1', note);
			video.addTriggerEventListener('10', note);
		</script>`,
	})
	p := f.launch("e=1.1.1")
	p.gives("log", "["+launchEvent+"]")
	f.trigger("e=1.10")
	f.trigger("m=1F")
	p.gives("log.slice(1)", `["10  trigger"]`)
	p.gives("triggers", `["0 tv.example/q?e=1.1.1 trigger true","0 tv.example/q?e=1.10 trigger true","0 tv.example/q?m=1F trigger true"]`)

	p.run("video.removeTriggerEventListener('10', listener); video.removeTriggerListener(relay); log = triggers = []")
	f.trigger("e=1.10")
	f.trigger("e=1.1")
	p.gives("log", `["1  trigger"]`)

	// A listener that leaves the page has had its event.
	p.run("video.addTriggerEventListener('10', () => location.assign('last.html'))")
	f.trigger("e=1.10")
	p.gives("location.pathname", `"/last.html"`)
	f.trigger("e=1.1.1")
	p.gives("log", "["+launchEvent+"]")
}

func TestScriptTellsAPageThatFellBehind(t *testing.T) {
	entered, leave := make(chan struct{}), make(chan struct{})
	f := startFirmware(t, offlineEngine(), script.Config{Settings: func() script.Settings {
		close(entered)
		<-leave
		return script.Settings{}
	}}, map[string]string{"/one.html": `<script>
		video.addTriggerEventListener('10', note);
	</script>`})
	f.loadTPT(2, make([]byte, 128<<10))
	p := f.launch("e=1.10")
	p.gives("log.splice(0)", `["10  trigger"]`)
	p.run("setTimeout(() => config.configuration)") // which holds the page up
	<-entered
	for range 200 {
		f.trigger("e=1.1.1")
	}
	f.active()
	close(leave)
	p.gives("log", `["10  error"]`)
	f.trigger("e=1.10")
	p.gives("log", `["10  error","10  trigger"]`)
}

func TestScriptGivesTheObjectsOfAnnexA(t *testing.T) {
	f := startFirmware(t, offlineEngine(), script.Config{
		Settings: func() script.Settings {
			return script.Settings{AudioLanguages: []string{"spa", "eng"}, SubtitleLanguages: []string{"eng"}, UILanguages: []string{"fra"}, Country: "CAN"}
		},
		Channel: func() script.Channel { return script.Channel{Name: "KQED", SourceID: 3} },
	}, map[string]string{"/one.html": `<script>
		var app = manager.getOwnerApplication(document), keyset = app.privateData.keyset;
		app.show();
		keyset.setValue(keyset.RED | keyset.NAVIGATION | keyset.NUMERIC);
	</script>`})
	p := f.launch("e=1.1")
	p.gives("[keyset.value, keyset.maximumValue, VK_RED, KeyEvent.VK_5, app.privateData.getFreeMem()]", "[273,1023,403,53,-1]")
	p.run("app.hide()")
	if run := f.active(); !run.Hidden || run.Keys != script.KeyRed|script.KeysNavigation|script.KeysNumeric {
		t.Errorf("hidden is %t, and the keys are %#x", run.Hidden, run.Keys)
	}
	p.run("app.show()")
	if f.active().Hidden {
		t.Error("still hidden")
	}

	p.gives(`['video/broadcast', 'application/oipfapplicationmanager', 'application/oipfConfiguration', 'application/PDIStore', 'text/html']
		.map((type) => oipfObjectFactory.isObjectSupported(type))`, "[true,true,true,false,false]")
	p.gives("[typeof PublishURL, config.localSystem.networkInterfaces.length, config.localSystem.pvrEnabled]", `["undefined",0,false]`)
	p.gives("oipfObjectFactory.createConfigurationObject().configuration",
		`{"countryID":"CAN","preferredAudioLanguage":"spa,eng","preferredSubtitleLanguage":"eng","preferredUILanguage":"fra"}`)
	p.gives("[app.privateData.currentChannel, video.bindToCurrentChannel()].map((c) => [c.channelType, c.ccid, c.tsid, c.sourceID, c.name])",
		`[[0,"ccid:9.1",null,3,"KQED"],[0,"ccid:9.1",null,3,"KQED"]]`)
	p.gives("['+ATSC_T', '+DVB_T'].map(oipfObjectFactory.createCapabilitiesObject().hasCapability)", "[true,false]")
	p.gives("navigator.userAgent.includes('ATSC-ISS/1.0')", "true")

	// An element works as soon as it is there, however it came.
	p.run(`document.body.appendChild(oipfObjectFactory.createVideoBroadcastObject()).id = 'made';
		document.body.insertAdjacentHTML('beforeend', '<object id="added" type="video/broadcast"></object><object id="plain"></object>');
		log = [made.currentChannel.name, added.currentChannel.name, typeof plain.currentChannel, typeof added.getOwnerApplication]`)
	p.gives("log", `["KQED","KQED","undefined","undefined"]`)

	p.run("log = [app.createApplication('javascript:0', false), app.createApplication('next.html', false) !== null]")
	p.gives("log", "[null,true]")
	if got := f.active().URL; got != f.site+"/next.html" {
		t.Fatalf("created %q", got)
	}
	f.open(f.active()).run("oipfObjectFactory.createApplicationManagerObject().getOwnerApplication(document).destroyApplication()")
	if run := f.active(); run.ID != 0 {
		t.Errorf("%v is still running", run.App)
	}
}

func TestScriptTalksToAPhone(t *testing.T) {
	ctx, engine := testenv.Context(t), offlineEngine()
	receiver := must(screen.NewReceiver(engine, screen.Config{}))
	server := httptest.NewServer(receiver)
	defer server.Close()
	defer receiver.Close()
	phone := must(screen.Dial(ctx, discovery.Device{Location: server.URL + screen.DescriptionPath}, nil))
	defer phone.Close()
	f := startFirmware(t, engine, script.Config{Screen: receiver}, map[string]string{"/one.html": `<script>
		var net = config.localSystem.networkInterfaces.item(0);
		net.onBytesReceived = (address, bytes) => { log.push(address); net.sendBytes(address, bytes + '\xfe'); };
		net.setStatusYes();
		new PublishURL().setAppURL('http://tv.example/phone', 'Quiz é');
		onpagehide = () => PublishURL.setAppURL('', '');
	</script><meta name="referrer" content="no-referrer">`})
	p := f.launch("e=1.1")
	apps := must(phone.WatchApp(t.Context()))
	if got, want := must(apps.Next(testenv.Context(t))), (screen.App{URL: "http://tv.example/phone", Name: "Quiz é"}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}

	conn := must(phone.DialTwoWay(testenv.Context(t)))
	defer conn.Close()
	f.ok(conn.SetDeadline(time.Now().Add(30 * time.Second)))
	must(io.WriteString(conn, "\x00\xc3\xff"))
	p.gives("log", `["`+conn.LocalAddr().String()+`"]`)
	p.gives("[typeof net.connected, thrown(() => net.sendBytes(log[0], '€'))]", `["boolean","InvalidCharacterError"]`)
	p.run("net.setStatusNo()")
	if got := must(io.ReadAll(conn)); string(got) != "\x00\xc3\xff\xfe" {
		t.Errorf("the phone read %q", got)
	}

	p.run("location.assign('other.html')")
	if got := must(apps.Next(testenv.Context(t))); got != (screen.App{}) {
		t.Errorf("after the page unloaded: %v", got)
	}
}

func TestScriptGivesOtherPagesNothing(t *testing.T) {
	const listens = `<script>
		video.addTriggerEventListener('1', note);
		video.addTriggerEventListener('10', note);
		var tries = () => [manager.getOwnerApplication(document) !== null, thrown(() => config.configuration), log.length];
	</script>`
	const nothing = `[false,"SecurityError",0]`
	foreign := serveSite(t, map[string]string{"/": listens + `<script>onmessage = () => parent.postMessage(tries(), '*')</script>`})
	f := startFirmware(t, offlineEngine(), script.Config{}, map[string]string{
		"/two.html": listens,
		"/one.html": listens + strings.ReplaceAll(`<iframe src="FOREIGN/"></iframe><iframe src="FOREIGN/" sandbox="allow-scripts"></iframe>
			<script>var ask = (frame) => new Promise((resolve) => { onmessage = (e) => resolve(e.data); frame.postMessage('', '*'); })</script>`, "FOREIGN", foreign),
	})
	first := f.launch("e=1.1")
	first.gives("tries()", `[true,"nothing",1]`)
	first.gives("ask(frames[0])", nothing)
	first.gives("ask(frames[1])", nothing)
	first.run("log = []")

	// Another application of the same origin loads late, when it is suspended.
	f.trigger("e=2.1")
	late := f.active()
	f.trigger("e=1.10")
	other := f.open(late)
	first.gives("log.splice(0)", `["10  trigger"]`)
	other.gives("tries()", nothing)
	f.trigger("e=2.1")
	other.gives("tries()", `[true,"nothing",2]`)
	first.gives("tries()", nothing)

	f.trigger("e=1.2")
	second := f.launch("e=1.1")
	second.gives("tries()", `[true,"nothing",1]`)
	first.gives("tries()", nothing)

	second.run("location.assign('" + foreign + "')")
	second.gives("tries()", nothing)
}
