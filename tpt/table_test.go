package tpt

import (
	_ "embed"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/trigger"
)

var (
	//go:embed testdata/tpt.xml
	fullTPT string
	//go:embed testdata/amt.xml
	fullAMT string
	//go:embed testdata/urllist.xml
	fullURLList string
)

func parsed[T any](t testing.TB, parse func([]byte) (*T, error), doc string) *T {
	t.Helper()
	table, err := parse([]byte(doc))
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func wantSame[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func wantCause(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), "tpt: ") || !strings.Contains(err.Error(), cause) {
		t.Errorf("error %v, want one with %q", err, cause)
	}
}

type anyTable interface {
	Validate() error
	Marshal() ([]byte, error)
}

func parseAnyTable(doc string) (anyTable, error) {
	switch {
	case strings.Contains(doc, "<AMT"):
		return ParseAMT([]byte(doc))
	case strings.Contains(doc, "<UrlList"):
		return ParseURLList([]byte(doc))
	}
	return Parse([]byte(doc))
}

// edited returns the first sample that has old, with that replaced.
func edited(t *testing.T, old, replacement string) string {
	t.Helper()
	for _, doc := range []string{fullTPT, fullAMT, fullURLList} {
		if strings.Contains(doc, old) {
			return strings.Replace(doc, old, replacement, 1)
		}
	}
	t.Fatalf("no sample has %q", old)
	return ""
}

func TestParseReadsEveryField(t *testing.T) {
	got := parsed(t, Parse, fullTPT)
	criteria := got.Apps[0].ContentItems[0].Extensions
	if len(criteria.Elements) != 1 || criteria.Elements[0].Name.Local != "FilteringCriteria" {
		t.Errorf("the content item kept %+v", criteria)
	}
	nowhere := Availability{NoInternet: true, NoBroadcast: true}
	wantSame(t, &TPT{
		ID: "tv.example/quiz", Version: 7, MinorVersion: 2, ExpireDate: time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC),
		UpdatingTime: 5 * time.Minute, ServiceID: new(uint16(0)), BaseURL: "https://tv.example/apps/",
		Capabilities: `<Capabilities xmlns="urn:example:nrt"><Code>1</Code></Capabilities>`,
		LiveTrigger:  &LiveTrigger{URL: "live", PollPeriod: 5 * time.Second},
		Apps: []App{{
			ID: 1, Type: new(uint8(2)), Name: "Télé & quiz", GlobalID: "urn:example:quiz", Version: new(uint8(0)),
			CookieSpace: 16, Frequency: new(Once), ExpireDate: time.Date(2031, 1, 1, 0, 0, 0, 0, time.UTC),
			Test: true, Availability: nowhere,
			URLs:         []URL{{Value: "quiz.js"}, {Value: "quiz.html", Entry: true}},
			Capabilities: `<Capabilities xmlns="urn:example:nrt"><Code>2</Code></Capabilities>`,
			Boundary:     []string{"https://cdn.example"},
			ContentItems: []ContentItem{{
				URLs: []URL{{Value: "scores.json", Entry: true}}, UpdatesAvail: true, PollPeriod: 30 * time.Second,
				Size: 1<<24 - 1, Availability: nowhere, Extensions: criteria,
			}},
			Events: []Event{{ID: 2, Action: Exec, Destination: Both, Diffusion: 10 * time.Second, Data: []Data{{Value: []byte("Round 1")}}}},
		}, {
			ID: 65535, URLs: []URL{{Value: "https://other.example/a"}}, Events: []Event{{Action: Kill}},
		}},
	}, got)
	wantSame(t, []bool{false, true}, []bool{got.Apps[0].IsTDO(), got.Apps[1].IsTDO()})
	wantSame(t, []string{"quiz.html", "https://other.example/a", ""},
		[]string{got.Apps[0].EntryURL(), got.Apps[1].EntryURL(), new(App).EntryURL()})
}

