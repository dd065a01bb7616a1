package xmldoc

import "strings"

const xhtml = "http://www.w3.org/1999/xhtml"

// Prose is [Element.Text] for words that people read. It includes those inside
// markup, so that "Do <b>not</b> drink" keeps its meaning. The markup leaves e,
// since [Element.Unknown] would have its words written twice. An element of a
// vendor's namespace is no markup, and stays.
func (e *Element) Prose() string {
	if e != nil && len(e.Children) > 0 {
		var words strings.Builder
		e.Children = e.flatten(&words, nil)
		e.text = words.String()
	}
	return e.Text()
}

// flatten writes the words of e and its markup, and appends the other elements
// inside it to kept.
func (e *Element) flatten(words *strings.Builder, kept []*Element) []*Element {
	written := 0
	for _, child := range e.Children {
		upTo := min(max(int(child.offset), written), len(e.text))
		words.WriteString(e.text[written:upTo])
		written = upTo
		switch {
		case child.Space != e.Space && child.Space != xhtml && child.Space != "":
			child.offset = int32(words.Len())
			kept = append(kept, child)
		case child.Name == "br":
			words.WriteByte('\n')
			fallthrough
		default:
			kept = child.flatten(words, kept)
		}
	}
	words.WriteString(e.text[written:])
	return kept
}
