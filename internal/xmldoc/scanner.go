package xmldoc

import (
	"encoding/xml"
	"errors"
	"strings"
)

// A scanner reads tags, text and the rest of XML's markup. It stands in for a
// lenient [xml.Decoder], which makes several times a document's size in garbage
// and would add its code to every receiver.
type scanner struct {
	rest      cursor
	line      int  // of the start of rest
	malformed bool // a strict reader would have stopped by now
}

var errCutShort = errors.New("unexpected EOF")

const (
	spaces   = " \t\r\n"
	unquoted = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_:-" + digits // what a value without quotes may hold
)

var (
	lineBreaksToSpaces = strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ", "\t", " ")
	unifyLineBreaks    = strings.NewReplacer("\r\n", "\n", "\r", "\n")
)

// moveTo skips what comes before c, which is a tail of the rest.
func (s *scanner) moveTo(c cursor) {
	s.line += strings.Count(s.rest.advance(len(s.rest)-len(c)), "\n")
}

// fail moves to the fault at c and describes it.
func (s *scanner) fail(c cursor, cause string) error {
	s.moveTo(c)
	if c == "" {
		return errCutShort
	}
	return errors.New(cause)
}

// charData reads up to the next markup.
func (s *scanner) charData() (string, error) {
	text, _, _ := strings.Cut(string(s.rest), "<")
	if i := strings.Index(text, "]]>"); i >= 0 {
		return "", s.fail(s.rest[i:], "unescaped ]]> not in CDATA section")
	}
	s.moveTo(s.rest[len(text):])
	return s.unescape(withNewlines(text)), nil
}

// withNewlines makes every line break a line feed (XML 1.0, 2.11).
func withNewlines(text string) string {
	if !strings.Contains(text, "\r") {
		return text
	}
	return unifyLineBreaks.Replace(text)
}

// section reads markup that runs from open, which is next, to end, and returns
// what is between them.
func (s *scanner) section(open, end string) (string, error) {
	inside, after, closed := strings.Cut(string(s.rest[len(open):]), end)
	s.moveTo(cursor(after))
	if !closed {
		return "", errCutShort
	}
	return inside, nil
}

// comment skips the comment that is next.
func (s *scanner) comment() error {
	if _, err := s.section("<!--", "--"); err != nil {
		return err
	}
	if s.rest.take(">") == "" {
		return s.fail(s.rest, `invalid sequence "--" not allowed in comments`)
	}
	return nil
}

// instruction reads the processing instruction that is next, and returns its
// target.
func (s *scanner) instruction() (string, error) {
	c := s.rest[len("<?"):]
	target := c.name()
	if _, ok := splitName(target); !ok {
		return "", s.fail(c, "expected target name after <?")
	}
	_, err := s.section("<?", "?>")
	return target, err
}

// directive skips the declaration that is next, such as a DOCTYPE, with those
// inside it.
func (s *scanner) directive() (err error) {
	for depth := 0; err == nil; {
		i := strings.IndexAny(string(s.rest), `<>"'`)
		if i < 0 {
			return s.fail("", "")
		}
		s.moveTo(s.rest[i:])
		switch first := string(s.rest[:1]); {
		case s.rest.fits("<!ENTITY"):
			err = errEntity
		case s.rest.fits("<!--"):
			_, err = s.section("<!--", "-->")
		case s.rest.take("<") != "":
			depth++
		case s.rest.take(">") != "":
			if depth--; depth == 0 {
				return nil
			}
		default:
			_, err = s.section(first, first)
		}
	}
	return err
}

var errEntity = errors.New("entity declarations are not supported")

// endTag reads the end tag that is next.
func (s *scanner) endTag() (xml.Name, error) {
	c := s.rest[len("</"):]
	name, ok := splitName(c.name())
	if !ok {
		return name, s.fail(c, "expected element name after </")
	}
	c.skipSpace()
	if c.take(">") == "" {
		return name, s.fail(c, "invalid characters between </"+excerpt(name.Local)+" and >")
	}
	s.moveTo(c)
	return name, nil
}

// startTag reads the start tag that is next. Its strings are copies, so that
// keeping one does not keep the document.
func (s *scanner) startTag() (tag xml.StartElement, empty bool, err error) {
	c := s.rest[len("<"):]
	var ok bool
	if tag.Name, ok = splitName(strings.Clone(c.name())); !ok {
		return tag, false, s.fail(c, "expected element name after <")
	}
	count, attrs := 0, c
	for name, _ := c.attribute(); name != ""; name, _ = c.attribute() {
		count++
	}
	end := c.take(">", "/>")
	if end == "" {
		return tag, false, s.fail(c, "expected an attribute, > or /> in <"+excerpt(tag.Name.Local))
	}
	tag.Attr = make([]xml.Attr, count)
	for i := range tag.Attr {
		name, literal := attrs.attribute()
		attr := &tag.Attr[i]
		if attr.Name, ok = splitName(strings.Clone(name)); !ok {
			return tag, false, s.fail(attrs, "invalid XML name: "+excerpt(name))
		}
		if strings.Contains(literal, "<") {
			return tag, false, s.fail(attrs, "unescaped < inside quoted string")
		}
		attr.Value = s.attrValue(attr.Name.Local, literal)
	}
	s.moveTo(c)
	return tag, end == "/>", nil
}

// attrValue decodes what [cursor.attribute] found. Line breaks and tabs become
// spaces, unless they are written as references (XML 1.0, 3.3.3).
func (s *scanner) attrValue(name, literal string) string {
	if literal == "" {
		s.malformed = true
		return name
	}
	value := strings.TrimLeft(literal[len("="):], spaces)
	if value != "" && (value[0] == '"' || value[0] == '\'') {
		value = value[1 : len(value)-1]
	} else {
		s.malformed = true
	}
	if strings.ContainsAny(value, "\t\r\n") {
		value = lineBreaksToSpaces.Replace(value)
	}
	if strings.Contains(value, "&") {
		return s.unescape(value)
	}
	return strings.Clone(value)
}

// splitName parts a name at its colon, and reports whether it is a name. A colon
// at either end belongs to the local name.
func splitName(text string) (xml.Name, bool) {
	prefix, local, _ := strings.Cut(text, ":")
	ok := text != "" && (prefix == "" || isName(prefix)) && !strings.ContainsFunc(local, notInName)
	if prefix == "" || local == "" {
		return xml.Name{Local: text}, ok
	}
	return xml.Name{Space: prefix, Local: local}, ok
}

// name reads the bytes that could be a name.
func (c *cursor) name() string {
	for i := range len(*c) {
		b := (*c)[i]
		if lower := b | 0x20; b < 0x80 && (lower < 'a' || lower > 'z') && (b < '0' || b > ':') && b != '_' && b != '-' && b != '.' {
			return c.advance(i)
		}
	}
	return c.advance(len(*c))
}

func (c *cursor) skipSpace() {
	for *c != "" && (*c)[0] <= ' ' { // a document has no other control characters
		c.advance(1)
	}
}

// attribute reads a name and, if it has a value, the text from the "=" on.
func (c *cursor) attribute() (name, literal string) {
	c.skipSpace()
	if name = c.name(); name == "" {
		return "", ""
	}
	c.skipSpace()
	rest := *c
	if rest.take("=") == "" {
		return name, ""
	}
	rest.skipSpace()
	if quote := rest.take(`"`, "'"); quote == "" {
		rest.span(unquoted)
	} else if _, after, closed := strings.Cut(string(rest), quote); closed {
		rest = cursor(after)
	} else {
		*c = ""
		return "", ""
	}
	return name, c.advance(len(*c) - len(rest))
}