func TestParseAMT(t *testing.T) {
	wantSame(t, &AMT{SegmentID: "tv.example/quiz", MinorVersion: 1, Begin: time.Second, Activations: []Activation{
		{Event: trigger.Event{AppID: 1, EventID: 2, HasData: true}, Start: 1500 * time.Millisecond, End: 9 * time.Second, HasEnd: true},
		{Event: trigger.Event{AppID: 65535}, Start: time.Minute},
	}}, parsed(t, ParseAMT, fullAMT))
}

func TestParseURLList(t *testing.T) {
	wantSame(t, &URLList{
		TPTs:      []string{"http://tv.example/b", "http://tv.example/a"},
		Signaling: "http://tv.example/nrt", Usage: "http://tv.example/urs", PDI: "http://tv.example/pdi",
	}, parsed(t, ParseURLList, fullURLList))
}

func TestMarshalWritesTheSamplesBack(t *testing.T) {
	indent := regexp.MustCompile(`>\s+`)
	empty := regexp.MustCompile(`(<\w+ [^<>]*)></\w+>`)
	flat := func(doc string) string { return empty.ReplaceAllString(indent.ReplaceAllString(doc, ">"), "$1/>") }
	for _, doc := range []string{fullTPT, fullAMT, fullURLList} {
		table, err := parseAnyTable(doc)
		if err != nil {
			t.Fatal(err)
		}
		got, err := table.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		wantSame(t, flat(doc), flat(string(got)))
	}
}

func TestUnknownPartsAreKept(t *testing.T) {
	table := parsed(t, Parse, `<t:TPT xmlns:t="`+namespace+`" xmlns:v="urn:v" minorProtocolVersion="15" id="tv.example/a" tptVersion="1" new="1">
		<v:TDO/><t:Later>x</t:Later>
		<TDO appID=" 1 "><URL v:hash="2"> a </URL><v:Event/><Event eventID="1" action="EXEC"/>
		<ApplicationBoundary v:strict="1"><OriginURL>http://a.example</OriginURL><v:Port/></ApplicationBoundary></TDO></t:TPT>`)
	app := table.Apps[0]
	wantSame(t, []Event{{ID: 1, Action: Exec}}, app.Events)
	var counts []int
	for _, x := range []Extensions{table.Extensions, app.Extensions, app.URLs[0].Extensions, app.BoundaryExtensions} {
		counts = append(counts, len(x.Attrs), len(x.Elements))
	}
	wantSame(t, []int{1, 2, 0, 1, 1, 0, 1, 1}, counts)
	data, err := table.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, table, parsed(t, Parse, string(data)))
}

func TestAnotherMajorVersionIsRefused(t *testing.T) {
	for _, doc := range []string{
		`<TPT majorProtocolVersion="2" tptVersion="new"/>`, `<TPT majorProtocolVersion="0"/>`, `<AMT majorProtocolVersion="300"/>`,
	} {
		if _, err := parseAnyTable(doc); !errors.Is(err, ErrMajorVersion) {
			t.Errorf("%s: %v", doc, err)
		}
	}
	wantSame(t, &TPT{NoVersion: true}, parsed(t, Parse, `<TPT majorProtocolVersion="1"/>`))
}

