package dvbcss_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/dvbcss"
)

var quiz = dvbcss.HbbTVApp{URL: "https://example.com/quiz/a.html?next=/b&c", Name: "Q & A", Language: "eng", OrgID: 19, AppID: 7}

const quizAIT = `<?xml version="1.0" encoding="UTF-8"?>` + "\n" +
	`<mhp:ServiceDiscovery xmlns:mhp="urn:dvb:mhp:2009" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">` +
	`<mhp:ApplicationDiscovery DomainName="example.com"><mhp:ApplicationList><mhp:Application>` +
	`<mhp:appName Language="eng">Q &amp; A</mhp:appName>` +
	`<mhp:applicationIdentifier><mhp:orgId>19</mhp:orgId><mhp:appId>7</mhp:appId></mhp:applicationIdentifier>` +
	`<mhp:applicationDescriptor><mhp:type><mhp:OtherApp>application/vnd.hbbtv.xhtml+xml</mhp:OtherApp></mhp:type>` +
	`<mhp:controlCode>AUTOSTART</mhp:controlCode><mhp:visibility>VISIBLE_ALL</mhp:visibility>` +
	`<mhp:serviceBound>false</mhp:serviceBound><mhp:priority>1</mhp:priority><mhp:version>01</mhp:version>` +
	`<mhp:mhpVersion><mhp:profile>0</mhp:profile><mhp:versionMajor>1</mhp:versionMajor><mhp:versionMinor>3</mhp:versionMinor>` +
	`<mhp:versionMicro>1</mhp:versionMicro></mhp:mhpVersion></mhp:applicationDescriptor>` +
	`<mhp:applicationTransport xsi:type="mhp:HTTPTransportType"><mhp:URLBase>https://example.com/quiz/</mhp:URLBase></mhp:applicationTransport>` +
	`<mhp:applicationLocation>a.html?next=/b&amp;c</mhp:applicationLocation>` +
	`</mhp:Application></mhp:ApplicationList></mhp:ApplicationDiscovery></mhp:ServiceDiscovery>`

// hbbtv makes a request of the TV's DIAL resource.
func (r *tvRig) hbbtv(method, body string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.ServeHTTP(w, httptest.NewRequestWithContext(r.ctx, method, "http://192.0.2.9/dvbcss/apps/HbbTV", strings.NewReader(body)))
	return w
}

func TestHbbTVResourceOnTheWire(t *testing.T) {
	r := newTVRig(t, dvbcss.Config{UserAgent: "Box/1", App2AppURL: "/relay/"})
	const want = `<?xml version="1.0" encoding="UTF-8"?>` + "\n" +
		`<service xmlns="urn:dial-multiscreen-org:schemas:dial" xmlns:hbbtv="urn:hbbtv:HbbTVCompanionScreen:2014" dialVer="1.7">` +
		`<name>HbbTV</name><options allowStop="false"/><state>running</state><additionalData>` +
		`<hbbtv:X_HbbTV_App2AppURL>ws://192.0.2.9/relay/</hbbtv:X_HbbTV_App2AppURL>` +
		`<hbbtv:X_HbbTV_InterDevSyncURL>ws://192.0.2.9/dvbcss/cii</hbbtv:X_HbbTV_InterDevSyncURL>` +
		`<hbbtv:X_HbbTV_UserAgent>Box/1</hbbtv:X_HbbTV_UserAgent></additionalData></service>`
	if got := r.hbbtv(http.MethodGet, "").Body.String(); got != want {
		t.Errorf("got %s", got)
	}
	if got := r.hbbtv(http.MethodPost, quizAIT).Code; got != http.StatusMethodNotAllowed {
		t.Errorf("a launch with nobody to consent got %d", got)
	}
}

func TestFoundTerminalShowsItsRelayAndBrowser(t *testing.T) {
	for relay, shown := range map[string]bool{"/relay/": true, "ws://192.0.2.7/relay/": false} {
		r := newTVRig(t, dvbcss.Config{UserAgent: "Box/1", App2AppURL: relay})
		dev, err := dvbcss.Describe(r.ctx, r.url+dvbcss.DescriptionPath, nil)
		r.ok(err)
		if want := map[bool]string{true: r.ws + relay}[shown]; dev.App2AppURL != want || dev.UserAgent != "Box/1" {
			t.Errorf("%s: found %q and %q", relay, dev.App2AppURL, dev.UserAgent)
		}
	}
}

