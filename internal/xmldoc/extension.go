package xmldoc

import (
	"encoding/xml"
	"fmt"
	"math"
	"slices"
	"sort"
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
// The result shares memory with e.Attrs, whose order it changes.
func (e *Element) Unknown(knownNames ...string) Extensions {
	var x Extensions
	if e == nil {
		return x
	}
	x.Attrs = e.unknownAttrs(knownNames)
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

// unknownAttrs moves the known attributes to the front of e.Attrs and returns
// the rest, trimmed, sorted and without repeats. It works in place because a
// copy would double the largest part of a dense document.
func (e *Element) unknownAttrs(knownNames []string) []xml.Attr {
	if e.shared {
		e.Attrs = slices.Clone(e.Attrs)
	}
	read, known := make([]int, 0, 16), make([]xml.Attr, 0, 16)
	for _, name := range knownNames {
		if i := e.attrIndex(name); i >= 0 && !slices.Contains(read, i) {
			read, known = append(read, i), append(known, e.Attrs[i])
		}
	}
	from := len(e.Attrs)
	for i := from - 1; i >= 0; i-- {
		attr := &e.Attrs[i]
		repeated := attr.Name.Space == "" && slices.Contains(knownNames, attr.Name.Local)
		if !repeated && !slices.Contains(read, i) && isWritable(attr.Name) {
			from--
			e.Attrs[from] = xml.Attr{Name: attr.Name, Value: strings.TrimSpace(attr.Value)}
		}
	}
	clear(e.Attrs[copy(e.Attrs, known):from])
	rest := e.Attrs[from:]
	if len(rest) == 0 {
		return nil
	}
	e.shared = true
	if len(rest) > 1 {
		sort.SliceStable(rest, func(i, j int) bool { return sortsBefore(rest[i].Name, rest[j].Name) })
	}
	n := 1
	for i := 1; i < len(rest); i++ {
		if rest[i].Name != rest[n-1].Name {
			rest[n] = rest[i]
			n++
		}
	}
	clear(rest[n:])
	return rest[:n:n]
}

func isWritable(attr xml.Name) bool { return isName(attr.Local) && attr != xml.Name{Local: "xmlns"} }

// sortsBefore orders names for package sort, whose code, unlike that of package
// slices, is not repeated for each type.
func sortsBefore(a, b xml.Name) bool {
	return a.Space < b.Space || a.Space == b.Space && a.Local < b.Local
}

// sortByName points to attrs in order of name, reusing the room of order.
func sortByName(order []*xml.Attr, attrs []xml.Attr) []*xml.Attr {
	order = order[:0]
	if cap(order) < len(attrs) {
		order = make([]*xml.Attr, 0, len(attrs))
	}
	for i := range attrs {
		order = append(order, &attrs[i])
	}
	if len(order) > 1 {
		sort.SliceStable(order, func(i, j int) bool { return sortsBefore(order[i].Name, order[j].Name) })
	}
	return order
}

// canonical writes e in the form of [Extension.XML].
func (w *Writer) canonical(e, parent *Element) {
	w.Start(e.Name)
	if parent == nil || parent.Space != e.Space {
		w.addAttrs([]xml.Attr{A("xmlns", e.Space)}, nil)
	}
	w.order = sortByName(w.order, e.Attrs)
	w.out = slices.Grow(w.out, attrsSize(e.Attrs))
	for i, attr := range w.order {
		if isWritable(attr.Name) && (i == 0 || attr.Name != w.order[i-1].Name) {
			w.addAttrs([]xml.Attr{{Name: attr.Name, Value: strings.TrimSpace(attr.Value)}}, nil)
		}
	}
	// Only the space between the first and the last text is content.
	text := e.Text()
	lead, written := strings.Index(e.text, text), 0
	for _, child := range e.Children {
		upTo := min(max(int(child.offset)-lead, 0), len(text))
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
