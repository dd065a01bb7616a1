package xmldoc

import (
	"bytes"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf16"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const roomy = 1 << 22

func mustParse(t testing.TB, doc string) *Element {
	t.Helper()
	root, err := Parse([]byte(doc), roomy)
	if err != nil {
		t.Fatalf("Parse(%q): %v", excerpt(doc), err)
	}
	return root
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func inUTF32(order binary.AppendByteOrder, text string) string {
	var out []byte
	for _, r := range text {
		out = order.AppendUint32(out, uint32(r))
	}
	return string(out)
}

func declared(encoding, body string) string {
	return `<?xml version="1.0" encoding="` + encoding + `"?>` + body
}

func TestParseReadsEveryEncoding(t *testing.T) {
	const doc, text = "<a>é€📺</a>", "é€📺"
	for name, c := range map[string]struct{ doc, want string }{
		"UTF-8 with a BOM":        {bom + declared("utf-8", doc), text},
		"UTF8":                    {declared("UTF8", doc), text},
		"UTF-16LE":                {inUTF16(binary.LittleEndian, bom+declared("UTF-16", doc)), text},
		"UTF-16BE declared UTF-8": {inUTF16(binary.BigEndian, bom+declared("UTF-8", doc)), text},
		"UTF-16LE without a BOM":  {inUTF16(binary.LittleEndian, doc), text},
		"UTF-16BE without a BOM":  {inUTF16(binary.BigEndian, "\n"+doc), text},
		"UTF-32LE":                {inUTF32(binary.LittleEndian, bom+doc), text},
		"UTF-32BE without a BOM":  {inUTF32(binary.BigEndian, doc), text},
		"UTF-8 declared UTF-16":   {declared("UTF-16", doc), text},
		"UTF-8 declared Latin-1":  {declared("ISO-8859-1", doc), text},
		"Latin-1":                 {declared("ISO-8859-1", "<a>\xe9\xa4</a>"), "é¤"},
		"Latin-9":                 {declared("iso-8859-15", "<a>\xe9\xa4</a>"), "é€"},
		"Windows-1252":            {declared("Windows-1252", "<a>\x80\x93\x9f</a>"), "€“Ÿ"},
		"Windows-1250":            {declared("cp1250", "<a>\x8c\xb9\xff</a>"), "Śą˙"},
		"Windows-1251":            {declared("windows-1251", "<a>\xc4\xe0\xff</a>"), "Дая"},
		"Windows-1253":            {declared("windows-1253", "<a>\xd9\xfe\xff</a>"), "Ωώ\uFFFD"},
		"Latin-2":                 {declared("ISO-8859-2", "<a>\xa6\xb1\xff</a>"), "Śą˙"},
		"Latin-5":                 {declared("ISO-8859-9", "<a>\xf0\xfd\xff</a>"), "ğıÿ"},
		"a stray Latin-1 byte":    {"<a>é \xe9</a>", "é é"},
		"a lone UTF-16 surrogate": {"<\x00a\x00>\x00\x3d\xd8<\x00/\x00a\x00>\x00", "\uFFFD"},
		"a late declaration":      {"<!-- c -->" + declared("ISO-8859-1", "<a>\xe9</a>"), "é"},
		"apostrophes and XML 1.1": {"<?xml version='1.1' encoding = 'latin9'?><a>\xa4</a>", "€"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := mustParse(t, c.doc).Text(); got != c.want {
				t.Errorf("text = %q, want %q", got, c.want)
			}
		})
	}
}

func TestParseToleratesWhatDevicesSend(t *testing.T) {
	for name, c := range map[string]struct{ doc, want string }{
		"junk before the declaration": {"1f4\r\n" + declared("UTF-8", "<a>x</a>"), "x"},
		"junk after the root":         {"<a>x</a>\x00\x00<\xff", "x"},
		"a control byte":              {"<a>x\x01y</a>", "xy"},
		"references to controls":      {"<a>x&#1;&#x1B;&#xFFFE;&#233;</a>", "xé"},
		"references in CDATA":         {"<a><![CDATA[&#1;&amp;]]>&#0;</a>", "&#1;&amp;"},
		"a bare ampersand":            {"<a>B&O ?a=1&copy=2 & &#</a>", "B&O ?a=1&copy=2 & &#"},
		"an HTML entity":              {"<a>caf&eacute;</a>", "café"},
		"one layer of escapes":        {"<a>&amp;lt;</a>", "&lt;"},
		"an undeclared prefix":        {"<p:a>x</p:a>", "x"},
		"CRLF":                        {"<a>x\r\ny</a>", "x\ny"},
		"a doctype and comments":      {"<!DOCTYPE a><?pi?><a>x<!-- c -->y</a>", "xy"},
	} {
		t.Run(name, func(t *testing.T) {
			if root := mustParse(t, c.doc); root.Name != "a" || root.Text() != c.want {
				t.Errorf("got <%s> with %q, want <a> with %q", root.Name, root.Text(), c.want)
			}
		})
	}
}

func TestParseErrorsNamePlaceAndCause(t *testing.T) {
	for doc, want := range map[string]string{
		"":                               "no XML element found",
		"status=ok":                      "no XML element found",
		"</a>":                           "line 1: </a> closes nothing",
		"\n<":                            "line 2: unexpected EOF",
		"<a>\n<b>\n</a>":                 "line 3: <b> of line 2 is closed by </a>",
		"\n" + xml.Header + "<a><b>text": "line 3: b: the document ends before this element is closed",
		"<a>1 < 2</a>":                   "line 1: a: expected element name after <",
		`<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>`: "line 1: entity declarations are not supported",
	} {
		if _, err := Parse([]byte(doc), roomy); err == nil || err.Error() != want {
			t.Errorf("Parse(%q) = %v, want %s", doc, err, want)
		}
	}
}

func TestParseLimits(t *testing.T) {
	if _, err := Parse([]byte("<a/>"), 4); err != nil {
		t.Errorf("at the size limit: %v", err)
	}
	if _, err := Parse([]byte("<ab/>"), 4); !errors.Is(err, ErrTooLarge) {
		t.Errorf("past the size limit: %v", err)
	}
	for cause, c := range map[string]struct {
		limit int
		doc   func(int) string
	}{
		"100 deep":  {100, func(n int) string { return strings.Repeat("<a>", n) + strings.Repeat("</a>", n) }},
		"256 bytes": {256, func(n int) string { return `<a xmlns="` + strings.Repeat("u", n) + `"/>` }},
	} {
		mustParse(t, c.doc(c.limit))
		if _, err := Parse([]byte(c.doc(c.limit+1)), roomy); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("past %s: %v", cause, err)
		}
	}
}

