package xmldoc

// ParseUnclosed is [ParseLossy] that also reads on where an end tag is missing,
// misspelt, surplus or without its ">". It returns the first such fault as flaw.
//
// An element that is not closed ends before the first child that it cannot
// hold, which only the format knows. A document that is cut short is still an
// error, unless all it lacks is the root's end tag.
func ParseUnclosed(data []byte, limit int, holds func(parent, child string) bool) (root *Element, flaw, err error) {
	p, err := prepare(data, limit, true)
	if err != nil {
		return nil, nil, err
	}
	p.holds = holds
	root, err = p.parse(0)
	return root, p.flaw, err
}

// forgive notes a fault of an end tag, and reports whether reading goes on.
func (p *parser) forgive(fault error) bool {
	if p.flaw == nil {
		p.flaw = fault
	}
	return p.holds != nil
}

// closeInside closes the elements inside the innermost open one of that name,
// and reports whether there is such a one.
func (p *parser) closeInside(name string) bool {
	depth := len(p.open)
	for depth > 0 && p.open[depth-1].Name != name {
		depth--
	}
	for depth > 0 && len(p.open) > depth {
		e := p.pop()
		for i, child := range e.Children {
			if !p.holds(e.Name, child.Name) {
				e.endBefore(i, p.open[len(p.open)-1].Element)
				break
			}
		}
	}
	return depth > 0
}

// endBefore hands e's children from the ith on to its parent.
func (e *Element) endBefore(i int, parent *Element) {
	e.text = e.text[:e.Children[i].offset]
	for _, child := range e.Children[i:] {
		child.offset = e.offset
		parent.Children = append(parent.Children, child)
	}
	e.Children = e.Children[:i]
}
