package main

import (
	"strings"
	"testing"
)

func TestPDIIsRecognised(t *testing.T) {
	const table = `<PDITable pdiTableId="urn:t" pdiTableVersion="1"><QAA id="urn:q"/></PDITable>`
	block := packed(table)
	section := func(last byte) string {
		return string([]byte{0xEC, 0x70, byte(len(block) + 7), 0x10, 7, 0xC1, 0, last, 0, 0}) + block
	}
	for _, c := range []struct{ input, want, warning string }{
		{table, `"kind": "QAA"`, "time is missing"},
		{"\xDF\x70\x01x" + section(0), `"sequence": 7`, "time is missing"},
		{`<QBAD><QBA id="urn:q"><A answer="1"/></QBA></QBAD>`, `"bool": true`, "QText is missing"},
	} {
		got, warnings, err := inspect(t, c.input)
		if err != nil || !strings.Contains(got, c.want) || !strings.Contains(warnings, c.warning) {
			t.Errorf("%q gave %s, %q (%v)", c.input, got, warnings, err)
		}
	}
	if _, _, err := inspect(t, section(1)); err == nil || !strings.Contains(err.Error(), "missing from 1") {
		t.Errorf("half a table gave %v", err)
	}
}
