package xmldoc

import (
	"slices"
	"testing"
)

func TestAssumeNamespace(t *testing.T) {
	for doc, want := range map[string]string{
		`<a><b><c/></b></a>`:                 `<b xmlns="urn:s"><c/></b>`,
		`<a><b xmlns="urn:v"/></a>`:          `<b xmlns="urn:v"/>`,
		`<a xmlns="urn:s"><b xmlns=""/></a>`: `<b xmlns=""/>`,
	} {
		root := mustParse(t, doc)
		root.AssumeNamespace("urn:s")
		if got := root.Unknown().Elements[0].XML; got != want {
			t.Errorf("%s kept %s, want %s", doc, got, want)
		}
	}
}

func TestSetAsideVendors(t *testing.T) {
	root := mustParse(t, `<a xmlns="urn:s"><b>1</b><b xmlns="">2</b><p:b>3</p:b>`+
		`<b xmlns="tag:ATSC.org,2016:x">4</b><b xmlns="urn:v">5</b></a>`)
	root.SetAsideVendors()
	var read []string
	for b := range root.All("b") {
		read = append(read, b.Text())
	}
	if kept := root.Unknown("b").Elements; !slices.Equal(read, []string{"1", "2", "3", "4"}) || len(kept) != 1 || kept[0].Text != "5" {
		t.Errorf("read %q and kept %v", read, kept)
	}
}
