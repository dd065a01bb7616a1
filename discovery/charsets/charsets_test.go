package charsets_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338/a338test"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/a338/pd"
	_ "github.com/secondscreen/secondscreen/discovery/charsets"
	"github.com/secondscreen/secondscreen/discovery/upnp"
)

const korea, koreaInEUCKR = "한국", "\xc7\xd1\xb1\xb9"

func declare(label, doc string) string {
	return `<?xml version="1.0" encoding="` + label + `"?>` + doc
}

func pack(doc string) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, doc) // a Buffer cannot fail
	_ = w.Close()
	return b.Bytes()
}

func TestLabelsOfEveryRegistryAreKnown(t *testing.T) {
	for label, c := range map[string]struct{ bytes, want string }{
		"EUC-KR":         {koreaInEUCKR, korea},
		"ks_c_5601-1987": {koreaInEUCKR, korea},
		"MS949":          {koreaInEUCKR, korea},
		"euc_kr":         {koreaInEUCKR + "\xff", korea + "\uFFFD"},
		"Shift_JIS":      {"\x95\x5c", "表"},
		"ISO-2022-JP":    {"\x1b$BI=\x1b(B", "表"},
		"GB2312":         {"\xb5\xe7", "电"},
		"HZ-GB-2312":     {"~{5g~}", "电"},
		"IBM850":         {"\x82", "é"},
		"ISO-8859-6E":    {"\xc7", "ا"},
	} {
		d, err := upnp.ParseDescription([]byte(declare(label, "<root><device><friendlyName>"+c.bytes+"</friendlyName></device></root>")))
		if err != nil || d.Device.FriendlyName != c.want {
			t.Errorf("%s gave %+v, %v; want %q", label, d, err, c.want)
		}
	}
}

func TestLabelThatCannotBeRightIsRefused(t *testing.T) {
	for _, label := range []string{"EUC-TW", "ISO-2022-KR", "IBM037", "ucs-2"} {
		_, err := esg.Parse([]byte(declare(label, "<Service>"+koreaInEUCKR+"</Service>")))
		if err == nil || !strings.HasSuffix(err.Error(), `"`+label+`" is not supported: convert the document to UTF-8`) {
			t.Errorf("%s: %v", label, err)
		}
	}
}

func TestPackedFragmentIsPassedOnAsUTF8(t *testing.T) {
	doc := func(name string) string { return `<Service id="s" version="1"><Name text="` + name + `"/></Service>` }
	f, err := esg.Parse(pack(declare("EUC-KR", doc(koreaInEUCKR))))
	if err != nil || f.Service.Name.Pick() != korea || f.XML != declare("UTF-8", doc(korea)) {
		t.Errorf("got %+v, %v", f, err)
	}
}

func TestKoreanLLSReachesACompanionAsUTF8(t *testing.T) {
	doc := func(text string) string {
		return `<AEAT><AEA aeaId="1" issuer="K" audience="public" aeaType="alert"><AEAText xml:lang="ko">` + text + `</AEAText></AEA></AEAT>`
	}
	tv := a338test.Start(t, pd.Config{})
	if err := tv.PublishLLS(append([]byte{4, 1, 0, 1}, pack(declare("EUC-KR", doc(koreaInEUCKR)))...)); err != nil {
		t.Fatal(err)
	}
	got, err := tv.Client.QueryAlerts(t.Context())
	if want := declare("UTF-8", doc(korea)); err != nil || got.XML != want {
		t.Errorf("the companion got %q, %v; want %q", got.XML, err, want)
	}
}
