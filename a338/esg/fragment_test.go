package esg

import (
	"bytes"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	namespaces = `xmlns="urn:oma:xml:bcast:sg:fragments:1.1" xmlns:sa="tag:atsc.org,2016:XMLSchemas/ATSC3/SA/1.0/"`
	serviceXML = `<Service ` + namespaces + ` id="s" version="3" validFrom="3976214400" globalServiceID="tag:news" weight="9">` +
		`<ServiceType>228</ServiceType><Name text="Télé" xml:lang="fr"/><Description text="All day"/>` +
		`<PrivateExt><sa:ATSC3ServiceExtension><sa:Icon MIMEType="image/png" width="4" height="3">i.png</sa:Icon>` +
		`<sa:MajorChannelNum>7</sa:MajorChannelNum><sa:MinorChannelNum>2</sa:MinorChannelNum>` +
		`</sa:ATSC3ServiceExtension></PrivateExt></Service>`
	scheduleXML = `<Schedule ` + namespaces + ` id="d" version="0"><ServiceReference idRef="s"/><ContentReference idRef="c">` +
		`<PresentationWindow startTime="3976214400" endTime="3976218000" duration="3600"/></ContentReference></Schedule>`
	contentXML = `<Content ` + namespaces + ` id="c" version="1"><ServiceReference idRef="s"/><Name text="Quiz" xml:lang="en"/>` +
		`<sa:ContentAdvisoryRatings><sa:RatingDimVal><sa:RatingValueString>TV-G</sa:RatingValueString></sa:RatingDimVal>` +
		`</sa:ContentAdvisoryRatings><sa:OtherRatings><sa:RatingInformationString>6+</sa:RatingInformationString></sa:OtherRatings>` +
		`<Length>PT1H</Length><Genre href="urn:games"/>` +
		`<PrivateExt><sa:ContentIcon>q.png</sa:ContentIcon><sa:Preview/></PrivateExt></Content>`
	earlyService = `<Service id="e" version="1"><Name lang="eng"> Early </Name>` +
		`<PrivateExt><MajorChannelNum>9</MajorChannelNum><MinorChannelNum>1</MinorChannelNum></PrivateExt></Service>`
	earlyContent = `<Content id="f" version="1"><ServiceReference idRef="e"/><Name lang="eng">Q & A</Name>` +
		`<StartTime>2026-01-01T00:00:00Z</StartTime><Length>PT0H30M</Length><ParentalRating>TV-PG</ParentalRating></Content>`
)

var (
	samples    = []string{serviceXML, scheduleXML, contentXML, earlyService, earlyContent}
	newYear    = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC) // 3976214400 by NTP
	fieldsOnly = cmp.Options{cmpopts.IgnoreUnexported(Fragment{}), cmpopts.IgnoreFields(Fragment{}, "XML")}
)

func mustParse(t *testing.T, doc string) *Fragment {
	t.Helper()
	f, err := Parse([]byte(doc))
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), "esg: ") || !strings.Contains(err.Error(), want) {
		t.Errorf("error = %.500v, want %s", err, want)
	}
}

func TestParse(t *testing.T) {
	for doc, want := range map[string]*Fragment{
		serviceXML: {Kind: KindService, ID: "s", Version: 3, ValidFrom: newYear, Service: &Service{
			GlobalID: "tag:news", Types: []ServiceType{ServiceLinear}, MajorChannel: 7, MinorChannel: 2,
			Name: Texts{{Lang: "fr", Value: "Télé"}}, Description: Texts{{Value: "All day"}},
			Icons: []Icon{{URL: "i.png", MIMEType: "image/png", Width: 4, Height: 3}},
		}},
		scheduleXML: {Kind: KindSchedule, ID: "d", Schedule: &Schedule{
			Services: []Reference{{ID: "s"}},
			Slots:    []Slot{{Reference{ID: "c"}, []Window{{Start: newYear, End: newYear.Add(time.Hour), Duration: time.Hour}}}},
		}},
		contentXML: {Kind: KindContent, ID: "c", Version: 1, Content: &Content{
			Services: []Reference{{ID: "s"}}, Name: Texts{{Lang: "en", Value: "Quiz"}}, Length: time.Hour,
			Icons: []Icon{{URL: "q.png"}}, Ratings: []string{"TV-G", "6+"}, Genres: []string{"urn:games"},
		}},
		earlyService: {Kind: KindService, ID: "e", Version: 1, Service: &Service{
			Name: Texts{{Lang: "eng", Value: "Early"}}, MajorChannel: 9, MinorChannel: 1,
		}},
		earlyContent: {Kind: KindContent, ID: "f", Version: 1, Content: &Content{
			Services: []Reference{{ID: "e"}}, Name: Texts{{Lang: "eng", Value: "Q & A"}},
			Start: newYear, Length: 30 * time.Minute, Ratings: []string{"TV-PG"},
		}},
	} {
		if diff := cmp.Diff(want, mustParse(t, doc), fieldsOnly, cmpopts.IgnoreTypes(Extensions{})); diff != "" {
			t.Errorf("%s: -want +got\n%s", want.ID, diff)
		}
	}
}

