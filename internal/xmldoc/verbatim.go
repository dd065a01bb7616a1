package xmldoc

import (
	"encoding/xml"
	"fmt"
	"math"
	"strings"
)

// maxBorrowed bounds the declarations that are added to one element's text, so
// that the texts cannot be many times larger than their document.
const maxBorrowed = 512

// Texts holds the XML of some elements of a document.
type Texts map[*Element]string

// ParseVerbatim is [Parse], and also returns the XML of each outermost element
// with that name, as it was written.
//
// Each text stands alone as a well-formed document. To that end its start tag
// gains the declarations of the prefixes that it borrows from its ancestors, and
// of a default namespace other than the root's. If that is not enough, the text
// has the form of [Extension.XML].
func ParseVerbatim(data []byte, limit int, name string) (*Element, Texts, error) {
	p, err := prepare(data, limit, false)
	if err != nil {
		return nil, nil, err
	}
	var (
		texts Texts
		kept  *Element // the open element whose text is wanted
		from  cursor   // where it starts
	)
	for {
		before, depth := p.rest, len(p.open)
		closed, err := p.step()
		if err != nil {
			return nil, nil, err
		}
		started := closed
		if len(p.open) > depth {
			started = p.open[depth].Element
		}
		if kept == nil && started != nil && started.Name == name {
			kept, from = started, before
		}
		if kept != nil && closed == kept {
			if texts == nil {
				texts = Texts{}
			}
			texts[kept] = p.standAlone(kept, string(from[:len(from)-len(p.rest)]))
			kept = nil
		}
		if closed != nil && len(p.open) == 0 {
			return closed, texts, nil
		}
	}
}

// standAlone makes a document of text, from which e has just been read.
func (p *parser) standAlone(e *Element, text string) string {
	if declarations, ok := p.borrowed(text); ok {
		afterName := cursor(text[len("<"):])
		afterName.name()
		text = text[:len(text)-len(afterName)] + declarations + string(afterName)
		if d, err := ParseDocument([]byte(text), math.MaxInt); err == nil && d.XML == text {
			return d.XML // a copy, which does not keep the whole document
		}
	}
	var w Writer
	w.canonical(e, nil)
	return string(w.out)
}

// borrowed returns the declarations that the element in text takes from the open
// elements, unless they are too long. Any name before a colon counts as a prefix,
// since values can hold qualified names too.
func (p *parser) borrowed(text string) (declarations string, ok bool) {
	s := scanner{rest: cursor(text)}
	tag, _, err := s.startTag()
	if err != nil {
		return "", false
	}
	declared := map[xml.Name]bool{}
	for _, attr := range tag.Attr {
		declared[attr.Name] = true
	}
	borrow := func(name xml.Name, b *binding) {
		if b != nil && !declared[name] && len(declarations) <= maxBorrowed {
			declared[name] = true
			declarations += " " + strings.TrimPrefix(name.Space+":"+name.Local, ":") + `="` + attrEscaper.Replace(b.space) + `"`
		}
	}
	if b := p.namespaces[""]; b != nil && b.space != p.open[0].Space {
		borrow(xml.Name{Local: "xmlns"}, b)
	}
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r != ':' && notInName(r) }) {
		if prefix, _, found := strings.Cut(word, ":"); found && prefix != "" && prefix != "xml" {
			borrow(xml.Name{Space: "xmlns", Local: prefix}, p.namespaces[prefix])
		}
	}
	return declarations, len(declarations) <= maxBorrowed
}

// Verbatim writes the element in text, which must have that name, as
// [ParseVerbatim] returns it.
func (w *Writer) Verbatim(name, text string) {
	root, texts, err := ParseVerbatim([]byte(text), math.MaxInt, name)
	switch {
	case err != nil:
		w.fail(fmt.Errorf("%s: %w", name, err))
	case root.Name != name:
		w.fail(fmt.Errorf("%s: the element is %q", name, excerpt(root.Name)))
	default:
		w.out = append(w.out, texts[root]...)
	}
}
