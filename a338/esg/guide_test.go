package esg

import (
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338/internal/catalog"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func load(t *testing.T, g *Guide, docs ...string) *Guide {
	t.Helper()
	for _, doc := range docs {
		if err := g.Load([]byte(doc)); err != nil {
			t.Fatal(err)
		}
	}
	return g
}

func minute(n int) time.Time { return newYear.Add(time.Duration(n) * time.Minute) }

// slot shows content from a minute of the new year, for a length that may be 0.
func slot(content string, start, minutes int) string {
	return fmt.Sprintf(`<ContentReference idRef=%q><PresentationWindow startTime="%d" duration="%d"/></ContentReference>`,
		content, 3976214400+60*int64(start), 60*minutes)
}

func schedule(id string, version uint32, slots ...string) string {
	return fmt.Sprintf(`<Schedule id=%q version="%d"><ServiceReference idRef="s"/>%s</Schedule>`, id, version, strings.Join(slots, ""))
}

// on gives the content that is on now and next, as "now/next".
func on(g *Guide, service string, at time.Time) string {
	var names [2]string
	now, next := g.NowNext(service, at)
	for i, p := range []*Program{now, next} {
		if p != nil {
			names[i] = p.ContentID
		}
	}
	return names[0] + "/" + names[1]
}

func listing(g *Guide) string {
	var lines []string
	for _, e := range g.Fragments() {
		lines = append(lines, fmt.Sprint(e.Kind, " ", e.ID, e.GlobalServiceIDs))
	}
	return strings.Join(lines, ", ")
}

func TestNowNext(t *testing.T) {
	g := load(t, new(Guide),
		schedule("1", 0, slot("film", 100, 100), slot("flash", 120, 5), slot("c", 0, 0), slot("stale", 300, 10)),
		schedule("2", 1, slot("film", 100, 100), slot("open", 300, 0), slot("last", 400, 0),
			`<ContentReference idRef="untimed"><PresentationWindow/></ContentReference>`),
		contentXML, strings.Replace(serviceXML, `validFrom="3976214400"`, "", 1), earlyService, earlyContent)
	for at, want := range map[int]string{
		-1: "/c", 0: "c/film", 59: "c/film", 60: "/film", 100: "film/flash", 120: "flash/open", 125: "film/open",
		200: "/open", 399: "open/last", 400: "last/", 400 + 24*60: "/",
	} {
		if got := on(g, "tag:news", minute(at)); got != want {
			t.Errorf("minute %d: %s, want %s", at, got, want)
		}
	}
	if now, next := g.NowNext("tag:news", newYear); now.Title() != "Quiz" || !now.End.Equal(minute(60)) || next.Title() != "" {
		t.Errorf("now %+v, next %+v", now, next)
	}
	for service, want := range map[string]string{"e": "f/", "s": "/", "tag:other": "/", "": "/"} {
		if got := on(g, service, minute(29)); got != want {
			t.Errorf("service %q: %s, want %s", service, got, want)
		}
	}
}

func TestAScheduleOverridesContentsOwnTime(t *testing.T) {
	g := load(t, new(Guide), serviceXML, strings.Replace(earlyContent, `"e"`, `"s"`, 1), schedule("1", 0, slot("f", 60, 5)))
	if got := on(g, "tag:news", newYear); got != "/f" {
		t.Errorf("got %s", got)
	}
}

func TestVersionsReplace(t *testing.T) {
	g := load(t, new(Guide), serviceXML)
	for i, step := range []struct {
		version uint32
		want    string
	}{{1<<32 - 2, "0/"}, {1<<32 - 3, "0/"}, {1<<32 - 2, "2/"}, {1, "3/"}, {1<<32 - 1, "3/"}} {
		load(t, g, schedule("d", step.version, slot(strconv.Itoa(i), 0, 5)))
		if got := on(g, "tag:news", newYear); got != step.want || len(g.Fragments()) != 2 {
			t.Errorf("step %d: %s, want %s", i, got, step.want)
		}
	}
}

func TestFragmentsKnowTheirServices(t *testing.T) {
	g := load(t, new(Guide), earlyContent, `<Content id="s"/>`, schedule("d", 0, slot("f", 0, 5)), "<ServiceGuideDeliveryDescriptor/>")
	if got, want := listing(g), "Schedule d[], Content f[], Content s[]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	load(t, g, serviceXML, earlyService)
	if got, want := listing(g), "Service e[e], Service s[tag:news], Schedule d[tag:news], Content f[e tag:news], Content s[]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if s := g.Service("tag:news"); s == nil || s.MajorChannel != 7 || g.Service("s") != nil {
		t.Errorf("service = %+v", s)
	}
}

