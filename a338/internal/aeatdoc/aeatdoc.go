// Package aeatdoc finds the alerts in an AEAT, and decides which documents are
// one. It is apart from package aeat so that a receiver, which passes a table on
// as it is, need not link the code that reads each alert.
package aeatdoc

import (
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// MaxSize is the largest document, in bytes, that is read or written.
const MaxSize = 4 << 20

// ErrNotAEAT reports a document or LLS table of another kind.
var ErrNotAEAT = errors.New("aeat: not an AEAT")

// Read calls visit with each AEA element, and with the most that there can be.
// It returns the AEAT element without them, or nil if the document is a lone AEA.
func Read(data []byte, visit func(alert *xmldoc.Element, most int)) (*xmldoc.Element, error) {
	root, err := xmldoc.ParseEach(data, MaxSize, "AEA", func(root, e *xmldoc.Element, most int) bool {
		holder := xmldoc.Element{Space: root.Space, Children: []*xmldoc.Element{e}}
		holder.SetAsideVendors()
		if root.Name != "AEAT" || holder.Count("AEA") == 0 {
			return false
		}
		visit(e, most)
		return true
	})
	if err != nil {
		return nil, fmt.Errorf("aeat: %w", err)
	}
	root.SetAsideVendors()
	switch root.Name {
	case "AEAT":
		return root, nil
	case "AEA":
		visit(root, 1)
		return nil, nil
	}
	return nil, fmt.Errorf("%w: the root element is %.64q", ErrNotAEAT, root.Name)
}
