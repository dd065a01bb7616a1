//go:build interop

package interop

import (
	"archive/zip"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strconv"
	"testing"
	"testing/fstest"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/a105/notify"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/a105/script"
)

// pdiPage reads and answers the registered questions through the DOM.
const pdiPage = `<object id="declared" type="application/PDIStore"></object><script>
	var store = oipfObjectFactory.createPDIStore(), ns = 'http://www.atsc.org/XMLSchemas/iss/iss-pdi-1';
	function read(name) {
		var a = store.getPDI('atsc.org/PDIQ/' + name).getElementsByTagNameNS(ns, 'A')[0];
		return a ? a.getAttribute('answer') : null;
	}
	function answer(name, value) {
		var doc = store.getPDI('atsc.org/PDIQ/' + name);
		var a = doc.getElementsByTagNameNS(ns, 'A')[0] || doc.documentElement.firstElementChild.appendChild(doc.createElementNS(ns, 'A'));
		a.setAttribute('answer', value);
		store.setPDI(doc);
	}
	function zipDocument(value) {
		return new DOMParser().parseFromString('<?xml version="1.0" encoding="ISO-8859-1"?><QTAD xmlns="' + ns + '">' +
			'<QTA id="atsc.org/PDIQ/ZIPcode"><A answer="' + value + '"/></QTA></QTAD>', 'text/xml');
	}
	function throwsCode(name, f) { try { f(); } catch (e) { return e.code === e[name]; } return 'nothing'; }
</script>`

func startPDIFirmware(t *testing.T) (*firmware, func(id, want string)) {
	t.Helper()
	profile := must(pdi.NewProfile(pdi.ProfileConfig{Quota: 10_000}))
	f := startFirmware(t, offlineEngine(), script.Config{PDI: profile}, map[string]string{"/one.html": pdiPage, "/two.html": pdiPage})
	f.ok(profile.AddTable(&pdi.Table{ID: "registered", Questions: pdi.Registered()}))
	f.ok(profile.Answer(pdi.Question{ID: pdi.ZIPCodeID, Kind: pdi.Text, Answers: []pdi.Answer{{Text: "43050"}}}))
	return f, func(id, want string) {
		t.Helper()
		q, _ := profile.Question(id)
		var got string
		for _, a := range q.Answers {
			got += a.Text
		}
		if got != want {
			t.Errorf("the profile's answer to %s is %q, want %q", id, got, want)
		}
	}
}

func TestScriptPDIStore(t *testing.T) {
	f, stored := startPDIFirmware(t)
	p := f.launch("e=1.1")
	p.gives("[oipfObjectFactory.isObjectSupported('application/PDIStore'), store.getPDI('unknown'), read('ZIPcode')]", `[true,null,"43050"]`)
	p.gives("declared.getPDI('atsc.org/PDIQ/gender').querySelector('QSAD > QSA QText').textContent", `"What is your gender?"`)
	p.gives("[typeof manager.addLink, typeof manager.installWidget, typeof subscribeToNotifications]", `["undefined","undefined","undefined"]`)

	for _, argument := range []string{"", "null", "'<QTAD/>'", "{}", "document", "document.implementation.createDocument(null, '')"} {
		p.gives("throwsCode('WRONG_DOCUMENT_ERR', () => store.setPDI("+argument+"))", "true")
	}
	p.gives("throwsCode('WRONG_DOCUMENT_ERR', () => answer('gender', 9))", "true")
	for _, size := range []string{"1e4", "2 ** 20"} {
		p.gives("throwsCode('QUOTA_EXCEEDED_ERR', () => answer('ZIPcode', 'x'.repeat("+size+")))", "true")
	}
	stored(pdi.ZIPCodeID, "43050")
	p.run("store.setPDI(zipDocument('é'))")
	stored(pdi.ZIPCodeID, "é")

	// The set is completed by another page of the application.
	p.run(`answer('state', 'Ohio'); answer('county', '<Doña & "Ana">'); log.push('old'); setTimeout(() => location.reload())`)
	p.gives("[log, read('state')]", `[[],"Ohio"]`)
	stored(pdi.StateID, "")
	p.run("answer('sector', 5)")
	stored(pdi.StateID, "Ohio")
	stored(pdi.CountyID, `<Doña & "Ana">`)
}

func TestScriptPDITrust(t *testing.T) {
	const (
		tries   = "[thrown(() => read('ZIPcode')), thrown(() => store.setPDI(zipDocument('0')))]"
		refused = `["SecurityError","SecurityError"]`
	)
	f, stored := startPDIFirmware(t)
	foreign := serveSite(t, map[string]string{"/": pdiPage + "<script>parent.postMessage(" + tries + ", '*')</script>"})
	first := f.launch("e=1.1")
	first.gives("read('ZIPcode')", `"43050"`)
	first.run(fmt.Sprintf(`onmessage = (e) => log.push(e.data);
		document.body.append(Object.assign(document.createElement('iframe'), { src: %q }))`, foreign))
	first.gives("log", "["+refused+"]")

	second := f.launch("e=2.1") // of the same origin
	second.gives("read('ZIPcode')", `"43050"`)
	first.gives(tries, refused)
	second.run(fmt.Sprintf("setTimeout(() => location.assign(%q))", foreign))
	second.gives("location.origin", strconv.Quote(foreign))
	second.gives(tries, refused)

	f.trigger("e=1.1")
	first.gives("read('ZIPcode')", `"43050"`)
	f.trigger("e=1.2")
	f.launch("e=1.1").gives("read('ZIPcode')", `"43050"`)
	first.gives(tries, refused)
	stored(pdi.ZIPCodeID, "43050")
}