func TestTableSizeLimit(t *testing.T) {
	for _, doc := range []string{fullTPT, fullAMT, fullURLList} {
		if _, err := parseAnyTable(doc + strings.Repeat(" ", MaxSize+1-len(doc))); !errors.Is(err, ErrTooLarge) {
			t.Errorf("parsing gave %v", err)
		}
	}
	table := parsed(t, Parse, fullTPT)
	table.Apps[0].Name = strings.Repeat("a", MaxSize)
	if _, err := table.Marshal(); !errors.Is(err, ErrTooLarge) {
		t.Errorf("Marshal gave %v", err)
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for _, c := range [][3]string{
		{`appID="1"`, ``, "appID is missing"},
		{`appID="1"`, `appID="65536"`, "line 5"},
		{`eventID="2"`, ``, "eventID is missing"},
		{`tptVersion="7"`, `tptVersion="256"`, "tptVersion"},
		{`tptVersion="7"`, `majorProtocolVersion="x"`, "majorProtocolVersion"},
		{`testTDO="true"`, `testTDO="maybe"`, "testTDO"},
		{`Um91`, `!`, "Data"},
		{`</TPT>`, ``, "TPT"},
		{`startTime="1500"`, ``, "startTime is missing"},
		{`targetTDO="1"`, ``, "targetTDO is missing"},
		{`endTime="9000"`, `endTime="4294967296"`, "endTime"},
	} {
		_, err := parseAnyTable(edited(t, c[0], c[1]))
		wantCause(t, err, c[2])
	}
	_, err := Parse([]byte(fullAMT))
	wantCause(t, err, `"AMT", not TPT`)
}

func TestValidateAndMarshalRefuseTheForbidden(t *testing.T) {
	for _, c := range [][3]string{
		{`id="tv`, `id="http://tv`, "not a trigger's locator"},
		{`minorProtocolVersion="2"`, `minorProtocolVersion="16"`, "minorProtocolVersion"},
		{`URL="live"`, ``, "LiveTrigger URL is empty"},
		{`<LiveTrigger`, `<LiveTrigger URL="a"/><LiveTrigger`, "more than one LiveTrigger"},
		{`appID="65535"`, `appID="1"`, "TDO 1: its ID is used twice"},
		{`appType="2"`, `appType="16"`, "appType"},
		{`frequencyOfUse="0"`, `frequencyOfUse="5"`, "frequencyOfUse"},
		{`quiz.js`, `%zz`, "not a URI"},
		{`<URL>https://other.example/a</URL>`, ``, "has no URL"},
		{`<OriginURL>https://cdn.example</OriginURL>`, `<X/>`, "no OriginURL"},
		{`updatesAvail="true"`, ``, "ContentItem 1: pollPeriod needs updatesAvail"},
		{`16777215`, `16777216`, "24 bits"},
		{`<Event eventID="0" action="kill"/>`, ``, "has no Event"},
		{`</Event>`, `</Event><Event eventID="2" action="prep"/>`, "Event 2: its ID is used twice"},
		{`</Data>`, `</Data><Data dataID="0"/>`, "Data 0: its ID is used twice"},
		{`"kill"`, `"Stop"`, `action "Stop"`},
		{`destination="3"`, `destination="4"`, "destination 4"},
		{`endTime="9000"`, `endTime="0"`, "Activation 1: endTime is before"},
		{`<PdiUrl>`, `<PdiUrl>a</PdiUrl><PdiUrl>`, "more than one PdiUrl"},
		{`http://tv.example/b`, ``, "TptUrl is empty"},
	} {
		table, err := parseAnyTable(edited(t, c[0], c[1]))
		if err != nil {
			t.Fatal(err)
		}
		wantCause(t, table.Validate(), c[2])
		_, err = table.Marshal()
		wantCause(t, err, c[2])
	}
	for cause, table := range map[string]anyTable{
		"has no TDO":        &TPT{},
		"has no Activation": &AMT{},
		"updatingTime 1.5s": &TPT{UpdatingTime: 1500 * time.Millisecond},
		"expireDate":        &TPT{ExpireDate: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)},
		"Capabilities":      &TPT{Capabilities: "<TDO/>"},
		"beginMT":           &AMT{Begin: trigger.MaxMediaTime + time.Millisecond},
		"startTime -1s":     &AMT{Activations: []Activation{{Start: -time.Second}}},
		"without HasEnd":    &AMT{Activations: []Activation{{End: time.Second}}},
	} {
		wantCause(t, table.Validate(), cause)
	}
}

func TestFindingsAreBounded(t *testing.T) {
	list := URLList{TPTs: make([]string, 1005)}
	lines := strings.Split(list.Validate().Error(), "\n")
	wantSame(t, []string{"tpt: and 5 more findings"}, lines[1000:])
}

func TestValidateAgainst(t *testing.T) {
	table, amt := parsed(t, Parse, fullTPT), parsed(t, ParseAMT, fullAMT)
	if err := amt.ValidateAgainst(table); err != nil {
		t.Error(err)
	}
	wantCause(t, amt.ValidateAgainst(nil), "has no TPT")
	amt.SegmentID, amt.Activations[1].Event.EventID = "tv.example/other", 9
	err := amt.ValidateAgainst(table)
	wantCause(t, err, "is not the TPT's id")
	wantCause(t, err, "no event 9 (AMT, Activation 2)")
	wantSame(t, true, errors.Is(err, ErrNoTarget))
}