func TestAFragmentWithoutAnIDGetsOne(t *testing.T) {
	entries := load(t, new(Guide), "<Schedule/>", "<Schedule/>", `<Schedule version="1"/>`).Fragments()
	if len(entries) != 2 || len(entries[0].ID) != len("sha256-")+32 {
		t.Errorf("entries = %v", entries)
	}
}

func TestCloneIsIndependent(t *testing.T) {
	var none *Guide
	if now, _ := none.NowNext("tag:news", newYear); now.Title() != "" || listing(none) != "" {
		t.Error("a nil guide is not empty")
	}
	g := load(t, none.Clone(), serviceXML, scheduleXML)
	clone := load(t, g.Clone(), schedule("d", 1, slot("new", 0, 5)))
	if a, b := on(g, "tag:news", newYear), on(clone, "tag:news", newYear); a != "c/" || b != "new/" {
		t.Errorf("original %s, clone %s", a, b)
	}
}

func TestPrune(t *testing.T) {
	g := load(t, new(Guide), serviceXML, contentXML, earlyContent, `<Content id="old"/>`, `<Content id="unnamed"/>`,
		schedule("1", 0, slot("old", 0, 5), slot("c", 5, 5)), schedule("2", 0, slot("c", 29, 5)))
	g.Prune(minute(30))
	if got, want := listing(g), "Service s[tag:news], Schedule 2[tag:news], Content c[tag:news], Content unnamed[]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	g.Prune(minute(34))
	if want := len(serviceXML + `<Content id="unnamed"/>`); g.catalog().Size() != want {
		t.Errorf("%s counts as %d bytes, want %d", listing(g), g.catalog().Size(), want)
	}
}

func TestGuideLimits(t *testing.T) {
	many, large := load(t, new(Guide), serviceXML), load(t, new(Guide), serviceXML)
	for i := range maxGuideFragments - 1 {
		many.catalog().Put(&catalog.Record{Kind: catalog.Schedule, ID: strconv.Itoa(i)})
	}
	for i, text := 0, strings.Repeat(" ", maxFragmentSize); large.catalog().Size() < maxGuideSize; i++ {
		room := min(len(text), maxGuideSize-large.catalog().Size())
		large.catalog().Put(&catalog.Record{Kind: catalog.Schedule, ID: strconv.Itoa(i), XML: text[:room]})
	}
	for _, g := range []*Guide{many, large} {
		if err := g.Load(pack("\x00\x02" + contentXML)); !errors.Is(err, ErrFull) {
			t.Errorf("past the limit: %v", err)
		}
		load(t, g, strings.Replace(serviceXML, "tag:news", "tag:else", 1)) // a replacement still fits
	}
	shared := func(n int) string {
		return "<Content>" + strings.Repeat(`<ServiceReference idRef="s"/>`, n) + "</Content>"
	}
	wantError(t, load(t, new(Guide), shared(maxServices)).Load([]byte(shared(maxServices+1))), "more than 256 services")
}

func TestBroadcastCaptures(t *testing.T) {
	for _, capture := range []struct {
		folder, service string
		at              time.Time
		counts          map[Kind]int
		now             string
	}{
		{"esg-2019-09-07", "bcast://enensys.com/Service23-4", time.Date(2019, 9, 6, 0, 10, 0, 0, time.UTC),
			map[Kind]int{KindService: 7, KindContent: 1816}, "bcast://enensys.com/Content1"},
		{"esg-2020-11-17", "tag:sinclairplatform.com,2020:KVCW:2091", time.Unix(3814578000-2208988800, 0),
			map[Kind]int{KindService: 4, KindSchedule: 21, KindContent: 361}, "EP015344720091"},
	} {
		var g Guide
		for _, name := range testenv.CorpusFiles(t, "atsc3/"+capture.folder+"/raw/*") {
			data, err := os.ReadFile(name)
			if err != nil {
				t.Fatal(err)
			}
			load(t, &g, string(data))
		}
		for _, e := range g.Fragments() {
			capture.counts[e.Kind]--
			if err := xml.Unmarshal([]byte(e.XML), new(struct{})); err != nil {
				t.Errorf("%s: %v", e.ID, err)
			}
		}
		for kind, n := range capture.counts {
			if n != 0 {
				t.Errorf("%s: %d too few of %s", capture.folder, n, kind)
			}
		}
		now, next := g.NowNext(capture.service, capture.at)
		if now.Title() == "" || next.Title() == "" || now.ContentID != capture.now || !now.End.Equal(next.Start) {
			t.Errorf("%s: now %+v, next %+v", capture.folder, now, next)
		}
		if slices.ContainsFunc(g.Programs(capture.service), func(p Program) bool { return !p.End.After(p.Start) }) {
			t.Errorf("%s: a program has no end", capture.folder)
		}
	}
}
