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

// SetAsideVendors is for ATSC's formats. Below e, an element that brings in a
// namespace other than ATSC's no longer answers to its local name, and is kept
// by [Element.Unknown]. A prefix that was never declared is no such namespace.
func (e *Element) SetAsideVendors() {
	for _, child := range e.Children {
		space := child.Space
		child.vendors = space != e.Space && strings.Contains(space, ":") && !strings.Contains(strings.ToLower(space), "atsc.org")
		child.SetAsideVendors()
	}
}
