package main

import (
	"os"
	"strings"
	"testing"
)

func TestLinkFormats(t *testing.T) {
	for name, want := range map[string]string{
		"link.xml":     `"title": "Crème brûlée"`,
		"download.xml": `"expiration": "2027-03-01T17:00:00Z"`,
		"quiz.wgt":     `"start": "index.html"`,
	} {
		data, err := os.ReadFile("../../a105/links/testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		if out, warnings, err := inspect(t, string(data)); err != nil || warnings != "" || !strings.Contains(out, want) {
			t.Errorf("%s: %v, %s\n%s", name, err, warnings, out)
		}
	}
}
