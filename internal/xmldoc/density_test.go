package xmldoc

import (
	"errors"
	"strings"
	"testing"
)

func TestDensityLimits(t *testing.T) {
	attributes := func(each string) func(int) string {
		return func(n int) string { return "<a " + strings.Repeat(each, n) + "/>" }
	}
	for name, c := range map[string]struct {
		limit int
		doc   func(int) string
	}{
		"elements":          {maxElements, func(n int) string { return "<?x?><a>some words" + strings.Repeat("<b></b>", n-1) + "</a>" }},
		"quoted attributes": {maxAttributes, attributes(`b="c'> d"`)},
		"bare attributes":   {maxAttributes, attributes("b ")},
	} {
		if _, err := Parse([]byte(c.doc(c.limit)), 8<<20); err != nil {
			t.Errorf("%s at the limit: %v", name, err)
		}
		past := []byte(c.doc(c.limit + 1))
		var err error
		allocations := testing.AllocsPerRun(1, func() { _, err = Parse(past, 8<<20) })
		if !errors.Is(err, ErrTooLarge) || allocations > 100 {
			t.Errorf("%s past the limit: %v, after %v allocations", name, err, allocations)
		}
	}
}

func TestWriterRefusesWhatIsTooDenseToRead(t *testing.T) {
	for elements, want := range map[int]error{maxElements: nil, maxElements + 1: ErrTooLarge} {
		var w Writer
		w.Start("a")
		for range elements - 1 {
			w.Leaf("b", "")
		}
		w.End()
		if _, err := w.Bytes(); !errors.Is(err, want) {
			t.Errorf("%d elements: got %v, want %v", elements, err, want)
		}
	}
}