func TestLookupAndIndex(t *testing.T) {
	table := &TPT{Apps: []App{
		{ID: 1, Events: []Event{{ID: 2, Data: []Data{{ID: 0}, {ID: 0}}}, {ID: 2, Data: []Data{{ID: 5}}}}},
		{ID: 1, Events: []Event{{ID: 4}}},
	}}
	app, event := &table.Apps[0], &table.Apps[0].Events[0]
	for _, lookup := range []func(trigger.Event) (Target, error){table.Lookup, table.Index().Lookup} {
		for e, want := range map[trigger.Event]Target{
			{AppID: 1, EventID: 2}:                {app, event, nil},
			{AppID: 1, EventID: 2, DataID: 9}:     {app, event, nil},
			{AppID: 1, EventID: 2, HasData: true}: {app, event, &event.Data[0]},
		} {
			if got, err := lookup(e); got != want || err != nil {
				t.Errorf("%v: %+v, %v", e, got, err)
			}
		}
		for e, cause := range map[trigger.Event]string{
			{AppID: 3}:             "no application 3",
			{AppID: 1, EventID: 4}: "no event 4",
			{AppID: 1, EventID: 2, DataID: 5, HasData: true}: "no data 5",
		} {
			_, err := lookup(e)
			wantCause(t, err, cause)
			wantSame(t, true, errors.Is(err, ErrNoTarget))
		}
	}
}

func TestResolveConcatenates(t *testing.T) {
	table := TPT{BaseURL: "http://tv.example/app-"}
	for url, want := range map[string]string{
		"1.html":           "http://tv.example/app-1.html",
		"/a?u=http://b":    "http://tv.example/app-/a?u=http://b",
		"HTTPS://b.test/a": "HTTPS://b.test/a",
		"":                 "",
	} {
		wantSame(t, want, table.Resolve(url))
	}
}

// fuzzTable checks that what is read and written can be read and written again,
// to the same bytes.
func fuzzTable[T anyTable](f *testing.F, seed string, parse func([]byte) (T, error)) {
	f.Add([]byte(seed))
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := parse(data)
		if err != nil {
			wantCause(t, err, "")
			return
		}
		first, err := table.Marshal()
		if err != nil {
			return
		}
		if table, err = parse(first); err != nil {
			t.Fatal(err)
		}
		second, err := table.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		wantSame(t, string(first), string(second))
	})
}

func FuzzParse(f *testing.F)        { fuzzTable(f, fullTPT, Parse) }
func FuzzParseAMT(f *testing.F)     { fuzzTable(f, fullAMT, ParseAMT) }
func FuzzParseURLList(f *testing.F) { fuzzTable(f, fullURLList, ParseURLList) }

func BenchmarkParse(b *testing.B) {
	for _, events := range []int{1000, 10000} {
		doc := []byte(`<TPT id="tv.example/a" tptVersion="1"><TDO appID="1"><URL>a</URL>`)
		for i := range events {
			doc = fmt.Appendf(doc, `<Event eventID="%d" action="exec"><Data dataID="1">Um91bmQgMQ==</Data></Event>`, i)
		}
		doc = append(doc, "</TDO></TPT>"...)
		b.Run(fmt.Sprint(events), func(b *testing.B) {
			b.SetBytes(int64(len(doc)))
			for b.Loop() {
				if _, err := Parse(doc); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestMissingVersionIsReported(t *testing.T) {
	const apps = `><TDO appID="1"><URL>a</URL><Event eventID="1" action="exec"/></TDO></TPT>`
	if err := parsed(t, Parse, `<TPT id="tv.example/a" tptVersion="0"`+apps).Validate(); err != nil {
		t.Error(err)
	}
	err := parsed(t, Parse, `<TPT id="tv.example/a"`+apps).Validate()
	if err == nil || err.Error() != "tpt: TPT: has no tptVersion" {
		t.Errorf("got %v", err)
	}
}
