package tpt

import (
	"strings"
	"testing"
)

func withCapabilities(element string) string {
	return `<TPT xmlns="` + namespace + `" xmlns:n="urn:nrt" xmlns:unused="urn:u" id="tv.example/a" tptVersion="1">` + element +
		`<TDO appID="1"><URL>a</URL>` + element + `<Event eventID="1" action="exec"/></TDO></TPT>`
}

func TestCapabilitiesAreKeptVerbatim(t *testing.T) {
	const spaced = "<Capabilities z='1' a=\" 2 \">\r\n\t<Code> 21 &#38; </Code><!-- or --><![CDATA[<é>]]><Or></Or></Capabilities >"
	for _, c := range []struct{ name, element, want string }{
		{"as written", spaced, spaced},
		{"empty", `<Capabilities />`, `<Capabilities />`},
		{"nested", `<Capabilities><Capabilities/> </Capabilities>`, `<Capabilities><Capabilities/> </Capabilities>`},
		{"its own prefix", `<n:Capabilities xmlns:n='urn:own'/>`, `<n:Capabilities xmlns:n='urn:own'/>`},
		{"the table's prefix", `<n:Capabilities><n:Code/></n:Capabilities>`, `<n:Capabilities xmlns:n="urn:nrt"><n:Code/></n:Capabilities>`},
		{"a prefix in a value", `<Capabilities type="n:set"/>`, `<Capabilities xmlns:n="urn:nrt" type="n:set"/>`},
		{"ill-formed", `<Capabilities a=1>x & y</Capabilities>`, `<Capabilities xmlns="` + namespace + `" a="1">x &amp; y</Capabilities>`},
	} {
		t.Run(c.name, func(t *testing.T) {
			doc := withCapabilities(c.element)
			table := parsed(t, Parse, doc)
			bundle, err := ParseBundle("", []byte("--b\r\n\r\n"+doc+"\r\n--b--\r\n"))
			if err != nil {
				t.Fatal(err)
			}
			written, err := table.Marshal()
			if err != nil {
				t.Fatal(err)
			}
			for _, got := range []*TPT{table, bundle.TPT, parsed(t, Parse, string(written))} {
				wantSame(t, c.want, string(got.Capabilities))
				wantSame(t, c.want, string(got.Apps[0].Capabilities))
			}
		})
	}
}

func TestCapabilitiesBorrowFewDeclarations(t *testing.T) {
	doc := strings.Replace(withCapabilities(`<Capabilities>n:</Capabilities>`), "urn:nrt", "urn:"+strings.Repeat("n", 1000), 1)
	wantSame(t, `<Capabilities xmlns="`+namespace+`">n:</Capabilities>`, string(parsed(t, Parse, doc).Capabilities))
}

func TestMergeComparesCapabilitiesByMeaning(t *testing.T) {
	first := parsed(t, Parse, withCapabilities(`<Capabilities a="1" b="2"><Code>1</Code></Capabilities>`))
	second := parsed(t, Parse, withCapabilities(`<Capabilities b='2' a='1'> <Code>1</Code> </Capabilities>`))
	m, err := Merge(MergeConfig{ID: "tv.example/all"}, Segment{TPT: first}, Segment{TPT: second})
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, first.Capabilities, m.TPT.Capabilities)
}
