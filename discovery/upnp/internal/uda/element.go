package uda

import (
	"strings"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Named returns the children of e with that name. If none is spelt exactly so,
// it returns those that differ only in letter case.
func Named(e *xmldoc.Element, name string) []*xmldoc.Element {
	if e == nil {
		return nil
	}
	var exact, folded []*xmldoc.Element
	for _, child := range e.Children {
		if child.Name == name {
			exact = append(exact, child)
		} else if strings.EqualFold(child.Name, name) {
			folded = append(folded, child)
		}
	}
	if exact != nil {
		return exact
	}
	return folded
}

// Child is [xmldoc.Element.Child], but falls back on any letter case.
func Child(e *xmldoc.Element, name string) *xmldoc.Element {
	if named := Named(e, name); named != nil {
		return e.Child(named[0].Name)
	}
	return nil
}

// Value returns the text of an argument or variable, with its padding. A value
// that a device sent as elements, without escaping it, is given as XML.
func Value(e *xmldoc.Element) string {
	if len(e.Children) == 0 {
		return e.RawText()
	}
	mixed := e.Text() != ""
	if mixed { // only writing e itself keeps its text and elements in order
		e = &xmldoc.Element{Children: []*xmldoc.Element{e}}
	}
	var value strings.Builder
	for _, child := range e.Unknown().Elements {
		xml := child.XML
		if mixed {
			_, xml, _ = strings.Cut(xml[:strings.LastIndexByte(xml, '<')], ">")
		}
		value.WriteString(xml)
	}
	return value.String()
}
