package aeat

import (
	"encoding/xml"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// fullXML is valid, has every attribute and element, and is what Marshal writes.
const fullXML = `<?xml version="1.0" encoding="UTF-8"?>` + "\n" +
	`<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">` +
	`<AEA aeaId="b" issuer="WXYZ" audience="public" aeaType="update" refAEAId="a" priority="4" wakeup="true">` +
	`<Header effective="2026-05-01T12:00:00-00:00" expires="2026-05-01T13:00:00-00:00">` +
	`<EventCode type="SAME">FFW</EventCode><EventDesc xml:lang="en">Flood</EventDesc>` +
	`<Location type="FIPS">020091</Location></Header>` +
	`<AEAText xml:lang="en">Leave &amp; climb</AEAText>` +
	`<LiveMedia bsid="7 65535" serviceId="2"><ServiceName xml:lang="en">News</ServiceName></LiveMedia>` +
	`<Media xml:lang="en" mediaDesc="Sign" mediaType="EventSymbol" url="sign.png" alternateUrl="https://example.com/s.png"` +
	` contentType="image/png" contentLength="5000000000" mediaAssoc="map.png"/></AEA></AEAT>`

// full is the alert in fullXML.
func full() Alert {
	return Alert{
		ID: "b", Issuer: "WXYZ", Audience: AudiencePublic, Type: TypeUpdate, RefID: "a", Priority: 4, Wakeup: true,
		Effective: at(0).In(time.FixedZone("", -5*3600)), Expires: at(60),
		EventCode: EventCode{Type: "SAME", Value: "FFW"},
		EventDesc: Texts{{Lang: "en", Value: "Flood"}},
		Locations: []Location{{Type: LocationFIPS, Value: "020091"}},
		Text:      Texts{{Lang: "en", Value: "Leave & climb"}},
		LiveMedia: &LiveMedia{BSIDs: []uint16{7, 65535}, ServiceID: 2, ServiceName: Texts{{Lang: "en", Value: "News"}}},
		Media: []Media{{
			URL: "sign.png", AlternateURL: "https://example.com/s.png", Lang: "en", Description: "Sign",
			Type: MediaEventSymbol, ContentType: "image/png", ContentLength: 5e9, AssociatedURL: "map.png",
		}},
	}
}

// edited returns fullXML with replacements, given as pairs of old and new.
func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(fullXML) }

// padded returns an empty table of size bytes.
func padded(size int) string { return "<AEAT>" + strings.Repeat(" ", size-13) + "</AEAT>" }

