package cd

import (
	"fmt"
	"testing"
)

var contentRanges = map[string]string{
	"bytes 5-9/10":  "5 of 10",
	"Bytes=5-10/10": "5 of 10",
	"bytes 5-9/*":   "5 of -1",
	"bytes 5-9":     "5 of -1",
	"bytes 5000000000-5000000001/9223372036854775807": "5000000000 of 9223372036854775807",

	"":                              "",
	"bytes */10":                    "",
	"items 5-9/10":                  "",
	"bytes -5-9/10":                 "",
	"bytes 9-5/10":                  "",
	"bytes 5-11/10":                 "",
	"bytes 5-5/5":                   "",
	"bytes 5-9/-1":                  "",
	"bytes 5-9/ten":                 "",
	"bytes 5-9/9223372036854775808": "",
}

func TestContentRange(t *testing.T) {
	for field, want := range contentRanges {
		var got string
		if first, size, ok := parseContentRange(field); ok {
			got = fmt.Sprint(first, " of ", size)
		}
		if got != want {
			t.Errorf("%q gave %q, want %q", field, got, want)
		}
	}
}

func FuzzContentRange(f *testing.F) {
	for field := range contentRanges {
		f.Add(field)
	}
	f.Fuzz(func(t *testing.T, field string) {
		if first, size, ok := parseContentRange(field); ok && (first < 0 || size != -1 && first >= size) {
			t.Errorf("%q begins at %d of %d", field, first, size)
		}
	})
}