func TestSilentHbbTVResourceBarelyDelaysATV(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		p := h.box.Start()
		tv := h.newTV(p, myUUID, 0)
		h.serve(p, 80, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasSuffix(r.URL.Path, "/HbbTV") {
				<-r.Context().Done()
				return
			}
			tv.ServeHTTP(w, r)
		}))
		began := time.Now()
		_, err := dvbcss.Describe(t.Context(), "http://192.0.2.1:80"+dvbcss.DescriptionPath, h.cfg)
		if took := time.Since(began); err != nil || took < time.Second || took >= 2*time.Second {
			t.Errorf("%v after %v", err, took)
		}
	})
}

func TestLaunchHbbTVPostsAnAITAndWaitsForTheViewer(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		got := make(chan string, 4)
		h.serve(h.box.Start(), 80, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			got <- fmt.Sprint(r.Method, " ", r.URL, " ", string(body))
			time.Sleep(20 * time.Second)
			w.WriteHeader(http.StatusCreated)
		}))
		dev := dvbcss.Device{Device: discovery.Device{ApplicationURL: "http://192.0.2.1:80/apps/"}}
		mustSucceed(t, dvbcss.LaunchHbbTV(t.Context(), dev, quiz, h.cfg))
		if request := <-got; request != "POST /apps/HbbTV "+quizAIT {
			t.Errorf("got %s", request)
		}
		err := dvbcss.LaunchHbbTV(t.Context(), dev, dvbcss.HbbTVApp{URL: "file:///a"}, h.cfg)
		synctest.Wait()
		if err == nil || len(got) > 0 {
			t.Errorf("a file URL gave %v and %d requests", err, len(got))
		}
	})
}

func TestTVChecksAnAITBeforeAskingConsent(t *testing.T) {
	var asked []dvbcss.HbbTVApp
	r := newTVRig(t, dvbcss.Config{LaunchHbbTV: func(_ context.Context, l dvbcss.HbbTVLaunch) error {
		asked = append(asked, l.App)
		return nil
	}})
	noIDs := quiz
	noIDs.OrgID, noIDs.AppID = 0, 0
	for _, tc := range []struct {
		edits []string
		want  []dvbcss.HbbTVApp
	}{
		{nil, []dvbcss.HbbTVApp{quiz}},
		{[]string{"<mhp:", "<", "</mhp:", "</"}, []dvbcss.HbbTVApp{quiz}},
		{[]string{">19<", "><", ">7<", "><"}, []dvbcss.HbbTVApp{noIDs}},
		{[]string{">7<", ">65536<"}, nil},
		{[]string{"AUTOSTART", "KILL"}, nil},
		{[]string{"https://example.com/quiz/", "javascript://a/"}, nil},
		{[]string{"https://example.com/quiz/", "https://example.com", ">a.html", ">@example.org/"}, nil},
		{[]string{quizAIT, ""}, nil},
		{[]string{quizAIT, "<a/>"}, nil},
	} {
		asked = nil
		status := r.hbbtv(http.MethodPost, strings.NewReplacer(tc.edits...).Replace(quizAIT)).Code
		if want := map[bool]int{true: 201, false: 400}[tc.want != nil]; status != want || fmt.Sprint(asked) != fmt.Sprint(tc.want) {
			t.Errorf("%.60q: status %d, and asked about %v", tc.edits, status, asked)
		}
	}
}

func TestTVTakesOneLaunchAtATime(t *testing.T) {
	asked, answers, results := make(chan dvbcss.HbbTVLaunch), make(chan error), make(chan error, 1)
	r := newTVRig(t, dvbcss.Config{LaunchHbbTV: func(ctx context.Context, l dvbcss.HbbTVLaunch) error {
		asked <- l
		select {
		case err := <-answers:
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	}})
	dev, err := dvbcss.Describe(r.ctx, r.url+dvbcss.DescriptionPath, nil)
	r.ok(err)
	launch := func() error { return dvbcss.LaunchHbbTV(r.ctx, dev, quiz, nil) }
	for _, tc := range []struct{ answer, want error }{
		{nil, nil},
		{access.ErrRefused, access.ErrRefused},
		{dial.StatusError(404), dial.StatusError(404)},
		{errors.New("no memory"), dial.StatusError(500)},
	} {
		go func() { results <- launch() }()
		if l := <-asked; l.App != quiz || !l.From.IsLoopback() || string(l.AIT) != quizAIT {
			t.Errorf("asked about %+v", l)
		}
		if err := launch(); !errors.Is(err, dial.StatusError(503)) {
			t.Errorf("a second launch gave %v", err)
		}
		answers <- tc.answer
		if err := <-results; !errors.Is(err, tc.want) {
			t.Errorf("the answer %v gave %v", tc.answer, err)
		}
	}

	go func() { results <- launch() }()
	<-asked
	r.ok(r.Close())
	if err := <-results; !errors.Is(err, dial.StatusError(500)) {
		t.Errorf("closing the TV gave %v", err)
	}
}
