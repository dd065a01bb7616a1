package xmldoc

import (
	"encoding/xml"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func checkWritten(t *testing.T, w *Writer, want string) {
	t.Helper()
	if got, err := w.Bytes(); string(got) != want || err != nil {
		t.Errorf("wrote %s (%v)\n want %s", got, err, want)
	}
}

func TestWriterKeepsPrefixesAndQuotes(t *testing.T) {
	var w Writer
	w.Declaration()
	w.Start("s:Body", A("xmlns:s", "urn:s"), Opt("absent", ""), A("empty", ""), Opt("v", "\"'<&\n\t"))
	w.Leaf("text", "\"it's\" <&>\r\n")
	w.Leaf("none", "")
	w.End()
	checkWritten(t, &w, `<?xml version="1.0" encoding="UTF-8"?>`+"\n"+
		`<s:Body xmlns:s="urn:s" empty="" v="&quot;'&lt;&amp;&#10;&#9;">`+
		`<text>"it's" &lt;&amp;&gt;&#13;`+"\n"+`</text><none/></s:Body>`)
}

func TestWriterDropsForbiddenCharacters(t *testing.T) {
	var w Writer
	w.Leaf("a", "x\x00\x1b\uFFFF\xff", A("b", "\x01y"))
	checkWritten(t, &w, "<a b=\"y\">x\uFFFD</a>")
}

func TestWriterRefusesMalformedOutput(t *testing.T) {
	for want, write := range map[string]func(*Writer){
		"<a> is not closed":     func(w *Writer) { w.Start("a") },
		"no element is open":    func(w *Writer) { w.End() },
		`"a b" is not an XML`:   func(w *Writer) { w.Leaf("a b", "") },
		`"p:1" is not an XML`:   func(w *Writer) { w.Leaf("a", "", A("p:1", "")) },
		"the attribute b twice": func(w *Writer) { w.Leaf("a", "", A("b", "1"), A("b", "2")) },
		"line 1: </a> closes not": func(w *Writer) {
			w.Start("a")
			w.Extensions(Extensions{Elements: []Extension{{XML: "</a><b>"}}})
			w.End()
		},
	} {
		var w Writer
		write(&w)
		if doc, err := w.Bytes(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("wrote %q (%v), want the error %q", doc, err, want)
		}
	}
}

func TestUnknownIsTheSameHoweverSpelled(t *testing.T) {
	want := Extensions{
		Attrs: []xml.Attr{A("extra", "2"), {Name: xml.Name{Space: "urn:v", Local: "id"}, Value: "9"}},
		Elements: []Extension{{
			Name: xml.Name{Space: "urn:v", Local: "api"},
			XML:  `<api xmlns="urn:v" a="1" xmlns:ns1="urn:w" ns1:b="2"><url>x</url><name xmlns="urn:r"/></api>`,
		}},
	}
	for _, doc := range []string{
		`<r xmlns="urn:r" xmlns:v="urn:v" xmlns:w="urn:w" id="1" v:id="9" extra="2" xml:lang="en">` +
			`<name/><v:api a="1" w:b="2"><v:url>x</v:url><name/></v:api></r>`,
		"<p:r xmlns:p='urn:r' extra=' 2 ' q:id='9' xmlns:q='urn:v' id='1'>\r\n" +
			"<api xmlns='urn:v' xmlns:z='urn:w' z:b='2' a='1'>\r\n <url> x </url>\r\n <p:name></p:name>\r\n</api></p:r>",
	} {
		if diff := cmp.Diff(want, mustParse(t, doc).Unknown("id", "lang", "name")); diff != "" {
			t.Errorf("%s:\n%s", doc, diff)
		}
	}
}

func TestExtensionsAreWrittenBack(t *testing.T) {
	x := mustParse(t, `<r xml:lang="en" xmlns:v="urn:v" v:b="2"><p> one <b>two</b> three </p></r>`).Unknown()
	x.Elements = append(x.Elements, Extension{Name: xml.Name{Space: "urn:v", Local: "made"}, Text: "<"})
	var w Writer
	w.Start("r", A("xmlns", "urn:r"))
	w.Leaf("known", "k")
	w.Extensions(x)
	w.End()
	checkWritten(t, &w, `<r xmlns="urn:r" xml:lang="en" xmlns:ns1="urn:v" ns1:b="2"><known>k</known>`+
		`<p xmlns="">one <b>two</b> three</p><made xmlns="urn:v">&lt;</made></r>`)
}

func TestAnyTextSurvivesARoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", " ", "\t", "\r", "\n", "<", ">", "&", `"`, "'", "]]>", "&#1;", "&amp;", "<![CDATA[", "é", "📺"}
	for range 1000 {
		var text string
		for range random.IntN(10) {
			text += pieces[random.IntN(len(pieces))]
		}
		var w Writer
		w.Leaf("a", text, A("b", text))
		root := mustParse(t, string(w.out))
		if root.RawText() != text || root.Attrs[0].Value != text {
			t.Fatalf("%q came back as text %q and attribute %q", text, root.RawText(), root.Attrs[0].Value)
		}
		checkRewrite(t, root)
	}
}
