package tpt_test

import (
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/tpt"
)

func TestMultipartTableIsParsedOnce(t *testing.T) {
	table := `<TPT id="tv.example/a" tptVersion="0"><TDO appID="1">` + strings.Repeat(`<Event eventID="1" action="exec"/>`, 200) + `</TDO></TPT>`
	allocations := func(body string) float64 {
		return testing.AllocsPerRun(5, func() {
			if _, err := tpt.ParseBundle("", []byte(body)); err != nil {
				t.Fatal(err)
			}
		})
	}
	alone, inPart := allocations(table), allocations(multipartOf(xmlHeader+table))
	if inPart > 1.25*alone {
		t.Errorf("%v allocations in a part, and %v alone", inPart, alone)
	}
}
