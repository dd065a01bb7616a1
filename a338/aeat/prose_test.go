package aeat_test

import (
	"testing"

	"github.com/secondscreen/secondscreen/a338/aeat"
)

func TestWordsInsideMarkupAreKept(t *testing.T) {
	for _, tc := range []struct {
		xml, want  string
		extensions int
	}{
		{`Do <b>not</b> drink`, "Do not drink", 0},
		{`<p xmlns="http://www.w3.org/1999/xhtml">Do <b><i>not</i></b> drink</p>`, "Do not drink", 0},
		{`Leave<br/>now`, "Leave\nnow", 0},
		{`Leave <b>now<v:code xmlns:v="urn:vendor">42</v:code></b>`, "Leave now", 1},
	} {
		table, err := aeat.Parse([]byte(`<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">
			<AEA aeaId="1" issuer="WXYZ" audience="public" aeaType="alert" priority="3">
			<Header effective="2026-01-01T00:00:00Z" expires="2026-01-02T00:00:00Z"/>
			<AEAText xml:lang="en">` + tc.xml + `</AEAText></AEA></AEAT>`))
		for range 2 { // as broadcast, and as written again
			if err != nil {
				t.Fatal(err)
			}
			if got := table.Alerts[0].Text[0]; got.Value != tc.want || len(got.Extensions.Elements) != tc.extensions {
				t.Errorf("%s: got %+v, want %q", tc.xml, got, tc.want)
			}
			var written []byte
			if written, err = table.Marshal(); err == nil {
				table, err = aeat.Parse(written)
			}
		}
	}
}
