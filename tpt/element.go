package tpt

import "github.com/secondscreen/secondscreen/internal/xmldoc"

// split offers each child of e to take, which may be nil, and returns those
// that it declines, with the attributes other than the known ones.
func split(e *xmldoc.Element, take func(*xmldoc.Element) bool, knownAttrs ...string) Extensions {
	var rest xmldoc.Element
	for _, c := range e.Children {
		if take == nil || !take(c) {
			rest.Children = append(rest.Children, c)
		}
	}
	attrs := xmldoc.Element{Attrs: e.Attrs}
	return Extensions{Attrs: attrs.Unknown(knownAttrs...).Attrs, Elements: rest.Unknown().Elements}
}

// collect returns a function for split that reads the children of one name.
func collect[T any](parent *xmldoc.Element, name string, into *[]T, read func(*xmldoc.Element) T) func(*xmldoc.Element) bool {
	return func(c *xmldoc.Element) bool {
		if ownName(parent, c) != name {
			return false
		}
		if *into == nil {
			*into = make([]T, 0, parent.Count(name))
		}
		*into = append(*into, read(c))
		return true
	}
}

// ownName returns the name of child, or "" if it is in a vendor's namespace,
// where a familiar name means something else.
func ownName(parent, child *xmldoc.Element) string {
	if child.Space != parent.Space && child.Space != namespace && child.Space != "" {
		return ""
	}
	return child.Name
}

// number reads an attribute whose default is zero.
func number[T xmldoc.Unsigned](r *reader, e *xmldoc.Element, name string) T {
	return xmldoc.Uint[T](&r.Reader, e, name)
}

// optional reads an attribute whose absence differs from zero.
func optional[T xmldoc.Unsigned](r *reader, e *xmldoc.Element, name string) *T {
	if e.Attr(name) == "" {
		return nil
	}
	return new(number[T](r, e, name))
}

// required reads an attribute without which its element means nothing.
func required[T xmldoc.Unsigned](r *reader, e *xmldoc.Element, name string) T {
	if e.Attr(name) == "" {
		r.Fail(e.Errorf("%s is missing", name))
	}
	return number[T](r, e, name)
}
