package main

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode/utf32"
)

// word is in every sample. Their times are all the midnight before 2 January.
const word = "Télé"

// samples returns a document of each XML format, by name.
func samples(t *testing.T) map[string]string {
	t.Helper()
	names, _ := filepath.Glob("testdata/*.xml")
	docs := map[string]string{}
	for _, name := range names {
		data, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		docs[strings.TrimSuffix(filepath.Base(name), ".xml")] = strings.ReplaceAll(string(data), "\r\n", "\n")
	}
	return docs
}

// edit takes pairs of a pattern and its replacement.
func edit(pairs ...string) func(string) string {
	pattern, rest := regexp.MustCompile(pairs[0]), func(doc string) string { return doc }
	if len(pairs) > 2 {
		rest = edit(pairs[2:]...)
	}
	return func(doc string) string { return rest(pattern.ReplaceAllString(doc, pairs[1])) }
}

func declare(label, doc string) string { return strings.Replace(doc, "UTF-8", label, 1) }

func encode(e encoding.Encoding, doc string) string {
	saved, err := e.NewEncoder().String(doc)
	if err != nil {
		panic(err)
	}
	return saved
}

const midnight = `-02T00:00:00Z`

// spellings are ways to save a document that leave its meaning alone.
var spellings = map[string]func(string) string{
	"BOM":                  edit(`^`, "\uFEFF"),
	"UTF-16LE":             func(doc string) string { return wide(binary.LittleEndian, "\uFEFF"+declare("UTF-16", doc)) },
	"UTF-16BE":             func(doc string) string { return wide(binary.BigEndian, "\uFEFF"+declare("UTF-16", doc)) },
	"UTF-16, said to be 8": func(doc string) string { return wide(binary.LittleEndian, "\uFEFF"+doc) },
	"UTF-16 without a BOM": func(doc string) string { return wide(binary.LittleEndian, doc) },
	"UTF-32":               func(doc string) string { return encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), doc) },
	"Latin-1":              func(doc string) string { return encode(charmap.ISO8859_1, declare("ISO-8859-1", doc)) },
	"references":           edit(`é`, "&#xE9;"),
	"no declaration":       edit(`^<\?.*\n`, ""),
	"a blank first line":   edit(`^`, "\n"),
	"a comment":            edit(`\?>`, "?><!-- was <html> -->"),
	"CRLF":                 edit(`\n`, "\r\n"),
	"CR":                   edit(`\n`, "\r"),
	"one line":             edit(`\n *`, ""),
	"apostrophes":          edit(`"`, "'"),
	"CDATA":                edit(`>([^<\s][^<]*)</`, "><![CDATA[$1]]></"),
	"a prefix":             edit(`<(/?)(\w)`, "<${1}p:$2", `xmlns=`, "xmlns:p="),
	"no namespace":         edit(`(\?>\n<\w+) xmlns="[^"]*"`, "$1"),
	"padded attributes":    edit(`="([^"]*)"`, `=" $1 "`, `^<\?.*`, `<?xml version="1.0"?>`),
	"padded text":          edit(`>([^<\s][^<]*)</`, ">\r\n\t $1 \r\n</"),
	"wrapped attributes":   edit(`é quiz`, "&#233;\r\nquiz", `"7 8"`, "\"7\n\t8\""),
	"wrapped base64":       edit(`(Um91bmQg)(\w{8})`, "$1\r\n    $2\n\t"),
	"unpadded base64":      edit(`==<`, "<"),
	"1 and 0":              edit(`\btrue\b`, "1", `\bfalse\b`, "0"),
	"True and FALSE":       edit(`\btrue\b`, "True", `\bfalse\b`, "FALSE"),
	"leading zeros":        edit(`(ID|Num|Version|priority|width|Time)="(\d|\d{4})"`, `$1="0$2"`),
	"a zero offset":        edit(midnight, "-02T00:00:00+00:00"),
	"a western offset":     edit(midnight, "-01T19:00:00-05:00"),
	"an eastern offset":    edit(midnight, "-02T05:30:00+05:30"),
	"a fraction":           edit(midnight, "-02T00:00:00.0000000Z"),
	"no zone":              edit(midnight, "-02T00:00:00"),
	"hour 24":              edit(midnight, "-01T24:00:00Z"),
	"a typed time":         edit(midnight, "-02 00:00 UTC"),
	"a long duration":      edit(`PT30M`, "P0Y0M0DT0H0M1800.0S"),
}