func TestNamespacesHaveScope(t *testing.T) {
	root := mustParse(t, `<a xmlns="one" xmlns:p="two"><p:b xmlns:p="three"/><p:b/><b xmlns=""/><b/><q:b/></a>`)
	var got []string
	for b := range root.All("b") {
		got = append(got, b.Space)
	}
	if want := []string{"three", "two", "", "one", "q"}; !slices.Equal(got, want) || len(root.Attrs) > 0 {
		t.Errorf("namespaces = %q, want %q; attributes = %v, want none", got, want, root.Attrs)
	}
}

func TestLookupsGoByLocalName(t *testing.T) {
	root := mustParse(t, "<a v:id='9' id=' 1 ' v:only='2' empty='' xml:lang='es' wrapped='x\r\ny'>\n"+
		"<v:name>vendor</v:name><name> own </name><v:other kept='x&#10;y'>3</v:other></a>")
	missing := root.Child("no").Child("such")
	for i, c := range [][2]string{
		{root.Attr("id"), "1"}, {root.Attr("only"), "2"}, {root.Lang(), "es"},
		{root.Attr("wrapped"), "x y"}, {root.Child("other").Attr("kept"), "x\ny"},
		{root.ChildText("name"), "own"}, {root.Child("name").RawText(), " own "}, {root.ChildText("other"), "3"},
		{missing.Text() + missing.Attr("id") + missing.ChildText("name"), ""},
		{root.Child("name").Errorf("is %s", "odd").Error(), "line 3: name: is odd"},
		{missing.Errorf("odd").Error(), "odd"},
	} {
		if c[0] != c[1] {
			t.Errorf("lookup %d = %q, want %q", i, c[0], c[1])
		}
	}
	for name, want := range map[string]bool{"empty": true, "absent": false} {
		if _, ok := root.LookupAttr(name); ok != want {
			t.Errorf("LookupAttr(%q) found = %v", name, ok)
		}
	}
}

func TestToUTF8AltersOnlyTheEncoding(t *testing.T) {
	const body = "\r\n<!-- c --><a  b='1'>é &amp; &</a>\n"
	for doc, want := range map[string]string{
		bom + body:                        body,
		declared("utf-8", body):           declared("utf-8", body),
		declared("UTF8", body):            declared("UTF-8", body),
		declared("GBK", "<a/>"):           declared("UTF-8", "<a/>"),
		declared("latin1", "<a>\xe9</a>"): declared("UTF-8", "<a>é</a>"),
		inUTF16(binary.BigEndian, bom+declared("UTF-16", body)): declared("UTF-8", body),
	} {
		if got, err := ToUTF8([]byte(doc)); got != want || err != nil {
			t.Errorf("ToUTF8(%q) = %q, %v; want %q", doc, got, err, want)
		}
	}
	if _, err := ToUTF8([]byte(declared("GBK", "<a>\xb5\xe7</a>"))); err == nil || !strings.Contains(err.Error(), `"GBK"`) {
		t.Errorf("error = %v, want the encoding named", err)
	}
}

