package xmldoc

import (
	"encoding/xml"
	"strings"
)

// A Document is a tree together with a text of it that can be passed on.
type Document struct {
	Root *Element
	// XML is UTF-8 that a strict reader accepts: the document's own text if that
	// is sound, and otherwise the tree written anew.
	XML string
	// Followed reports that a second document comes after a well-formed first.
	Followed bool
}

// ParseDocument is [Parse] for a document that goes on to a browser, which
// refuses what Parse forgives, such as a bare ampersand.
func ParseDocument(data []byte, limit int) (Document, error) {
	p, err := prepare(data, limit, false)
	if err != nil {
		return Document{}, err
	}
	p.checkPreamble()
	root, err := p.parse(0)
	if err != nil {
		return Document{}, err
	}
	followed := p.findSecondRoot()
	read := p.allowed[:len(p.allowed)-len(p.rest)] // a forbidden character in it is a fault too
	d := Document{Root: root, Followed: followed && strings.HasPrefix(p.original, read)}
	var w Writer
	if p.allowed == p.original && !p.malformed && !p.irregular && !repeatsAttr(root, &w.order) {
		d.XML, err = ToUTF8(data)
		return d, err
	}
	w.out = make([]byte, 0, len(data))
	w.Declaration()
	w.canonical(root, nil)
	d.XML = string(w.out)
	return d, nil
}

// checkPreamble notes the faults of what a new parser has skipped: any text
// before the first "<", and the XML declaration.
func (p *parser) checkPreamble() {
	from, to := findDeclaration(p.allowed)
	p.begun = to > 0
	p.irregular = from > 0 && from < to || strings.Trim(p.allowed[:from], spaces) != ""
	if from < to {
		start, end := findDeclared(p.allowed, "version")
		p.malformed = start < end && p.allowed[start:end] != "1.0" || !strings.HasSuffix(p.allowed[:to], "?>")
	}
}

// findSecondRoot reads on after the root, up to a start tag or the first fault.
func (p *parser) findSecondRoot() bool {
	for p.rest != "" && !p.malformed {
		if c := p.rest; c.take("<") != "" && c.name() != "" {
			_, _, err := p.startTag()
			p.irregular = true
			return err == nil && !p.malformed
		}
		_, err := p.step()
		p.malformed = p.malformed || err != nil
	}
	return false
}

// repeatsAttr reports whether e or an element below it has an attribute twice.
// It sorts in order, which it reuses.
func repeatsAttr(e *Element, order *[]*xml.Attr) bool {
	*order = sortByName(*order, e.Attrs)
	for i := 1; i < len(*order); i++ {
		if (*order)[i].Name == (*order)[i-1].Name {
			return true
		}
	}
	for _, child := range e.Children {
		if repeatsAttr(child, order) {
			return true
		}
	}
	return false
}
