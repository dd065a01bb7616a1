package xmldoc

import "strings"

const digits = "0123456789"

// A cursor is the text that is still to be read. Its methods consume and return
// what they find, or else return "". It stands in for package regexp, which
// would add its Unicode tables to every receiver. The methods that are called
// most are not inlined, which saves several kilobytes more.
type cursor string

// take reads the first of the shapes that fits. A 9 stands for any digit.
//
//go:noinline
func (c *cursor) take(shapes ...string) string {
	for _, shape := range shapes {
		if c.fits(shape) {
			return c.advance(len(shape))
		}
	}
	return ""
}

//go:noinline
func (c *cursor) fits(shape string) bool {
	if len(*c) < len(shape) {
		return false
	}
	for i := range len(shape) {
		b := (*c)[i]
		if '0' <= b && b <= '9' {
			b = '9'
		}
		if b != shape[i] {
			return false
		}
	}
	return true
}

// span reads as many characters of the set as there are.
//
//go:noinline
func (c *cursor) span(set string) string {
	return c.advance(len(*c) - len(strings.TrimLeft(string(*c), set)))
}

// count reads a number made of the set's characters, and its unit. It returns
// the number.
func (c *cursor) count(set, unit string) string {
	rest := *c
	number := rest.span(set)
	if number == "" || rest.take(unit) == "" {
		return ""
	}
	*c = rest
	return number
}

func (c *cursor) advance(n int) string {
	text := string((*c)[:n])
	*c = (*c)[n:]
	return text
}
