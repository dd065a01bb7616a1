package xmldoc

import (
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/internal/lls"
)

const (
	maxDepth = 100
	// maxNamespace bounds the length of a namespace, because each [Extension]
	// repeats it.
	maxNamespace = 256
)

// Parse reads a document of at most limit bytes and returns its root.
//
// It reads UTF-8, UTF-16, UTF-32, Windows-1250 to 1254, and Latin-1, 2, 5 and
// 9, and refuses text that needs any other encoding unless [Transcode] knows it.
// It skips whatever surrounds the root, drops the characters that XML forbids,
// and takes a bare "&" and an undeclared prefix as they stand. It refuses a
// document that is cut short, nests wrongly or more than 100 deep, declares
// entities, or has more than 131,072 elements or 524,288 attributes.
func Parse(data []byte, limit int) (*Element, error) { return parse(data, limit, false) }

// ParseLossy is like [Parse], but in an unknown encoding what is not ASCII
// becomes U+FFFD. It is for UPnP, where an unreadable name must not lose a device.
func ParseLossy(data []byte, limit int) (*Element, error) { return parse(data, limit, true) }

func parse(data []byte, limit int, lossy bool) (*Element, error) {
	p, err := prepare(data, limit, lossy)
	if err != nil {
		return nil, err
	}
	return p.parse(0)
}

// prepare decodes and checks a document, and returns a parser at its start.
func prepare(data []byte, limit int, lossy bool) (*parser, error) {
	if len(data) > limit {
		return nil, fmt.Errorf("%w: %d bytes, and the limit is %d", ErrTooLarge, len(data), limit)
	}
	if lls.Is(data) {
		return nil, errors.New("this is a packed LLS table, not XML: give it to pd.Device.PublishLLS or aeat.ParseLLS")
	}
	text, err := decode(data)
	if err != nil && !lossy {
		return nil, err
	}
	allowed := dropForbidden(text)
	if err := checkDensity(allowed); err != nil {
		return nil, err
	}
	p := newParser(allowed)
	p.original, p.allowed = text, allowed
	return p, nil
}

// A parser builds the tree from what its scanner reads: it matches tags and
// resolves prefixes.
type parser struct {
	scanner
	original, allowed string   // the document with and without the characters that XML forbids
	spare             *Element // one that is done with, to be used again
	open              []openElement
	text              []byte              // of all open elements, outermost first
	namespaces        map[string]*binding // the innermost of each prefix
	irregular         bool                // there is a fault that even a strict decoder lets pass
	begun             bool                // a token has been read

	holds func(parent, child string) bool // nil except in ParseUnclosed
	flaw  error                           // the first fault of an end tag
}

// A binding is one declaration of a namespace prefix.
type binding struct {
	prefix, space string
	outer         *binding // the one that it hides, if any
	depth         int      // of the element that declares it, from 1
}

type openElement struct {
	*Element
	prefix   string
	textFrom int // where its text starts in the parser's
	declared []binding
}

func newParser(text string) *parser {
	_, start := findDeclaration(text)
	return &parser{
		scanner:    scanner{rest: cursor(text[start:]), line: 1 + strings.Count(text[:start], "\n")},
		namespaces: map[string]*binding{"xml": {space: xmlNamespace}},
	}
}

// parse reads until an element closes inside at most depth others, and returns it.
func (p *parser) parse(depth int) (*Element, error) {
	for {
		closed, err := p.step()
		if err != nil {
			return nil, err
		}
		if closed != nil && len(p.open) <= depth {
			return closed, nil
		}
	}
}

// step reads one tag, run of text or other piece, and returns the element that
// it closes, if any.
func (p *parser) step() (closed *Element, err error) {
	var (
		tag          xml.StartElement
		starts, ends bool
		text         string
	)
	line, next := p.line, p.rest
	switch {
	case next == "":
		err = p.explainEnd()
		if len(p.open) == 1 && p.forgive(err) {
			return p.pop(), nil
		}
		return nil, err
	case next[0] != '<':
		text, err = p.charData()
	case len(next) > 1 && next[1] == '/':
		tag.Name, err = p.endTag()
		if err != nil && p.rest.fits("<") && p.forgive(p.place(err)) {
			err = nil
		}
		ends = true
	case len(next) > 1 && (next[1] == '!' || next[1] == '?'):
		text, err = p.other()
	default:
		tag, ends, err = p.startTag()
		starts = true
	}
	if err != nil {
		return nil, p.place(err)
	}
	p.begun = true
	p.addText(text)
	if starts {
		err = p.start(tag, line)
	}
	if ends && err == nil {
		closed, err = p.end(tag.Name)
	}
	if err != nil {
		return nil, &Error{Line: line, Err: err}
	}
	return closed, nil
}

func (p *parser) addText(text string) {
	p.text = append(p.text, text...)
	p.irregular = p.irregular || len(p.open) == 0 && strings.Trim(text, spaces) != ""
}

