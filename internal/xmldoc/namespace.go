package xmldoc

import "strings"

// AssumeNamespace reads a document whose root e has no namespace as if it had
// declared this one, so that its [Extensions] are the same either way.
func (e *Element) AssumeNamespace(space string) {
	if e.Space != "" {
		return
	}
	e.Space = space
	for _, child := range e.Children {
		child.AssumeNamespace(space)
	}
}

// SetAsideVendors makes lookups by local name below e skip elements that
// introduce a namespace other than ATSC's, so that [Element.Unknown] keeps them.
// An undeclared prefix does not count as such a namespace. It is for ATSC's
// formats.
func (e *Element) SetAsideVendors() {
	for _, child := range e.Children {
		space := child.Space
		child.vendors = space != e.Space && strings.Contains(space, ":") && !strings.Contains(strings.ToLower(space), "atsc.org")
		child.SetAsideVendors()
	}
}
