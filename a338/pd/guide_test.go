package pd_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338/pd"
)

const (
	serviceFragment  = `<Service id="s/../1" version="1" globalServiceID="urn:news"><Name text="News"/></Service>`
	contentFragment  = `<Content id="c 1?" version="1"><Name text="Weather"/></Content>`
	scheduleFragment = `<Schedule id="d" version="1"><ServiceReference idRef="s/../1"/><ContentReference idRef="c 1?">` +
		`<PresentationWindow startTime="3900000000" endTime="3900003600"/></ContentReference></Schedule>`
)

type guideItem struct{ SgType, SgURL, Service, Content string }

func (p *phone) readGuide() []guideItem {
	p.t.Helper()
	var message struct{ Params, Result struct{ URLList []guideItem } }
	must(p.t, json.Unmarshal(p.read(), &message))
	return append(message.Params.URLList, message.Result.URLList...)
}

func TestLoadedGuideIsServedBehindItsURLs(t *testing.T) {
	tv := startTV(t, pd.Config{})
	p := tv.connect()
	p.subscribe("serviceGuideChange")
	fragments := [][]byte{[]byte(serviceFragment), []byte(scheduleFragment), []byte(contentFragment)}
	if err := tv.LoadGuide(append(fragments, []byte("<Content"))...); err == nil {
		t.Error("the broken fragment was not reported")
	}

	list := p.readGuide()
	if len(list) != 3 || list[2].Content != "c 1?" {
		t.Fatalf("got %+v", list)
	}
	for i, kind := range []string{"Service", "Schedule", "Content"} {
		path, absolute := strings.CutPrefix(list[i].SgURL, tv.url)
		resp, body := tv.fetch("GET", path)
		if !absolute || list[i].SgType != kind || list[i].Service != "urn:news" || body != string(fragments[i]) {
			t.Errorf("%+v gave %s %q", list[i], resp.Status, body)
		}
		if resp, _ = tv.fetch("GET", path, "If-None-Match", resp.Header.Get("ETag")); resp.StatusCode != http.StatusNotModified {
			t.Errorf("fetched again: %s", resp.Status)
		}
	}

	must(t, tv.LoadGuide(fragments...))
	p.expectNothing()
	p.call("org.atsc.query.serviceGuideUrls", `{"service":"urn:other"}`, `{"urlList":[]}`)

	must(t, tv.LoadGuide([]byte(strings.NewReplacer(`"1"`, `"2"`, "Weather", "Sport").Replace(contentFragment))))
	if next := p.readGuide(); next[0] != list[0] || next[2] == list[2] {
		t.Errorf("only the content's URL should change, but got %+v", next)
	}

	must(t, tv.PruneGuide(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)))
	resp, _ := tv.fetch("GET", strings.TrimPrefix(list[1].SgURL, tv.url))
	if left := p.readGuide(); len(left) != 1 || len(tv.Guide().Fragments()) != 1 || resp.StatusCode != http.StatusNotFound {
		t.Errorf("after pruning: %+v, and the schedule gives %s", left, resp.Status)
	}
}
