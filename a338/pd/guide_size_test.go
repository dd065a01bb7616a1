package pd_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/a338/pd"
)

const ntp2026 = int64(3976214400)

var newYear2026 = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// fortnight returns a guide of 14 days from the start of 2026, with 48 programs a
// day on each service. A program's ID ends in the number of its half hour.
func fortnight(services int) (fragments [][]byte) {
	for s := range services {
		fragments = append(fragments, fmt.Appendf(nil, `<Service id="s%[1]d" version="1" globalServiceID="tag:example.com,2026:%[1]d"/>`, s))
		for day := range int64(14) {
			schedule := fmt.Appendf(nil, `<Schedule id="d%d-%d" version="1"><ServiceReference idRef="s%[1]d"/>`, s, day)
			for p := 48 * day; p < 48*(day+1); p++ {
				id := fmt.Sprintf("urn:example:%d/%d", s, p)
				fragments = append(fragments, fmt.Appendf(nil, `<Content id=%q version="1"><Name text="News"/></Content>`, id))
				schedule = fmt.Appendf(schedule, `<ContentReference idRef=%q><PresentationWindow startTime="%d" duration="1800"/></ContentReference>`, id, ntp2026+1800*p)
			}
			fragments = append(fragments, append(schedule, "</Schedule>"...))
		}
	}
	return fragments
}

func allocatedBy(work func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

func (p *phone) askGuide(params string) []guideItem {
	p.t.Helper()
	p.send(request("org.atsc.query.serviceGuideUrls", params))
	return p.readGuide()
}

// expectCutGuide reads a list of fortnight(50) that was cut around a half hour.
func (p *phone) expectCutGuide(halfHour int) {
	p.t.Helper()
	type list struct {
		URLList   []guideItem
		Truncated bool
	}
	var message struct{ Params, Result list }
	data := p.read()
	must(p.t, json.Unmarshal(data, &message))
	kinds, shown := make(map[string]int), make(map[string]int)
	for _, item := range append(message.Params.URLList, message.Result.URLList...) {
		_, number, _ := strings.Cut(item.Content, "/")
		kinds[item.SgType]++
		shown[number]++
	}
	if kinds["Service"] != 50 || kinds["Schedule"] != 700 || len(data) < maxMessage-1024 || !message.Params.Truncated && !message.Result.Truncated {
		p.t.Errorf("%v in %d bytes that end %s", kinds, len(data), data[len(data)-40:])
	}
	for n := range 14 * 48 {
		if away, got := max(n-halfHour, halfHour-n), shown[fmt.Sprint(n)]; away < 200 && got != 50 || away > 550 && got != 0 {
			p.t.Fatalf("half hour %d has %d programs", n, got)
		}
	}
}

func TestFortnightsGuideIsServed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		tv.SetClock(newYear2026)
		p := tv.connect()
		p.subscribe("serviceGuideChange")
		must(t, tv.LoadGuide(fortnight(50)...))
		p.expectCutGuide(0)

		tv.SetClock(newYear2026.AddDate(0, 0, 13))
		p.send(request("org.atsc.query.serviceGuideUrls", ""))
		p.expectCutGuide(13 * 48)
		one := p.askGuide(`{"service":"tag:example.com,2026:49"}`)
		if len(one) != 1+14+14*48 || len(tv.State().GuideURLs) != 50*len(one) {
			t.Fatalf("%d URLs for one service, and %d in all", len(one), len(tv.State().GuideURLs))
		}
		if _, body := tv.fetch("GET", strings.TrimPrefix(one[15].SgURL, tv.url)); !strings.Contains(body, "urn:example:49/0") {
			t.Errorf("%+v gave %q", one[15], body)
		}

		// Unread answers share the encoding that the first one left.
		if cost := allocatedBy(func() {
			for range 10 {
				tv.connect().send(request("org.atsc.query.serviceGuideUrls", ""))
			}
			synctest.Wait()
		}); cost > maxMessage {
			t.Errorf("ten more answers allocated %.0f bytes", cost)
		}
		states := tv.Watch(t.Context())
		defer states.Close()
		if cost := allocatedBy(func() { must(t, tv.SetPlayback(pd.Playback{State: a338.Paused, Rate: 1})) }); cost > 64<<10 {
			t.Errorf("SetPlayback allocated %.0f bytes", cost)
		}
	})
}

