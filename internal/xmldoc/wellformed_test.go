package xmldoc

import "testing"

func TestParseDocumentKeepsOnlySoundText(t *testing.T) {
	for doc, sound := range map[string]bool{
		"\r\n<r a='&lt;'><!--c--></r>\n":            true,
		`<?xml version="1.0"?><p:r xmlns:p="u:p"/>`: true,
		` <?xml version="1.0"?><r/>`:                false,
		`<?xml version="2"?><r/>`:                   false,
		`<r a/>`:                                    false,
		`<r a=b/>`:                                  false,
		`<r a="1" a="2"/>`:                          false,
		`<r xmlns="u:a" xmlns="u:b"/>`:              false,
		`<p:r/>`:                                    false,
		`<p:r xmlns:p="u:p"></r>`:                   false,
		`<r>&nbsp;</r>`:                             false,
		`<r>&#1;</r>`:                               false,
		`<r/>x`:                                     false,
	} {
		d, err := ParseDocument([]byte(doc), len(doc))
		if err != nil || d.Followed || (d.XML == doc) != sound {
			t.Errorf("%q gave %q, followed = %v, %v", doc, d.XML, d.Followed, err)
		}
	}
}
