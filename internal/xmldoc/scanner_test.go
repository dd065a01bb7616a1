package xmldoc

import (
	"encoding/xml"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

func TestScannerReadsTagsAsTheDecoderDoes(t *testing.T) {
	parts := []string{" ", " ", " a", " b=", "a", "é", "×", "x:", ":", "1", ".", "-", "=", `"`, "'", `="v"`, `='&amp;'`,
		"\n", "\r\n", "\t", "&", "&#10;", "&nbsp;", "]]>", "<", "/", ">"}
	random, read := rand.New(rand.NewPCG(1, 2)), 0
	for range 100_000 {
		var b strings.Builder
		for range random.IntN(9) {
			b.WriteString(parts[random.IntN(len(parts))])
		}
		text := []string{"<", "<e", "<e "}[random.IntN(3)] + b.String() + ">"
		decoder := xml.NewDecoder(strings.NewReader(lineBreaksToSpaces.Replace(text)))
		decoder.Strict, decoder.Entity = false, xml.HTMLEntity
		token, _ := decoder.RawToken()
		want, sound := token.(xml.StartElement)
		s := scanner{rest: cursor(text)}
		got, empty, err := s.startTag()
		ok := err == nil
		if ok != sound || ok && !reflect.DeepEqual(got, want) {
			t.Fatalf("%q: got %v, %t; want %v, %t", text, got, ok, want, sound)
		}
		if !ok {
			continue
		}
		read++
		if closed := strings.HasSuffix(strings.TrimSuffix(text, string(s.rest)), "/>"); closed != empty {
			t.Fatalf("%q: empty is %t", text, empty)
		}
	}
	if read < 10_000 {
		t.Errorf("only %d tags were sound", read)
	}
}

func TestContentIsReadAsTheDecoderReadsIt(t *testing.T) {
	parts := []string{"x", "é", "\r", "\n", "&", "#", ";", "amp", "&#x41;", "&#66", "&eacute;", "&apos;", "]]>", "]", ">", "-", "'",
		"<![CDATA[", "<!--", "-->", "<?p ", "?>", "<!D ", "<!D '>' <!E>>"}
	random, read := rand.New(rand.NewPCG(3, 4)), 0
	for range 50_000 {
		var b strings.Builder
		for range random.IntN(7) {
			b.WriteString(parts[random.IntN(len(parts))])
		}
		doc := "<a>" + b.String() + "</a>"
		decoder := xml.NewDecoder(strings.NewReader(doc))
		decoder.Strict, decoder.Entity = false, xml.HTMLEntity
		var want string
		wantErr := decoder.Decode(&want)
		got, err := ParseDocument([]byte(doc), len(doc))
		if (err == nil) != (wantErr == nil) || err == nil && got.Root.RawText() != want {
			t.Fatalf("%q: got %q, %v; want %q, %v", doc, got.Root.RawText(), err, want, wantErr)
		}
		if err != nil {
			continue
		}
		read++
		if err := xml.Unmarshal([]byte(got.XML), &want); err != nil {
			t.Fatalf("%q is passed on as %q: %v", doc, got.XML, err)
		}
	}
	if read < 10_000 {
		t.Errorf("only %d documents were sound", read)
	}
}
