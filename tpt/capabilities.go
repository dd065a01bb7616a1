package tpt

import "github.com/secondscreen/secondscreen/internal/xmldoc"

const capabilitiesName = "Capabilities"

// Capabilities is the XML of a whole Capabilities element, or empty. A/103
// defines its content, which this package carries as it was written, in UTF-8.
//
// It stands alone as a document: the prefixes that it borrows from its table are
// declared in its start tag, and XML that is not well formed is written anew.
type Capabilities string

// takeCapabilities keeps e in c if it is the first Capabilities. Any namespace
// will do, since the element's type comes from another standard.
func (r *reader) takeCapabilities(c *Capabilities, e *xmldoc.Element) bool {
	if e.Name != capabilitiesName || *c != "" {
		return false
	}
	*c = Capabilities(r.verbatim[e])
	return true
}

func (c Capabilities) write(w *writer) {
	if c != "" {
		w.Verbatim(capabilitiesName, string(c))
	}
}

// same reports whether c and other differ at most in how their XML is written.
func (c Capabilities) same(other Capabilities) bool {
	return c == other || c.canonical() == other.canonical()
}

func (c Capabilities) canonical() string {
	e, err := xmldoc.Parse([]byte(c), MaxSize)
	if err != nil || e.Name != capabilitiesName {
		return string(c)
	}
	e.AssumeNamespace(namespace)
	holder := xmldoc.Element{Children: []*xmldoc.Element{e}}
	return holder.Unknown().Elements[0].XML
}