// withoutCapabilities empties the one value that is kept as it was spelt.
var withoutCapabilities = edit(`("capabilities": )"<.*>"`, `$1""`)

// sameResult requires of saved the JSON and the warnings that plain gives.
func sameResult(t *testing.T, name, plain, saved string) {
	t.Helper()
	want, wantWarnings, err := inspect(t, plain)
	if err != nil {
		t.Fatalf("%s, as it was: %v", name, err)
	}
	got, warnings, err := inspect(t, saved)
	if diff := cmp.Diff(withoutCapabilities(want)+wantWarnings, withoutCapabilities(got)+warnings); diff != "" || err != nil {
		t.Errorf("%s: error %v, and (-plain +saved):\n%s", name, err, diff)
	}
}

func TestEveryXMLFormatHasASample(t *testing.T) {
	notXML := regexp.MustCompile(`MCC|widget|response|summary|sections|unit|Low Level|multipart|SSDP|descriptors`)
	var files []file
	for name, doc := range samples(t) {
		files = append(files, file{data: []byte(doc), text: []byte(doc), root: rootName([]byte(doc))})
		if out, _, err := inspect(t, doc); !strings.Contains(out, word) {
			t.Errorf("%s gave %s (%v), want %s in it", name, out, err, word)
		}
	}
	for _, f := range formats {
		if !notXML.MatchString(f.name) && !slices.ContainsFunc(files, f.matches) {
			t.Errorf("testdata has no %s", f.name)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	docs := samples(t)
	for way, respell := range spellings {
		t.Run(way, func(t *testing.T) {
			changed := false
			for name, doc := range docs {
				if saved := respell(doc); saved != doc {
					changed = true
					sameResult(t, name, doc, saved)
				}
			}
			if !changed {
				t.Error("no sample has anything to respell")
			}
		})
	}
}

func TestCarriedDocumentsAsPeopleSaveThem(t *testing.T) {
	docs := samples(t)
	for name, carry := range map[string]func(string) string{
		"aeat":    func(doc string) string { return "\x04\x07\x00\x01" + packed(doc) },
		"osn":     func(doc string) string { return "\x05\x07\x00\x01" + packed(doc) },
		"content": packed,
		"service": func(doc string) string {
			return "\x00\x00\x00\x00\x00\x00\x00\x00\x01" + "\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x00" + "\x00\x01" + doc
		},
		"tpt": func(doc string) string {
			block := packed(doc)
			size := len(block) + 7
			return string([]byte{0xEB, 0x70 | byte(size>>8), byte(size), 0x10, 7, 0xC1, 0, 0, 0, 0}) + block
		},
		"amt": func(doc string) string {
			return "--b\r\n\r\n" + docs["tpt"] + "\r\n--b\r\n\r\n" + doc + "\r\n--b--\r\n"
		},
	} {
		for way, respell := range spellings {
			sameResult(t, name+" with "+way, carry(docs[name]), carry(respell(docs[name])))
		}
	}
}

func TestMessagesWithAnyLineEnds(t *testing.T) {
	docs := samples(t)
	message := "preamble\n--b\n\n" + docs["tpt"] + "--b\nContent-Type: text/xml\n\n" + docs["amt"] + "--b--\n"
	for way, respell := range map[string]func(string) string{
		"CRLF":  spellings["CRLF"],
		"CR":    spellings["CR"],
		"mixed": edit(`\n(.*\n)`, "\r\n$1"),
	} {
		sameResult(t, "multipart with "+way, message, respell(message))
		sameResult(t, "SSDP with "+way, notify, respell(notify))
	}
}

func TestLegacyCodePages(t *testing.T) {
	docs := samples(t)
	for label, c := range map[string]struct {
		page encoding.Encoding
		text string
	}{
		"windows-1252": {charmap.Windows1252, "Œuvre€"},
		"windows-1250": {charmap.Windows1250, "Łódź"},
		"windows-1251": {charmap.Windows1251, "Новости"},
		"windows-1255": {charmap.Windows1255, "חדשות"},
		"KOI8-R":       {charmap.KOI8R, "Новости"},
		"IBM850":       {charmap.CodePage850, word},
		"HZ-GB-2312":   {simplifiedchinese.HZGB2312, "电视"},
		"macintosh":    {charmap.Macintosh, word},
		"GBK":          {simplifiedchinese.GBK, "电视"},
		"GB2312":       {simplifiedchinese.GBK, "电视"},
		"Big5":         {traditionalchinese.Big5, "電視"},
		"Shift_JIS":    {japanese.ShiftJIS, "番組表"}, // whose last byte is a backslash
		"ISO-2022-JP":  {japanese.ISO2022JP, "実況"}, // which has "<" among its bytes
		"EUC-KR":       {korean.EUCKR, "텔레비전"},
		"CP949":        {korean.EUCKR, "텔레비전"},
	} {
		for name, doc := range docs {
			doc = strings.ReplaceAll(doc, word, c.text)
			sameResult(t, name+" in "+label, doc, encode(c.page, declare(label, doc)))
		}
	}
}

func TestAmbiguousFormsNameTheCause(t *testing.T) {
	docs := samples(t)
	link := docs["link"]
	dated := func(date string) string { return strings.Replace(link, "2030-01"+midnight, date, 1) }
	for _, c := range []struct {
		input, want string
		read        bool
	}{
		{encode(charmap.Windows1252, link), "line 2 is not UTF-8, and was read as Windows-1252", true},
		{encode(charmap.Windows1252, notify), "line 7 is not UTF-8", true},
		{declare("GBK", link), "declares GBK but is valid UTF-8", true},
		{declare("EUC-TW", strings.Replace(link, word, "\xb5\xe7", 1)), `encoding "EUC-TW" is not supported`, false},
		{dated("01/02/2030 00:00"), "the order of day and month is ambiguous", false},
		{dated("1.2.2030"), "the order of day and month is ambiguous", false},
		{dated("2030-01-02"), "the time of day is missing", false},
		{dated("2030-01-02 00:00 CST"), "a zone's name is ambiguous", false},
	} {
		out, message, err := inspect(t, c.input)
		if err != nil {
			message = err.Error()
		}
		if !strings.Contains(message, c.want) || strings.Contains(out, word) != c.read {
			t.Errorf("%q gave %s and %q, want %q", c.input, out, message, c.want)
		}
	}
}

func TestSoundEncodingGetsNoWarning(t *testing.T) {
	content := samples(t)["content"]
	for _, input := range []string{
		strings.Replace(content, word, "\uFFFD", 1),
		strings.Replace(content, word, "&#xFFFD;", 1),
		strings.Replace(content, word, `\ufffd`, 1),
		content + "\xff\xff",
		packed(declare("GBK", strings.Replace(content, word, "\xb5\xe7", 1))),
	} {
		if _, warnings, err := inspect(t, input); err != nil || strings.Contains(warnings, "UTF-8") {
			t.Errorf("%q warned %q (%v)", input, warnings, err)
		}
	}
}

func TestAVendorsNamesakeIsAnExtension(t *testing.T) {
	docs := samples(t)
	for name, c := range map[string]struct{ before, element, misread string }{
		"aeat":  {"</AEA>", "Media", `"media"`},
		"usage": {"</CDM>", "NRTService", `"nrtServices"`},
		"link":  {"</LinkMetadata>", "Icon", `"source": ""`},
	} {
		out, _, err := inspect(t, strings.Replace(docs[name], c.before, `<v:`+c.element+` xmlns:v="urn:v"/>`+c.before, 1))
		if err != nil || strings.Contains(out, c.misread) || !strings.Contains(out, "<"+c.element+` xmlns=\"urn:v\"/>`) {
			t.Errorf("%s gave %s (%v)", name, out, err)
		}
	}
}
