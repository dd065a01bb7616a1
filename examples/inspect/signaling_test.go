package main

import (
	"strings"
	"testing"
)

func TestSignalingIsRecognised(t *testing.T) {
	const section = "\x3B\x9A\xCA\x00\xC8\xF0\x01a"
	for _, c := range []struct{ input, want, warning string }{
		{"Duration=90\n" + section, `"effective": "2011-09-14T01:46:40Z"`, ""},
		{"Duration=90\n" + section + section, `"data": "yPABYQ=="`, "duplicate"},
		{"\x8F\x09\xF1\x07\x64\x83\xFANews", `"name": "News"`, ""},
	} {
		got, warnings, err := inspect(t, c.input)
		if err != nil || !strings.Contains(got, c.want) || !strings.Contains(warnings, c.warning) {
			t.Errorf("%q gave %s, %q (%v)", c.input, got, warnings, err)
		}
	}
	if _, _, err := inspect(t, "Duration=90\n"+section[:6]); err == nil || !strings.Contains(err.Error(), "section 1") {
		t.Errorf("a cut response gave %v", err)
	}
}
