package tpt

import (
	"math"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// showAndAd returns two segments that both have an application 1, the later first.
func showAndAd(t *testing.T) (MergeConfig, []Segment) {
	ad := parsed(t, Parse, `<TPT id="ad.example/a" tptVersion="0" baseURL="http://ad.example/" updatingTime="60" expireDate="2029-01-01T00:00:00Z" x="1">
		<TDO appID="1"><URL>a</URL><Capabilities/><ContentItem><URL>b</URL></ContentItem><Event eventID="1" action="exec"/></TDO>
		<TDO appID="0"><URL>c</URL><Event eventID="1" action="exec"/></TDO></TPT>`)
	show := parsed(t, Parse, fullTPT)
	show.Apps[0].Capabilities, show.Extensions = "", ad.Extensions
	return MergeConfig{ID: "tv.example/all", Version: 3, LiveTrigger: &LiveTrigger{URL: "http://relay.example"}}, []Segment{
		{TPT: show, AMT: parsed(t, ParseAMT, fullAMT), Start: time.Minute},
		{TPT: ad, Start: 10 * time.Second, AMT: parsed(t, ParseAMT,
			`<AMT segmentId="ad.example/a"><Activation targetTDO="1" targetEvent="1" startTime="2000"/></AMT>`)},
	}
}

func TestMerge(t *testing.T) {
	cfg, segments := showAndAd(t)
	m, err := Merge(cfg, segments...)
	if err != nil {
		t.Fatal(err)
	}
	_, untouched := showAndAd(t)
	wantSame(t, untouched, segments)

	show, ad := untouched[0].TPT, untouched[1].TPT
	apps := []App{show.Apps[0], show.Apps[1], ad.Apps[0], ad.Apps[1]}
	apps[0].URLs[0].Value, apps[0].URLs[1].Value = "https://tv.example/apps/quiz.js", "https://tv.example/apps/quiz.html"
	apps[0].ContentItems[0].URLs[0].Value = "https://tv.example/apps/scores.json"
	apps[0].Capabilities, apps[1].Capabilities = show.Capabilities, show.Capabilities
	apps[2].ID, apps[2].URLs[0].Value, apps[2].ContentItems[0].URLs[0].Value = 2, "http://ad.example/a", "http://ad.example/b"
	apps[3].URLs[0].Value = "http://ad.example/c"
	wantSame(t, &TPT{
		ID: cfg.ID, Version: 3, MinorVersion: 2, ExpireDate: ad.ExpireDate, UpdatingTime: time.Minute,
		ServiceID: show.ServiceID, LiveTrigger: cfg.LiveTrigger, Apps: apps, Extensions: ad.Extensions,
	}, m.TPT)
	wantSame(t, &AMT{SegmentID: cfg.ID, MinorVersion: 1, Begin: 10 * time.Second, Activations: []Activation{
		{Event: trigger.Event{AppID: 2, EventID: 1}, Start: 12 * time.Second},
		{Event: trigger.Event{AppID: 1, EventID: 2, HasData: true}, Start: 60500 * time.Millisecond, End: 68 * time.Second, HasEnd: true},
		{Event: trigger.Event{AppID: 65535}, Start: 119 * time.Second},
	}}, m.AMT)
}

func TestMergeKeepsSharedCapabilities(t *testing.T) {
	table := parsed(t, Parse, fullTPT)
	cfg, _ := showAndAd(t)
	m, err := Merge(cfg, Segment{TPT: table}, Segment{TPT: table})
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, []Capabilities{table.Capabilities, table.Apps[0].Capabilities, ""},
		[]Capabilities{m.TPT.Capabilities, m.TPT.Apps[2].Capabilities, m.TPT.Apps[3].Capabilities})
	wantSame(t, nil, m.AMT)
}

func TestMergeRefuses(t *testing.T) {
	for cause, spoil := range map[string]func(*MergeConfig, []Segment){
		"locator":            func(c *MergeConfig, _ []Segment) { c.ID = "" },
		"must name a relay":  func(c *MergeConfig, _ []Segment) { c.LiveTrigger = nil },
		"has no TPT":         func(_ *MergeConfig, s []Segment) { s[1].TPT = nil },
		"not a Media Time":   func(_ *MergeConfig, s []Segment) { s[1].Start = -1 },
		"startTime":          func(_ *MergeConfig, s []Segment) { s[1].Start = trigger.MaxMediaTime },
		"no such target":     func(_ *MergeConfig, s []Segment) { s[1].AMT.Activations[0].Event.AppID = 9 },
		"serviceID is 4":     func(_ *MergeConfig, s []Segment) { s[1].TPT.ServiceID = new(uint16(4)) },
		"other capabilities": func(_ *MergeConfig, s []Segment) { s[0].TPT.Apps[0].Capabilities = "<Capabilities/>" },
		"more applications than IDs": func(_ *MergeConfig, s []Segment) {
			for app := s[1].TPT.Apps[1]; len(s[1].TPT.Apps) < math.MaxUint16; {
				app.ID = uint16(len(s[1].TPT.Apps))
				s[1].TPT.Apps = append(s[1].TPT.Apps, app)
			}
		},
	} {
		cfg, segments := showAndAd(t)
		spoil(&cfg, segments)
		_, err := Merge(cfg, segments...)
		wantCause(t, err, cause)
	}
	_, err := Merge(MergeConfig{})
	wantCause(t, err, "no segments")
}

func TestTranslate(t *testing.T) {
	cfg, segments := showAndAd(t)
	m, err := Merge(cfg, segments...)
	if err != nil {
		t.Fatal(err)
	}
	translate := func(segment int, text string) (trigger.Trigger, error) {
		in, err := trigger.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		return m.Translate(segment, in)
	}
	for text, want := range map[string]string{
		"ad.example/a?e=1.1&t=1": "tv.example/all?e=2.1&t=2711",
		"ad.example/a?m=0&v=9":   "tv.example/all?m=2710&v=3",
	} {
		if got, err := translate(1, text); err != nil || got.String() != want {
			t.Errorf("%s became %v (%v), want %s", text, got, err, want)
		}
	}
	_, err = translate(2, "ad.example/a")
	wantCause(t, err, "no segment 2")
	_, err = translate(1, "ad.example/a?e=7.1")
	wantCause(t, err, "no application 7")
	_, err = translate(1, "ad.example/a?m=ffffffff")
	wantCause(t, err, "translating")
}