func TestScriptAddLink(t *testing.T) {
	list, asked := must(links.NewList(links.ListConfig{MaxLinks: 2})), make(chan struct{})
	f := startFirmware(t, offlineEngine(), script.Config{Links: list, Confirm: func(ctx context.Context, p script.Prompt) bool {
		if p.Name == "slow" {
			close(asked)
			<-ctx.Done()
		}
		return p.Name != "unwanted"
	}}, map[string]string{"/one.html": `<script>
		function add(url, title) {
			return manager.addLink(url, '<LinkMetadata xmlns="http://www.atsc.org/XMLSchemas/iss/iss-misc-1" url="http://food.example/" title="' + title + '"/>');
		}
		log.push(add('http://food.example/no', 'unwanted'), add('http://food.example/', 'Crème'), add('food', 'Relative'), manager.addLink('http://food.example/'));
	</script>`})
	p := f.launch("e=1.1")
	p.gives("log.splice(0)", "[3,0,1,2]")

	p.run("setTimeout(() => log.push(thrown(() => add('http://food.example/late', 'slow'))))")
	select {
	case <-asked:
	case <-time.After(20 * time.Second):
		t.Fatal("the viewer was not asked")
	}
	f.trigger("e=1.2")
	p.gives("log", `["SecurityError"]`)
	if all := list.All(); len(all) != 1 || all[0].Title != "Crème" {
		t.Errorf("saved %+v", all)
	}
}

func TestScriptWidgets(t *testing.T) {
	apps := must(links.NewApps(links.AppsConfig{Dir: t.TempDir(), AllowAddr: netip.Addr.IsLoopback}))
	shop := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		archive := zip.NewWriter(w)
		defer archive.Close()
		_ = archive.AddFS(fstest.MapFS{ // a failure shows in the page's log
			"config.xml": {Data: []byte(`<widget id="urn:quiz"><name>Quiz</name></widget>`)},
			"index.html": {Data: []byte(`<script>var manager = oipfObjectFactory.createApplicationManagerObject()</script>`)},
		})
	}))
	defer shop.Close()
	installed := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.FileServerFS(must(apps.Open("urn:quiz"))).ServeHTTP(w, r)
	}))
	defer installed.Close()
	f := startFirmware(t, offlineEngine(), script.Config{
		Widgets:  apps,
		Confirm:  func(_ context.Context, p script.Prompt) bool { return p.URL == shop.URL+"/quiz.wgt" },
		EntryURL: func(lifecycle.App) string { return installed.URL },
	}, map[string]string{"/one.html": `<script>
		function hear(widget, state, reason) { log.push([widget.name, state, reason].join(' ').trim()); }
	</script>`})
	p := f.launch("e=1.1")
	p.gives("[manager.widgets.length, manager.onWidgetInstallation, thrown(() => manager.installWidget('javascript:1'))]", `[0,null,"SyntaxError"]`)
	p.run("manager.installWidget('unwanted.wgt'); manager.onWidgetInstallation = hear")
	p.gives("log.splice(0)", `["2 16"]`)
	p.gives("[manager.WIDGET_INSTALLATION_FAILED, manager.WIDGET_ERROR_PERMISSION_DENIED]", "[2,16]")
	p.run(fmt.Sprintf("manager.installWidget('%s/quiz.wgt')", shop.URL))
	p.gives("log", `["0","Quiz 1"]`)
	p.gives("[manager.widgets.item(0).id, 'localURI' in manager.widgets[0], 'running' in manager.widgets[0]]", `["urn:quiz",false,false]`)

	p.run("log = [manager.startWidget(null), manager.startWidget(manager.widgets[0], false), thrown(() => manager.widgets)]")
	p.gives("log", `[null,{},"SecurityError"]`)
	f.open(f.active()).gives("[location.origin, manager.widgets[0].name]", `["`+installed.URL+`","Quiz"]`)
}

func TestScriptSubscribes(t *testing.T) {
	shown := make(chan string, 2)
	list := must(notify.NewList(notify.Config{
		AllowAddr: netip.Addr.IsLoopback,
		Decode:    func(string, []byte) ([]notify.Notification, error) { return []notify.Notification{{ID: "1"}}, nil },
		Confirm:   func(_ context.Context, s notify.Subscription) bool { return s.Name != "Adverts" },
		Ask:       func(context.Context, notify.Subscription, notify.Notification) notify.Answer { return notify.Accept },
		Show:      func(_ context.Context, s notify.Subscription, _ notify.Notification) { shown <- s.Name },
	}))
	defer list.Close()
	f := startFirmware(t, offlineEngine(), script.Config{Notifications: list}, map[string]string{"/one.html": `<script>
		log.push(subscribeToNotifications('ads', 'Adverts', 60, 'general'), subscribeToNotifications('news', 'News', 60, 'urgent'));
		log.push(subscribeToNotifications('news', 'News', 60, 'general'));
		subscribeToNotificationsAsync('sport', 'Sport', Infinity, 'general').then((ok) => log.push(ok));
	</script>`})
	f.launch("e=1.1").gives("log", "[false,false,true,true]")
	if got, want := fmt.Sprint(list.All()), fmt.Sprintf("[{%s/news News 1m0s false} {%[1]s/sport Sport 24h0m0s false}]", f.site); got != want {
		t.Errorf("subscribed to %s, want %s", got, want)
	}
	for range 2 {
		select {
		case <-shown:
		case <-time.After(20 * time.Second):
			t.Fatal("a notification was not shown")
		}
	}
}
