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
		decoder := newDecoder(strings.NewReader(lineBreaksToSpaces.Replace(text)))
		token, _ := decoder.RawToken()
		want, sound := token.(xml.StartElement)
		s := scanner{rest: cursor(text)}
		got, empty, ok := s.startTag()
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
