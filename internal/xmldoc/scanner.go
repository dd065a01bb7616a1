package xmldoc

import (
	"encoding/xml"
	"io"
	"strings"
)

// A scanner reads the tokens of a lenient [xml.Decoder]. It reads tags and plain
// text itself, because the decoder makes several times their size in garbage,
// and leaves to the decoder whatever is rare or wrong.
type scanner struct {
	rest      cursor
	line      int // of the start of rest
	piece     strings.Reader
	decoder   *xml.Decoder // reads piece; nil if a new one is needed
	malformed bool         // a strict decoder would have stopped by now
}

const (
	spaces     = " \t\r\n"
	nameStarts = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_"
	unquoted   = nameStarts + digits + ":-" // what a value without quotes may hold
)

var lineBreaksToSpaces = strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ", "\t", " ")

func (s *scanner) advance(n int) { s.line += strings.Count(s.rest.advance(n), "\n") }

// plainText reads character data that needs no decoding, or else returns "".
func (s *scanner) plainText() string {
	text, _, _ := strings.Cut(string(s.rest), "<")
	if !isPlain(text) {
		return ""
	}
	s.advance(len(text))
	return text
}

func isPlain(text string) bool {
	return !strings.Contains(text, "&") && !strings.Contains(text, "\r") && !strings.Contains(text, "]]>")
}

// endTag reads an end tag with a plain name, if one is next.
func (s *scanner) endTag() (xml.Name, bool) {
	c := s.rest
	if c.take("</") == "" {
		return xml.Name{}, false
	}
	name, ok := plainName(c.name())
	if !ok || c.take(">") == "" {
		return xml.Name{}, false
	}
	s.rest = c
	return name, true
}

// startTag reads a start tag, if a sound one is next. Its strings are copies, so
// that keeping one does not keep the document.
func (s *scanner) startTag() (tag xml.StartElement, empty, ok bool) {
	c := s.rest
	if c.take("<") == "" {
		return tag, false, false
	}
	name := c.name()
	if name == "" {
		return tag, false, false
	}
	if tag.Name, ok = plainName(strings.Clone(name)); !ok {
		if tag, ok = s.decodeTag(name); !ok {
			return tag, false, false
		}
	}
	count, attrs := 0, c
	for name, _ := c.attribute(); name != ""; name, _ = c.attribute() {
		count++
	}
	end := c.take(">", "/>")
	if end == "" {
		return tag, false, false
	}
	tag.Attr = make([]xml.Attr, count)
	for i := range tag.Attr {
		if tag.Attr[i], ok = s.decodeAttr(attrs.attribute()); !ok {
			return tag, false, false
		}
	}
	s.advance(len(s.rest) - len(c))
	return tag, end == "/>", true
}

// decodeAttr decodes what [cursor.attribute] found. Line breaks and tabs become
// spaces, unless they are written as references (XML 1.0, 3.3.3).
func (s *scanner) decodeAttr(name, literal string) (attr xml.Attr, ok bool) {
	if strings.ContainsAny(literal, "\t\r\n") {
		literal = lineBreaksToSpaces.Replace(literal)
	}
	if isPlain(literal) && !strings.Contains(literal, "<") {
		attr.Name, ok = plainName(strings.Clone(name))
	}
	switch {
	case !ok:
		tag, ok := s.decodeTag("a " + name + literal)
		if !ok {
			return attr, false
		}
		return tag.Attr[0], true
	case literal == "":
		attr.Value, s.malformed = attr.Name.Local, true
	default:
		value := strings.TrimLeft(literal[len("="):], spaces)
		if value != "" && (value[0] == '"' || value[0] == '\'') {
			value = value[1 : len(value)-1]
		} else {
			s.malformed = true
		}
		attr.Value = strings.Clone(value)
	}
	return attr, true
}

func (s *scanner) decodeTag(inside string) (xml.StartElement, bool) {
	token, _, _ := s.decode("<" + inside + ">") // if it fails, token reports why
	tag, ok := token.(xml.StartElement)
	return tag, ok
}

// token has the decoder read whatever is next.
func (s *scanner) token() (xml.Token, error) {
	token, n, err := s.decode(string(s.rest))
	s.advance(n)
	return token, err
}

// decode returns the first token of text, and its length. It is strict until
// that first fails.
func (s *scanner) decode(text string) (xml.Token, int, error) {
	s.piece.Reset(text)
	if s.decoder == nil {
		s.decoder = newDecoder(&s.piece)
	}
	s.decoder.Strict, s.decoder.Entity = !s.malformed, nil
	if s.malformed {
		s.decoder.Entity = xml.HTMLEntity
	}
	from := s.decoder.InputOffset()
	token, err := s.decoder.RawToken()
	n := int(s.decoder.InputOffset() - from)
	if err != nil || n != len(text)-s.piece.Len() { // it has failed for good, or read ahead
		s.decoder = nil
	}
	if err != nil && !s.malformed {
		s.malformed = true
		return s.decode(text)
	}
	return token, n, err
}

func newDecoder(r io.Reader) *xml.Decoder {
	decoder := xml.NewDecoder(r)
	decoder.Strict = false
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	return decoder
}

// plainName splits a name that is ASCII and has at most a prefix.
func plainName(text string) (xml.Name, bool) {
	prefix, local, found := strings.Cut(text, ":")
	if !found {
		prefix, local = "", text
	}
	for i := range len(text) {
		if text[i] >= 0x80 {
			return xml.Name{}, false
		}
	}
	ok := local != "" && strings.IndexByte(nameStarts, text[0]) >= 0 && !strings.Contains(local, ":")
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
		return "", ""
	}
	return name, c.advance(len(*c) - len(rest))
}