func parse(t testing.TB, doc string) *Table {
	t.Helper()
	table, err := Parse([]byte(doc))
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func marshal(t testing.TB, table Table) []byte {
	t.Helper()
	data, err := table.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func wantEqual[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

// wantError checks that err has one line for each of wants, containing it.
func wantError(t testing.TB, err error, wants ...string) {
	t.Helper()
	var lines []string
	if err != nil {
		lines = strings.Split(err.Error(), "\n")
	}
	if len(lines) != len(wants) {
		t.Fatalf("error %v, want %q", err, wants)
	}
	for i, line := range lines {
		if !strings.HasPrefix(line, "aeat: ") || !strings.Contains(line, wants[i]) {
			t.Errorf("error %q, want %q", line, wants[i])
		}
	}
}

func TestWireForm(t *testing.T) {
	table := Table{Alerts: []Alert{full()}}
	wantEqual(t, string(marshal(t, table)), fullXML)
	wantEqual(t, *parse(t, fullXML), table)
	wantError(t, table.Validate())
}

func TestCancelIsWrittenBare(t *testing.T) {
	table := Table{Alerts: []Alert{{ID: "x", Issuer: "W", Audience: AudiencePublic, Type: TypeCancel, RefID: "a"}}}
	_, got, _ := strings.Cut(string(marshal(t, table)), "<AEA ")
	wantEqual(t, got, `aeaId="x" issuer="W" audience="public" aeaType="cancel" refAEAId="a"/></AEAT>`)
	wantError(t, table.Validate())
}

func TestOtherSpellingsReadTheSame(t *testing.T) {
	for name, doc := range map[string]string{
		"no namespace":    edited(` xmlns="`+namespace+`"`, ""),
		"mixed namespace": edited(` xmlns="`+namespace+`"`, "", "<AEA ", `<AEA xmlns="`+namespace+`" `),
		"lone AEA":        edited(`<AEAT xmlns="`+namespace+`">`, "", "</AEAT>", ""),
		"plain lang":      edited("xml:lang", "lang"),
		"bare ampersand":  edited("&amp;", "&"),
		"Z and offsets":   edited("12:00:00-00:00", "12:00:00Z", "13:00:00-00:00", "06:00:00.000-07:00"),
		"padding":         edited(`"4"`, `" 4 "`, `"true"`, `"1"`, "Flood", "\n Flood\n", "7 65535", " 7\t65535"),
		"stray bytes":     "\uFEFF" + edited("Flood", "Flo\x01od") + "\x00",
	} {
		t.Run(name, func(t *testing.T) { wantEqual(t, parse(t, doc).Alerts, []Alert{full()}) })
	}
}

func TestEmptyTableMeansNoAlerts(t *testing.T) {
	table := parse(t, "<AEAT></AEAT>")
	wantEqual(t, *table, Table{})
	wantEqual(t, parse(t, string(marshal(t, *table))), table)
	wantError(t, table.Validate(), "table has no AEA")
}

func TestExtensionsSurvive(t *testing.T) {
	pairs := []string{"<AEAT ", `<AEAT xmlns:v="urn:v" v:x="1" `, "</AEA>", `<v:Note>hi</v:Note></AEA>`,
		"<AEA ", `<AEA category="Weather" subAudience="crews" `}
	for name := range strings.FieldsSeq("Header EventCode EventDesc Location AEAText LiveMedia ServiceName Media") {
		pairs = append(pairs, "<"+name+" ", "<"+name+` v:x="1" `)
	}
	table := parse(t, edited(pairs...))
	x := table.Alerts[0].Extensions
	if len(x.Attrs) != 2 || x.Attrs[0].Value != "Weather" || len(x.Elements) != 1 || x.Elements[0].Text != "hi" {
		t.Errorf("extensions %+v", x)
	}
	wantError(t, table.Validate())
	doc := string(marshal(t, *table))
	wantEqual(t, strings.Count(doc, `:x="1"`), 9)
	wantEqual(t, parse(t, doc), table)
}

func TestUnreadableDocuments(t *testing.T) {
	for _, doc := range []string{"", "alert", fullXML[:len(fullXML)/2], padded(maxSize + 1)} {
		if _, err := Parse([]byte(doc)); err == nil || !strings.HasPrefix(err.Error(), "aeat: ") {
			t.Errorf("%.20q: %v", doc, err)
		}
	}
	if _, err := Parse([]byte("<SLT/>")); !errors.Is(err, ErrNotAEAT) {
		t.Errorf("another table: %v", err)
	}
	wantEqual(t, *parse(t, padded(maxSize)), Table{})
}

func TestMarshalRefusesWhatCouldNotBeRead(t *testing.T) {
	for want, spoil := range map[string]func(*Alert){
		"exceeds 4194304":   func(a *Alert) { a.Text[0].Value = strings.Repeat("x", maxSize) },
		"in the year 10026": func(a *Alert) { a.Expires = a.Expires.AddDate(8000, 0, 0) },
	} {
		a := full()
		spoil(&a)
		_, err := Table{Alerts: []Alert{a}}.Marshal()
		wantError(t, err, want)
	}
}

func TestCorpus(t *testing.T) {
	const fips = "is not a list of 6-digit codes"
	for file, want := range map[string]struct {
		id, headline string
		texts, media int
		findings     []string
	}{
		"atsc-official/AEAT-Example-*":         {"3", "Tornado Warning", 1, 1, []string{"refers to the message itself"}},
		"atsc-official/AEAT-example-school-*":  {"AEA-2017020314005003", "School Lockdown", 1, 1, []string{"expires is before effective", fips}},
		"atsc-official/AEAT-example-tornado-*": {"AEA-2016091113002100", "Tornado Warning", 2, 2, []string{fips}},
		"aeat-libatsc3/*_1.xml":                {"AEA-2016091113002100", "Tornado Warning", 1, 0, []string{fips}},
		"aeat-libatsc3/*_long.xml":             {"AEA-2016091113002100", "Tornado Warning", 2, 0, []string{fips}},
	} {
		t.Run(file, func(t *testing.T) {
			table := parse(t, string(testenv.Corpus(t, "atsc3/"+file)))
			a := table.Alerts[0]
			wantEqual(t, []any{a.ID, a.EventDesc.Pick("en"), len(a.Text), len(a.Media), a.Priority, a.LiveMedia.BSIDs},
				[]any{want.id, want.headline, want.texts, want.media, 3, []uint16{47, 23}})
			wantError(t, table.Validate(), want.findings...)
			wantEqual(t, parse(t, string(marshal(t, *table))), table)
		})
	}
}

func TestRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 31))
	word := func() string {
		alphabet := []rune("ab <>&\"'\t\r\n]ñ경🌪")
		s := "["
		for range rng.IntN(12) {
			s += string(alphabet[rng.IntN(len(alphabet))])
		}
		return s + "]"
	}
	for range 200 {
		var table Table
		for range rng.IntN(4) {
			a := Alert{ID: word(), Issuer: word(), Audience: AudiencePrivate, Type: TypeCancel}
			if rng.IntN(3) > 0 {
				a = full()
				a.RefID, a.Text[0].Value, a.Locations[0].Value, a.Media[0].URL = word(), word(), word(), word()
				a.Expires = time.Unix(rng.Int64N(1<<35), rng.Int64N(1e9))
				a.LiveMedia.ServiceID, a.Media[0].ContentLength = uint16(rng.Uint32()), rng.Uint64()
			}
			a.Priority, a.Wakeup = rng.IntN(5), rng.IntN(2) == 0
			table.Alerts = append(table.Alerts, a)
		}
		header := LLSHeader{uint8(rng.Uint32()), uint8(rng.Uint32()), uint8(rng.Uint32())}
		data, err := table.MarshalLLS(header)
		if err != nil {
			t.Fatal(err)
		}
		got, gotHeader, err := ParseLLS(data)
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, *got, table)
		wantEqual(t, gotHeader, header)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(fullXML))
	f.Add([]byte(edited("<Header ", `<v:Note a="1">x</v:Note><Header v:b="2" `)))
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := Parse(data)
		if err != nil {
			return
		}
		var tr Tracker
		if tr.Add(table, at(0)) == nil && len(tr.Active(at(0))) > len(table.Alerts) {
			t.Error("more alerts are active than were sent")
		}
		if doc, err := table.Marshal(); err == nil {
			wantEqual(t, parse(t, string(doc)), table)
		} else if table.Validate() == nil {
			t.Errorf("a valid table was refused: %v", err)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	data := []byte(fullXML)
	b.Run("aeat", func(b *testing.B) {
		for b.Loop() {
			if _, err := Parse(data); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("xml.Unmarshal", func(b *testing.B) {
		type node struct {
			Attrs    []xml.Attr `xml:",any,attr"`
			Text     string     `xml:",chardata"`
			Children []node     `xml:",any"`
		}
		for b.Loop() {
			if err := xml.Unmarshal(data, new(node)); err != nil {
				b.Fatal(err)
			}
		}
	})
}
