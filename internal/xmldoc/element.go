package xmldoc

import (
	"encoding/xml"
	"iter"
	"strings"
)

// xmlNamespace is what the prefix "xml" always stands for.
const xmlNamespace = "http://www.w3.org/XML/1998/namespace"

// An Element is one element of a document. Its methods match by local name,
// since devices omit and misspell namespaces, and treat a nil Element as empty,
// so that lookups can be chained.
type Element struct {
	Space    string     // the namespace; the prefix itself if it was never declared
	Name     string     // the local name
	Attrs    []xml.Attr // without the namespace declarations
	Children []*Element
	Line     int // of the start tag, from 1

	text    string // the character data directly inside
	offset  int32  // how much of the parent's text precedes this element
	vendors bool   // see SetAsideVendors
	shared  bool   // Attrs is part of what Unknown has returned
}

// Child returns the first child with that name, or nil. One in e's own
// namespace wins over a vendor's namesake.
func (e *Element) Child(name string) *Element {
	var foreign *Element
	for child := range e.All(name) {
		if child.Space == e.Space {
			return child
		}
		if foreign == nil {
			foreign = child
		}
	}
	return foreign
}

// All yields the children with that name, in order.
func (e *Element) All(name string) iter.Seq[*Element] {
	return func(yield func(*Element) bool) {
		if e == nil {
			return
		}
		for _, child := range e.Children {
			if child.Name == name && !child.vendors && !yield(child) {
				return
			}
		}
	}
}

// Count returns how many children [Element.All] yields. Reserving room for them
// spares a long list the garbage of growing.
func (e *Element) Count(name string) int {
	if e == nil {
		return 0
	}
	return e.count(func(child *Element) bool { return child.Name == name && !child.vendors })
}

func (e *Element) count(match func(*Element) bool) (n int) {
	for _, child := range e.Children {
		if match(child) {
			n++
		}
	}
	return n
}

// RawText returns the character data directly inside e, with its padding.
func (e *Element) RawText() string {
	if e == nil {
		return ""
	}
	return e.text
}

// Text returns the character data directly inside e, trimmed.
func (e *Element) Text() string { return strings.TrimSpace(e.RawText()) }

// ChildText returns the trimmed text of [Element.Child].
func (e *Element) ChildText(name string) string { return e.Child(name).Text() }

// Attr returns an attribute's trimmed value, or "" if it is absent.
func (e *Element) Attr(name string) string {
	value, _ := e.LookupAttr(name)
	return value
}

// LookupAttr returns an attribute's trimmed value and whether it is present.
// One without a prefix wins over a vendor's namesake.
func (e *Element) LookupAttr(name string) (string, bool) {
	i := e.attrIndex(name)
	if i < 0 {
		return "", false
	}
	return strings.TrimSpace(e.Attrs[i].Value), true
}

func (e *Element) attrIndex(name string) int {
	foreign := -1
	if e == nil {
		return foreign
	}
	for i, attr := range e.Attrs {
		switch {
		case attr.Name.Local != name:
		case attr.Name.Space == "":
			return i
		case foreign < 0:
			foreign = i
		}
	}
	return foreign
}

// Lang returns e's own language tag, written as xml:lang or as lang.
func (e *Element) Lang() string { return e.Attr("lang") }
