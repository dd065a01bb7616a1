package xmldoc

import "strings"

// ParseEach is [Parse] for a long list whose values are large, so that the whole
// tree is not held beside them. It offers take each child of the root with that
// name as soon as it is read, with an upper bound on their number. A child that
// is taken leaves the tree, and take must not keep it.
func ParseEach(data []byte, limit int, name string, take func(root, child *Element, most int) bool) (*Element, error) {
	p, err := prepare(data, limit, false)
	if err != nil {
		return nil, err
	}
	most := 0
	for rest := p.allowed; rest != ""; {
		_, rest, _ = strings.Cut(rest, "<")
		c := cursor(rest)
		if full := c.name(); full[strings.IndexByte(full, ':')+1:] == name {
			most++
		}
	}
	for {
		e, err := p.parse(1)
		if err != nil || len(p.open) == 0 {
			return e, err
		}
		if root := p.open[0].Element; e.Name == name && take(root, e, most) {
			root.Children, p.spare = root.Children[:len(root.Children)-1], e
		}
	}
}
