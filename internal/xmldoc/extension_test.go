package xmldoc

import (
	"encoding/xml"
	"slices"
	"testing"
)

func TestUnknownLeavesLookupsAndEarlierResultsAlone(t *testing.T) {
	e, err := Parse([]byte(`<r z="1" id="2" a="3" id="4"/>`), 99)
	if err != nil {
		t.Fatal(err)
	}
	first, second := e.Unknown("id").Attrs, e.Unknown("z").Attrs
	if !slices.Equal(first, []xml.Attr{A("a", "3"), A("z", "1")}) || !slices.Equal(second, []xml.Attr{A("a", "3"), A("id", "2")}) {
		t.Errorf("unknown attributes = %v, then %v", first, second)
	}
	if got := e.Attr("z") + e.Attr("id") + e.Attr("a"); got != "123" {
		t.Errorf("values = %q, want 123", got)
	}
}