func TestCorpusIsReadAndRewritten(t *testing.T) {
	for _, glob := range []string{"upnp/*/*.xml", "atsc3/*/*.xml", "atsc3/*/*.xsd"} {
		for _, file := range testenv.CorpusFiles(t, glob) {
			t.Run(filepath.Base(file), func(t *testing.T) {
				data, err := os.ReadFile(file)
				if err != nil {
					t.Fatal(err)
				}
				if !bytes.Contains(data, []byte("<")) {
					t.Skip("the device sent an empty body")
				}
				checkRewrite(t, mustParse(t, string(data)))
			})
		}
	}
}

// checkRewrite checks that root's canonical form is well formed and stable.
func checkRewrite(t *testing.T, root *Element) {
	t.Helper()
	var first, second Writer
	first.canonical(root, nil)
	doc, err := first.Bytes()
	if err == nil {
		err = xml.Unmarshal(bytes.Map(olderLetters, doc), new(struct{}))
	}
	if err != nil {
		t.Fatalf("rewritten as %q: %v", doc, err)
	}
	second.canonical(mustParse(t, string(doc)), nil)
	if !bytes.Equal(second.out, doc) {
		t.Errorf("rewritten as %q, and then as %q", doc, second.out)
	}
}

// olderLetters replaces what XML 1.0 allows in names only since its fifth
// edition, which encoding/xml does not follow. All of it is above Latin-1.
func olderLetters(r rune) rune {
	if r > unicode.MaxLatin1 && unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) {
		return 'x'
	}
	return r
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(declared("latin1", "<a xmlns='u' p:b='&#1;'> \xe9<c xml:lang='en'/>&<![CDATA[<]]></a>")))
	f.Add([]byte(inUTF16(binary.LittleEndian, bom+"<a>📺</a>")))
	f.Add([]byte("<Ĳ ǅ=''/>"))
	f.Add([]byte("<a p:1='' b='' b=''>x<p:2/></a>"))
	f.Add([]byte("<a>1<b>2<c/>3<b>4</x><d/></a>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		differ := func(parent, child string) bool { return parent != child }
		if root, _, err := ParseUnclosed(data, roomy, differ); err == nil && isName(root.Name) {
			checkRewrite(t, root)
		}
		if root, err := Parse(data, roomy); err == nil && isName(root.Name) {
			checkRewrite(t, root)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	doc := []byte(xml.Header + "<list>" +
		strings.Repeat("\n  <item id=\"7\" kind=\"notice\"><text>Stay indoors until the storm has passed.</text></item>", 40) + "</list>")
	b.Run("xmldoc", func(b *testing.B) {
		for b.Loop() {
			if _, err := Parse(doc, roomy); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("xml.Unmarshal", func(b *testing.B) {
		for b.Loop() {
			var list struct {
				Items []struct {
					ID   string `xml:"id,attr"`
					Kind string `xml:"kind,attr"`
					Text string `xml:"text"`
				} `xml:"item"`
			}
			if err := xml.Unmarshal(doc, &list); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func TestUnknownEncodingIsRefusedUnlessLossy(t *testing.T) {
	doc := []byte(declared("GBK", "<a>TV \xb5\xe7</a>"))
	if _, err := Parse(doc, len(doc)); err == nil || !strings.Contains(err.Error(), `"GBK"`) {
		t.Errorf("Parse: %v, want an error that names the encoding", err)
	}
	if root, err := ParseLossy(doc, len(doc)); err != nil || root.Text() != "TV \uFFFD\uFFFD" {
		t.Errorf("ParseLossy = %q, %v", root.Text(), err)
	}
}

func TestWrappedAttributeKeepsItsReferences(t *testing.T) {
	if got := mustParse(t, "<a b='1\r\n2&#10;3\t&#233;'/>").Attr("b"); got != "1 2\n3 é" {
		t.Errorf("value = %q", got)
	}
}

func TestISO2022IsNotTakenForASCII(t *testing.T) {
	const doc = "<a>\x1b$BHV\x1b(B</a>"
	if _, err := Parse([]byte(declared("ISO-2022-JP", doc)), 100); err == nil || !strings.Contains(err.Error(), "not supported") {
		t.Errorf("error = %v", err)
	}
	if got := mustParse(t, declared("latin1", "<a>é\x1b</a>")).Text(); got != "é" {
		t.Errorf("with a stray escape, text = %q", got)
	}
}
