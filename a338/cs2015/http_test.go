package cs2015

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func (r *rig) expect(service, query, body string) {
	r.Helper()
	want := `{"PDCDServiceName":"atsc3.csservices.` + service + `","MessageBody":` + body + `}`
	for _, base := range []string{"/atsc3", "/applications/Atsc3", "/applications/ATSC/atsc3"} {
		w := r.get(base + ".csservices." + service + query)
		if w.Body.String() != want || w.Header().Get("Content-Type") != "application/json" {
			r.Errorf("%s%s under %s:\ngot  %s\nwant %s", service, query, base, w.Body, want)
		}
	}
}

func TestCurrentServiceGivesThePartsAsked(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		r.expect("esg.1", "?ServiceInfoType=15", `{"ServInfoRespType":0}`)
		r.tune()
		check(r.tv.SetPlayback(pd.Playback{State: a338.Paused, Position: time.Minute, StartDate: time.Now()}))
		r.server.SetComponents([]Component{{ID: "a", Role: "dub", Location: "http://192.0.2.1/a"}},
			[]File{{ID: "f", Location: "map.png", ContentType: "image/png"}})
		r.expect("esg.1", "?ServiceInfoType=1", `{"ServInfoRespType":1,"ESGInfo":{"Service":[{"id":"s1","ServiceType":228,"Name":["One"]}],`+
			`"Content":[{"ProgramID":"c1","Name":["News"],"Description":["Today"],"CARatings":"","Capabilities":""}]}}`)
		r.expect("esg.1", "?serviceinfotype=2", `{"ServInfoRespType":2,"Components":[{"componentID":"a","componentType":0,`+
			`"componentRole":"dub","ComponentLocation":"http://192.0.2.1/a"}]}`)
		r.expect("esg.1", "?ServiceInfoType=0xFFFFFFFC", `{"ServInfoRespType":12,"FileContentItem":[{"FileContentItemID":"f",`+
			`"FileContentItemLocation":"http://localhost/applications/map.png","FileContentItemType":"image/png","FileContentItemEncoding":""}],`+
			`"TimelineInfo":{"currentTime":"2000-01-01T00:01:00Z"}}`)
		r.expect("mt.1", "", `{"absoluteTime":"2000-01-01T00:00:00Z","mediaTime":60}`)
	})
}

func TestGuideScopes(t *testing.T) {
	in := func(kind, xml string) string { return `{"` + kind + `":` + string(must(json.Marshal(xml))) + `}` }
	one, two := in("Service", serviceXML), in("Service", otherXML)
	news := `],"PDSchedule":[` + in("Schedule", scheduleXML) + `],"PDContent":[` + in("Content", newsXML)
	both := news + "," + in("Content", filmXML)
	withRig(t, Config{}, func(r *rig) {
		r.expect("esg.2", "?ESGRequesttype=1", `{}`)
		r.expect("esg.2", "?ESGRequesttype=2", `{"ESGResponseType":2}`)
		r.tune()
		r.expect("esg.2", "?ESGRequesttype=0", `{"ESGResponseType":0,"PDService":[`+one+news+`]}`)
		r.expect("esg.2", "?ESGRequestType=1", `{"ESGResponseType":1,"PDService":[`+one+both+`]}`)
		r.expect("esg.2", "?ESGRequesttype=2", `{"ESGResponseType":2,"PDService":[`+one+","+two+both+`]}`)
		r.tv.SetService("tag:two")
		r.expect("esg.2", "?ESGRequesttype=0", `{}`)
	})
}

func TestGuideGoesByTheBroadcastsClock(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		r.tune()
		for _, c := range []struct {
			hour int
			want string
		}{{1, "Film"}, {0, "News"}} {
			r.tv.SetClock(time.Date(2000, 1, 1, c.hour, 30, 0, 0, time.UTC))
			for _, query := range []string{"esg.1?ServiceInfoType=15", "esg.2?ESGRequesttype=0"} {
				if got := r.get("/atsc3.csservices." + query).Body.String(); !strings.Contains(got, c.want) {
					r.Errorf("%s at %d:30 lacks %s: %s", query, c.hour, c.want, got)
				}
			}
		}
	})
}

func TestBroadcastGuideArrivesWhole(t *testing.T) {
	files := testenv.CorpusFiles(t, "atsc3/esg-2020-11-17/raw/*")
	withRig(t, Config{}, func(r *rig) {
		for _, name := range files {
			_ = r.tv.LoadGuide(must(os.ReadFile(name))) // Not every file is a guide.
		}
		guide, _, err := pipeClient(r.http, ClientConfig{}).Guide(r.Context(), AllServices)
		sent, got := r.tv.Guide().Fragments(), guide.Fragments()
		if err != nil || len(sent) == 0 || !slices.EqualFunc(sent, got, func(a, b esg.Entry) bool { return a.XML == b.XML }) {
			r.Errorf("%d fragments became %d: %v", len(sent), len(got), err)
		}
	})
}

func TestStalledGuideReadersLoseTheirTurn(t *testing.T) {
	const path = "/" + queryGuide + "?ESGRequesttype=2"
	withRig(t, Config{}, func(r *rig) {
		check(r.tv.LoadGuide([]byte("<Content id='c'><Name text='" + strings.Repeat("x", 1<<17) + "'/></Content>")))
		for range maxGuideAnswers {
			resp, err := r.http.Get("http://localhost" + path)
			check(err)
			defer resp.Body.Close()
		}
		start := time.Now()
		if code := r.get(path).Code; code != 200 || time.Since(start) != guideTimeout {
			r.Errorf("status %d after %v", code, time.Since(start))
		}
	})
}

func TestBadQueriesNameTheirFault(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		for query, cause := range map[string]string{
			"esg.1":                            "lacks ServiceInfoType",
			"esg.1?ServiceInfoType=4294967296": "32 bits",
			"esg.2?ESGRequesttype=all":         `"all"`,
			"esg.2?ESGRequesttype=3":           "not 0, 1 or 2",
		} {
			if w := r.get("/atsc3.csservices." + query); w.Code != 400 || !strings.Contains(w.Body.String(), cause) {
				r.Errorf("%s: %d %s", query, w.Code, w.Body)
			}
		}
		w := httptest.NewRecorder()
		r.server.ServeHTTP(w, httptest.NewRequest(http.MethodPost, "http://localhost/"+queryTimeline, nil))
		if w.Code != 405 {
			r.Errorf("POST: status %d", w.Code)
		}
	})
}

func TestAccessGuardsEveryEndpoint(t *testing.T) {
	refuse := access.Policy{Authorize: func(*http.Request) error { return errors.New("no") }}
	withDevice(t, pd.Config{Access: refuse}, Config{}, func(r *rig) {
		for _, path := range []string{queryCurrent, queryGuide, queryTimeline, "app2app/", "app2app/" + AlertEndpoint} {
			if code := r.get("/" + path).Code; code != 403 {
				r.Errorf("%s: status %d", path, code)
			}
		}
	})
}

func TestClosedServerLeavesTheDeviceServing(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		check(r.server.Close())
		for path, want := range map[string]int{
			"/" + queryTimeline: 503, "/app2app/": 503, pd.DescriptionPath: 200, "/applications/ATSC": 200, "/x/" + queryTimeline: 404,
		} {
			if code := r.get(path).Code; code != want {
				r.Errorf("%s: status %d, want %d", path, code, want)
			}
		}
	})
}
