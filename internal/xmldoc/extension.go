package xmldoc

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Extensions holds the attributes and child elements that a format does not
// define, so that they can be read and are written back.
type Extensions struct {
	Attrs    []xml.Attr  `json:"attrs,omitempty"`    // sorted by namespace and name
	Elements []Extension `json:"elements,omitempty"` // in the document's order
}

// An Extension is an element that a format does not define.
type Extension struct {
	Name xml.Name `json:"name"`
	// Text is the trimmed text directly inside the element.
	Text string `json:"text,omitempty"`
	// XML is the whole element. It declares its own namespaces, and is the same
	// whatever prefixes, attribute order, padding and indentation the document
	// had. If it is empty, the element is written from Name and Text.
	XML string `json:"xml,omitempty"`
}

// Unknown returns e's attributes and children other than those with the given
// local names. It leaves out any whose names could not be written again.
func (e *Element) Unknown(knownNames ...string) Extensions {
	var x Extensions
	if e == nil {
		return x
	}
	read := make([]int, 0, 16)
	for _, name := range knownNames {
		read = append(read, e.attrIndex(name))
	}
	x.Attrs = canonicalAttrs(e.Attrs, func(i int, name xml.Name) bool {
		repeated := name.Space == "" && slices.Contains(knownNames, name.Local)
		return !repeated && !slices.Contains(read, i)
	})
	unknown := func(child *Element) bool {
		return isName(child.Name) && (child.vendors || !slices.Contains(knownNames, child.Name))
	}
	x.Elements = slices.Grow(x.Elements, e.count(unknown))
	var w Writer
	for _, child := range e.Children {
		if unknown(child) {
			w.out = w.out[:0]
			w.canonical(child, nil)
			name := xml.Name{Space: child.Space, Local: child.Name}
			x.Elements = append(x.Elements, Extension{Name: name, Text: child.Text(), XML: string(w.out)})
		}
	}
	return x
}

// canonicalAttrs returns the attributes to keep, trimmed, sorted and without
// repeats.
func canonicalAttrs(attrs []xml.Attr, keep func(i int, name xml.Name) bool) []xml.Attr {
	var out []xml.Attr
	for i, attr := range attrs {
		if keep(i, attr.Name) && isName(attr.Name.Local) && attr.Name != (xml.Name{Local: "xmlns"}) {
			if out == nil {
				out = make([]xml.Attr, 0, len(attrs)-i)
			}
			out = append(out, xml.Attr{Name: attr.Name, Value: strings.TrimSpace(attr.Value)})
		}
	}
	slices.SortStableFunc(out, func(a, b xml.Attr) int {
		return cmp.Or(cmp.Compare(a.Name.Space, b.Name.Space), cmp.Compare(a.Name.Local, b.Name.Local))
	})
	return slices.CompactFunc(out, func(a, b xml.Attr) bool { return a.Name == b.Name })
}

// canonical writes e in the form of [Extension.XML].
func (w *Writer) canonical(e, parent *Element) {
	w.Start(e.Name)
	if parent == nil || parent.Space != e.Space {
		w.addAttrs([]xml.Attr{A("xmlns", e.Space)}, nil)
	}
	w.addAttrs(canonicalAttrs(e.Attrs, func(int, xml.Name) bool { return true }), nil)
	// Only the space between the first and the last text is content.
	text := e.Text()
	lead, written := strings.Index(e.text, text), 0
	for _, child := range e.Children {
		upTo := min(max(child.offset-lead, 0), len(text))
		w.Text(text[written:upTo])
		written = upTo
		if isName(child.Name) {
			w.canonical(child, e)
		}
	}
	w.Text(text[written:])
	w.End()
}

// Extensions adds x to the open element: the attributes to its start tag, and
// the elements after what has been written so far.
func (w *Writer) Extensions(x Extensions) {
	w.addCheckedAttrs(x.Attrs)
	for _, ext := range x.Elements {
		if ext.XML == "" {
			w.canonical(&Element{Space: ext.Name.Space, Name: ext.Name.Local, text: ext.Text}, nil)
			continue
		}
		// The caller may have written this XML, so it is parsed rather than copied.
		e, err := Parse([]byte(ext.XML), math.MaxInt)
		if err != nil {
			w.fail(fmt.Errorf("extension %q: %w", excerpt(ext.Name.Local), err))
			return
		}
		w.canonical(e, nil)
	}
}
