package main

import (
	"encoding/binary"
	"strings"
	"testing"
)

func TestTriggerTablesAreRecognised(t *testing.T) {
	for _, c := range []struct{ input, want, warning string }{
		{`<TPT id="tv.example/a" tptVersion="3"><TDO appID="1" appName="Télé"/></TPT>`, `"appName": "Télé"`, "TDO 1: has no URL"},
		{`<AMT segmentId="tv.example/a"/>`, `"segmentId": "tv.example/a"`, "has no Activation"},
		{`<UrlList><UrsUrl>http://tv.example/u</UrsUrl><TptUrl/></UrlList>`, `"ursUrl": "http://tv.example/u"`, "TptUrl is empty"},
	} {
		for _, input := range []string{c.input, wide(binary.LittleEndian, "\uFEFF"+c.input)} {
			got, warnings, err := inspect(t, input)
			if err != nil || !strings.Contains(got, c.want) || !strings.Contains(warnings, c.warning) {
				t.Errorf("%q gave %s, %q, %v", input, got, warnings, err)
			}
		}
	}
	if _, _, err := inspect(t, `<TPT majorProtocolVersion="2"/>`); err == nil || !strings.Contains(err.Error(), "major") {
		t.Errorf("a later major version gave %v", err)
	}
}