func TestLoadingSinglyIsLinear(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		costs := func(fragments [][]byte) (first, repeat float64) {
			d := newDevice(t, pd.Config{})
			load := func() {
				for _, f := range fragments {
					must(t, d.LoadGuide(f))
					d.Guide()
				}
			}
			return allocatedBy(load) / float64(len(fragments)), allocatedBy(load) / float64(len(fragments))
		}
		few := fortnight(1)[:1+2*49]
		many := fortnight(2)[:10*len(few)]
		small, _ := costs(few)
		large, repeat := costs(many)
		parse := allocatedBy(func() {
			for _, f := range many {
				_, err := esg.Parse(f)
				must(t, err)
			}
		}) / float64(len(many))
		if large > 1.5*small || repeat > parse {
			t.Errorf("bytes a fragment: %.0f, then %.0f at ten times the size; %.0f for a repeat, %.0f for a parse", small, large, repeat, parse)
		}
	})
}

func TestBurstOfLoadsSendsFewNotifications(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		p, asker := tv.connect(), tv.connect()
		p.subscribe("serviceGuideChange")
		fragments := fortnight(1)
		counted := make(chan int)
		go func() {
			count := 1
			for len(p.readGuide()) < len(fragments) {
				count++
			}
			counted <- count
		}()
		empty := tv.Guide()
		for i, f := range fragments {
			must(t, tv.LoadGuide(f))
			if i%100 == 1 && (len(asker.askGuide("")) != i+1 || len(tv.State().GuideURLs) != i+1) {
				t.Errorf("load %d is not seen at once", i+1)
			}
			time.Sleep(2 * time.Millisecond)
		}
		if count := <-counted; count > 5 || len(empty.Fragments()) != 0 {
			t.Errorf("%d notifications; the first snapshot has %d fragments", count, len(empty.Fragments()))
		}
	})
}

func TestPruneKeepsTheURLsThatWereSet(t *testing.T) {
	d := newDevice(t, pd.Config{})
	must(t, d.LoadGuide([]byte(scheduleFragment)))
	given := a338.GuideURL{Type: a338.GuideService, URL: "/own.xml"}
	must(t, d.SetGuideURLs([]a338.GuideURL{given}))
	must(t, d.PruneGuide(newYear2026))
	if got := d.State().GuideURLs; len(got) != 1 || got[0] != given || len(d.Guide().Fragments()) != 0 {
		t.Errorf("URLs %v, fragments %v", got, d.Guide().Fragments())
	}
}

func TestFragmentsAreServedWhileValid(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		tv.SetClock(newYear2026)
		p := tv.connect()
		p.subscribe("serviceGuideChange")
		old := `<Content id="c" version="1"/>`
		next := fmt.Sprintf(`<Content id="c" version="2" validFrom="%d" validTo="%d"/>`, ntp2026+2, ntp2026+4)
		must(t, tv.LoadGuide([]byte(next), []byte(old)))
		expect := func(second int, want string) {
			t.Helper()
			list := p.readGuide()
			resp, body := tv.fetch("GET", "/a338/guide/Content/c.xml")
			if resp.StatusCode == http.StatusNotFound {
				body = ""
			}
			if at := tv.Clock().Second(); at != second || body != want || len(list) != min(1, len(want)) {
				t.Errorf("at second %d: %v and %q, want %q at %d", at, list, body, want, second)
			}
		}
		expect(0, old)
		expect(2, next)
		expect(5, "")
		tv.SetClock(newYear2026)
		expect(0, old)
		tv.SetClock(time.Unix(0, 0)) // An unset clock hides nothing.
		expect(0, next)
	})
}