func TestParseErrors(t *testing.T) {
	for doc, want := range map[string]string{
		"<Access/>":                         `root element is "Access"`,
		"<Service>":                         "the document ends",
		`<Service id="a" version="x"/>`:     `Service "a": line 1: Service@version`,
		`<Service id="a"/><Service/>`:       "another document follows",
		"\x1f\x8b":                          "cut short",
		`<Content validTo="4294967296"/>`:   "Content@validTo",
		"<ServiceGuideDeliveryDescriptor/>": "delivery descriptor",

		"<Content><StartTime>soon</StartTime></Content>":       "StartTime",
		strings.Replace(scheduleXML, "3976214400", "today", 1): "PresentationWindow@startTime",
	} {
		_, err := Parse([]byte(doc))
		wantError(t, err, want)
	}
	if _, err := Parse([]byte("<AEAT/>")); !errors.Is(err, ErrNotFragment) {
		t.Errorf("an AEAT gave %v", err)
	}
}

func TestFragmentSizeLimit(t *testing.T) {
	doc := serviceXML + strings.Repeat(" ", maxFragmentSize-len(serviceXML))
	f := mustParse(t, doc)
	_, err := Parse([]byte(doc + " "))
	wantError(t, err, "too large")
	f.Service.GlobalID = doc
	_, err = f.Marshal()
	wantError(t, err, "too large")
}

func TestEveryEncodingLoadsAsUTF8(t *testing.T) {
	docs := [][]byte{[]byte("\uFEFF" + serviceXML), inflate.Gzip([]byte(serviceXML))}
	for _, order := range []binary.ByteOrder{binary.BigEndian, binary.LittleEndian} {
		for _, text := range []string{serviceXML, "\uFEFF" + serviceXML} {
			narrow, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
			wide, _ := binary.Append(nil, order, []rune(text))
			docs = append(docs, narrow, wide)
		}
	}
	for _, doc := range docs {
		var g Guide
		if err := g.Load(doc); err != nil || len(g.Fragments()) != 1 || g.Fragments()[0].XML != serviceXML {
			t.Errorf("%.16q gave %v (%v)", doc, g.Fragments(), err)
		}
	}
}

func TestXMLIsAlwaysWellFormed(t *testing.T) {
	const mended = xml.Header + `<Content xmlns="" id="a&amp;b"/>`
	for doc, want := range map[string]string{
		`<Content id='a&amp;b' ></Content>`:             `<Content id='a&amp;b' ></Content>`,
		`<Content id="a&b"/>`:                           mended,
		`<Content id="a&amp;b"/>` + "\x00":              mended,
		`junk<Content id="a&amp;b"/>`:                   mended,
		` <?xml version="1.0"?><Content id="a&amp;b"/>`: mended,
		`<!DOCTYPE Content><Content id="a&amp;b"/>`:     mended,
		`<Content id="a&amp;b" id="a&amp;b"/>`:          mended,
		`<Content><sa:X/></Content>`:                    xml.Header + `<Content xmlns=""><X xmlns="sa"/></Content>`,
	} {
		if got := mustParse(t, doc).XML; got != want {
			t.Errorf("%q gave %q, want %q", doc, got, want)
		}
	}
}

func TestTimesOutliveTheNTPEra(t *testing.T) {
	for text, want := range map[string]string{
		"2147483648": "1968-01-20 03:14:08", "4294967295": "2036-02-07 06:28:15",
		"1": "2036-02-07 06:28:17", "1416936703": "2080-12-31 23:59:59",
	} {
		got, isUnix, err := parseSeconds(text)
		if err != nil || isUnix || got.Format(time.DateTime) != want || formatNTP(got) != text || !fitsNTP(got) {
			t.Errorf("%s gave %v (%v), want %s", text, got, err, want)
		}
	}
}

