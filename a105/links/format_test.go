package links

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same(t testing.TB, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func sample(name string) []byte { return must(os.ReadFile("testdata/" + name)) }

var recipes = Metadata{
	URL: "http://xbc.example/recipes", Title: "Crème brûlée", MajorChannel: 7, MinorChannel: 1,
	ChannelName: "XBC", ProgramName: "Supper", Expiration: time.Date(2999, 1, 1, 0, 0, 0, 0, time.UTC),
	Icons: []Icon{{Source: "http://xbc.example/pan.png", Width: 64, Height: 48}},
}

func TestMetadata(t *testing.T) {
	same(t, must(ParseMetadata(sample("link.xml"))), &recipes)
	same(t, must(ParseMetadata(must(recipes.Marshal()))), &recipes)

	const wire = `<LinkMetadata xmlns="http://www.atsc.org/XMLSchemas/iss/iss-misc-1" url="http://a.example/" title="a&lt;b" majChanNum="7" minChanNum="0" rank="1">`
	if got := string(must(must(ParseMetadata([]byte(wire + "</LinkMetadata>"))).Marshal())); !strings.HasPrefix(got, strings.TrimSuffix(wire, ">")) {
		t.Errorf("wrote %s", got)
	}
	for _, m := range []Metadata{{}, {URL: recipes.URL, Expiration: time.Unix(1<<40, 0)}, {URL: recipes.URL, Title: strings.Repeat("x", maxMetadata)}} {
		if _, err := m.Marshal(); err == nil {
			t.Errorf("wrote %.80v", m)
		}
	}
}

func TestDownloadExpiration(t *testing.T) {
	d := must(ParseDownload(sample("download.xml")))
	item, end := d.Items[0], time.Date(2027, 3, 1, 17, 0, 0, 0, time.UTC)
	same(t, item.Expiration, end)
	same(t, []bool{item.Expired(end), item.Expired(end.Add(1)), DownloadItem{}.Expired(end)}, []bool{false, true, false})
	same(t, item.Text("Title"), "Café, part 2")

	wire := string(must(d.Marshal()))
	if !strings.Contains(wire, `Size="1000"`) || !strings.HasSuffix(wire, "<Expiration>2027-03-01T17:00:00Z</Expiration></ContentItem></Contents>") {
		t.Errorf("wrote %s", wire)
	}
	same(t, must(ParseDownload([]byte(wire))), d)

	for doc, want := range map[string]string{
		"<Contents><ContentItem><Expiration>soon</Expiration></ContentItem></Contents>": "Expiration",
		"<TPT/>": "not Contents",
		"<Contents>" + strings.Repeat(" ", maxDocument) + "</Contents>": "too large",
	} {
		if _, err := ParseDownload([]byte(doc)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: %v", doc, err)
		}
	}
	if _, err := (&Download{Items: []DownloadItem{{}}}).Marshal(); err == nil {
		t.Error("wrote an item with no URL")
	}
}

// fuzzFormat holds that whatever can be written can be read again.
func fuzzFormat[T interface{ Marshal() ([]byte, error) }](f *testing.F, seed string, parse func([]byte) (T, error)) {
	f.Add(sample(seed))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := parse(data)
		if err != nil {
			return
		}
		if wire, err := v.Marshal(); err == nil {
			_, err = parse(wire)
			check(t, err)
		}
	})
}

func FuzzParseMetadata(f *testing.F) { fuzzFormat(f, "link.xml", ParseMetadata) }
func FuzzParseDownload(f *testing.F) { fuzzFormat(f, "download.xml", ParseDownload) }