// other reads markup that is not a tag, and returns the text that it holds.
func (p *parser) other() (text string, err error) {
	switch {
	case p.rest.fits("<![CDATA["):
		text, err = p.section("<![CDATA[", "]]>")
	case p.rest.fits("<!--"):
		err = p.comment()
	case p.rest.fits("<?"):
		var target string
		target, err = p.instruction()
		p.irregular = p.irregular || p.begun || target != "xml"
	case p.rest.fits("<![") || p.rest.fits("<!-"):
		err = errors.New("expected <![CDATA[ or <!--")
	default:
		p.irregular = true
		err = p.directive()
	}
	return withNewlines(text), err
}

// explainEnd says what is missing at the end of the document.
func (p *parser) explainEnd() error {
	if len(p.open) == 0 {
		return errors.New("no XML element found")
	}
	return p.place(errors.New("the document ends before this element is closed"))
}

// place adds the line and the open element to err.
func (p *parser) place(err error) error {
	placed := &Error{Line: p.line, Err: err}
	if len(p.open) > 0 {
		placed.Where = excerpt(p.open[len(p.open)-1].Name)
	}
	return placed
}

func (p *parser) start(tag xml.StartElement, line int) error {
	if len(p.open) == maxDepth {
		return fmt.Errorf("elements nest more than %d deep", maxDepth)
	}
	attrs, declared := p.declare(tag.Attr)
	name, err := p.resolve(tag.Name)
	for i := 0; i < len(attrs) && err == nil; i++ {
		attrs[i].Name, err = p.resolveAttr(attrs[i].Name)
	}
	if err != nil {
		return err
	}
	e := p.spare
	if e == nil {
		e = new(Element)
	}
	p.spare, *e = nil, Element{Space: name.Space, Name: name.Local, Attrs: attrs, Line: line}
	if len(p.open) > 0 {
		parent := p.open[len(p.open)-1]
		e.offset = int32(len(p.text) - parent.textFrom)
		if n := len(parent.Children); n == cap(parent.Children) { // append alone would grow in smaller steps, and leave more garbage
			parent.Children = append(make([]*Element, 0, max(2*n, 1)), parent.Children...)
		}
		parent.Children = append(parent.Children, e)
	}
	p.open = append(p.open, openElement{e, tag.Name.Space, len(p.text), declared})
	return nil
}

func (p *parser) end(tag xml.Name) (*Element, error) {
	if len(p.open) == 0 {
		return nil, fmt.Errorf("</%s> closes nothing", excerpt(tag.Local))
	}
	e := p.open[len(p.open)-1]
	if tag.Local != e.Name {
		err := fmt.Errorf("<%s> of line %d is closed by </%s>", excerpt(e.Name), e.Line, excerpt(tag.Local))
		if !p.forgive(&Error{Line: p.line, Err: err}) {
			return nil, err
		}
		if !p.closeInside(tag.Local) {
			return nil, nil
		}
	}
	p.malformed = p.malformed || tag.Space != e.prefix
	return p.pop(), nil
}

// pop closes the innermost open element.
func (p *parser) pop() *Element {
	e := &p.open[len(p.open)-1]
	for _, d := range slices.Backward(e.declared) {
		p.namespaces[d.prefix] = d.outer
	}
	e.text = string(p.text[e.textFrom:])
	p.text, p.open = p.text[:e.textFrom], p.open[:len(p.open)-1]
	return e.Element
}

// declare brings a tag's namespace declarations into scope. It returns the
// other attributes, and the declarations.
func (p *parser) declare(attrs []xml.Attr) (others []xml.Attr, declared []binding) {
	others = attrs[:0]
	for _, attr := range attrs {
		var prefix string
		switch {
		case attr.Name.Space == "xmlns":
			prefix = attr.Name.Local
		case attr.Name != xml.Name{Local: "xmlns"}:
			others = append(others, attr)
			continue
		}
		if declared == nil {
			declared = make([]binding, 0, len(attrs)-len(others))
			p.reserveNamespaces(cap(declared))
		}
		outer, depth := p.namespaces[prefix], len(p.open)+1
		p.irregular = p.irregular || outer != nil && outer.depth == depth
		declared = append(declared, binding{prefix, strings.TrimSpace(attr.Value), outer, depth})
		p.namespaces[prefix] = &declared[len(declared)-1]
	}
	return others, declared
}

// reserveNamespaces makes room at once for n prefixes, if the table would
// otherwise double several times.
func (p *parser) reserveNamespaces(n int) {
	if n > 8*len(p.namespaces) {
		grown := make(map[string]*binding, len(p.namespaces)+n)
		maps.Copy(grown, p.namespaces)
		p.namespaces = grown
	}
}

// resolve replaces a name's prefix with its namespace.
func (p *parser) resolve(name xml.Name) (xml.Name, error) {
	if b := p.namespaces[name.Space]; b != nil {
		name.Space = b.space
	}
	p.irregular = p.irregular || name.Space != "" && !strings.Contains(name.Space, ":")
	if len(name.Space) > maxNamespace {
		return name, fmt.Errorf("a namespace is longer than %d bytes", maxNamespace)
	}
	return name, nil
}

// resolveAttr is resolve for an attribute, which takes no default namespace.
func (p *parser) resolveAttr(name xml.Name) (xml.Name, error) {
	if name.Space == "" {
		return name, nil
	}
	return p.resolve(name)
}