func TestUnixSecondsAreReadAndReported(t *testing.T) {
	const unix = "1767225600" // newYear
	schedule := func(root, window string) string {
		return `<Schedule id="s" version="1" ` + root + `><ServiceReference idRef="v"/>` +
			`<ContentReference idRef="c"><PresentationWindow ` + window + `/></ContentReference></Schedule>`
	}
	content := func(name string) string {
		return `<Content id="c" version="1"><Name text="n"/><` + name + `>` + unix + `</` + name + `></Content>`
	}
	for doc, read := range map[string]func(*Fragment) time.Time{
		schedule("validFrom='"+unix+"'", ""): func(f *Fragment) time.Time { return f.ValidFrom },
		schedule("validTo='"+unix+"'", ""):   func(f *Fragment) time.Time { return f.ValidTo },
		schedule("", "startTime='"+unix+"'"): func(f *Fragment) time.Time { return f.Schedule.Slots[0].Windows[0].Start },
		schedule("", "endTime='"+unix+"'"):   func(f *Fragment) time.Time { return f.Schedule.Slots[0].Windows[0].End },
		content("StartTime"):                 func(f *Fragment) time.Time { return f.Content.Start },
		content("EndTime"):                   func(f *Fragment) time.Time { return f.Content.End },
	} {
		f := mustParse(t, doc)
		wantError(t, f.Validate(), "Unix seconds")
		written, err := f.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		again := mustParse(t, string(written))
		if !read(f).Equal(newYear) || !read(again).Equal(newYear) || again.Validate() != nil {
			t.Errorf("%s gave %v, and was written as %s", doc, read(f), written)
		}
	}
	// It would be read back as Unix seconds.
	wantError(t, (&Fragment{ValidTo: newYear.AddDate(55, 0, 0)}).Validate(), "NTP seconds cannot express")
}

func TestValidate(t *testing.T) {
	for doc, wants := range map[string][]string{
		`<Service><ServiceType>256</ServiceType><PrivateExt><MajorChannelNum>x</MajorChannelNum></PrivateExt></Service>`: {
			"id is missing", "version is missing", "Name is missing", "ServiceType", "MajorChannelNum"},
		`<Schedule><ContentReference><PresentationWindow startTime="9" endTime="8"/></ContentReference></Schedule>`: {
			"ServiceReference is missing", "ContentReference 1 has no idRef", "ends before it starts"},
		`<Content><ServiceReference/><Length>long</Length><StartTime>2026-01-02T00:00Z</StartTime><EndTime>2026-01-01T00:00Z</EndTime></Content>`: {
			"ServiceReference 1 has no idRef", "Length", "Name is missing", "EndTime is before"},
	} {
		f := mustParse(t, doc)
		_, err := f.Marshal()
		for _, want := range wants {
			wantError(t, (&Unit{Fragments: []*Fragment{f}}).Validate(), want)
			wantError(t, err, want)
		}
	}
	err := (&Fragment{Kind: KindService, ValidTo: newYear.AddDate(100, 0, 0)}).Validate()
	wantError(t, err, "Kind names no field")
	wantError(t, err, "NTP seconds cannot express")
}

func TestMarshalKeepsEverything(t *testing.T) {
	for _, doc := range samples {
		f := mustParse(t, doc)
		data, err := f.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(f, mustParse(t, string(data)), fieldsOnly); diff != "" {
			t.Errorf("%s: -before +after\n%s", data, diff)
		}
		if strings.Contains(doc, namespaces) && canonical(t, data) != canonical(t, []byte(doc)) {
			t.Errorf("wrote %s, want the same as %s", data, doc)
		}
	}
}

func canonical(t *testing.T, data []byte) string {
	t.Helper()
	root, err := xmldoc.Parse(data, maxFragmentSize)
	if err != nil {
		t.Fatal(err)
	}
	return (&xmldoc.Element{Children: []*xmldoc.Element{root}}).Unknown().Elements[0].XML
}

func TestMarshalWritesRatingsAndGenres(t *testing.T) {
	f := Fragment{Kind: KindContent, ID: "c", Content: &Content{
		Name: Texts{{Value: "Quiz"}}, Ratings: []string{"TV-G"}, Genres: []string{"urn:games", "Talk: late"},
	}}
	const want = `<ParentalRating>TV-G</ParentalRating><Genre href="urn:games"/><Genre>Talk: late</Genre></Content>`
	if data, err := f.Marshal(); err != nil || !bytes.HasSuffix(data, []byte(want)) {
		t.Errorf("wrote %s (%v)", data, err)
	}
}

func FuzzParse(f *testing.F) {
	for _, doc := range samples {
		f.Add([]byte(doc))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		fragment, err := Parse(data)
		if err != nil {
			return
		}
		// encoding/xml refuses the letters that XML 1.0's fifth edition added to names.
		older := strings.Map(func(r rune) rune {
			if r > unicode.MaxLatin1 && unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) {
				return 'x'
			}
			return r
		}, fragment.XML)
		if err := xml.Unmarshal([]byte(older), new(struct{})); err != nil {
			t.Errorf("%q is not well formed: %v", fragment.XML, err)
		}
		if written, err := fragment.Marshal(); err == nil && mustParse(t, string(written)).Kind != fragment.Kind {
			t.Errorf("%q became %q", data, written)
		}
	})
}
