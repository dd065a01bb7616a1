package esg

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// wellFormed returns the document, of which root is the tree, as UTF-8 that a
// strict reader accepts. A companion's browser refuses what xmldoc forgives,
// such as the bare ampersands that are found on the air.
func wellFormed(data []byte, root *xmldoc.Element) (string, error) {
	text, err := xmldoc.ToUTF8(data)
	if err != nil {
		return "", err
	}
	roots, clean := scan(text)
	switch {
	case roots > 1:
		return "", errors.New("another document follows it; give each fragment separately")
	case clean:
		return text, nil
	}
	holder := xmldoc.Element{Children: []*xmldoc.Element{root}}
	return xml.Header + holder.Unknown().Elements[0].XML, nil
}

// scan counts the top-level elements of text, as far as encoding/xml can read
// it, and looks for the faults which that package lets pass.
func scan(text string) (roots int, clean bool) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	clean = true
	for depth, first := 0, true; ; first = false {
		token, err := decoder.Token()
		if err != nil {
			return roots, clean && errors.Is(err, io.EOF)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth == 0 {
				roots++
			}
			depth++
			clean = clean && soundNames(token)
		case xml.EndElement:
			depth--
		case xml.CharData:
			clean = clean && (depth > 0 || len(bytes.Trim(token, " \t\r\n")) == 0)
		case xml.ProcInst:
			clean = clean && first && token.Target == "xml"
		case xml.Directive:
			clean = false
		}
	}
}

// soundNames reports whether e has no repeated attribute and no undeclared
// prefix, which encoding/xml leaves where the namespace's URI would be.
func soundNames(e xml.StartElement) bool {
	declared := func(n xml.Name) bool { return n.Space == "" || n.Space == "xmlns" || strings.Contains(n.Space, ":") }
	seen := make(map[xml.Name]bool)
	for _, attr := range e.Attr {
		if seen[attr.Name] || !declared(attr.Name) {
			return false
		}
		seen[attr.Name] = true
	}
	return declared(e.Name)
}
