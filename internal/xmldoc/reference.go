package xmldoc

import (
	"encoding/xml"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
)

// unescape replaces the references in text. An ampersand that begins none stays.
func (s *scanner) unescape(text string) string {
	if !strings.Contains(text, "&") {
		return text
	}
	out := make([]byte, 0, len(text))
	for {
		before, after, found := strings.Cut(text, "&")
		out = append(out, before...)
		if !found {
			return string(out)
		}
		c := cursor(after)
		value, ok := s.reference(&c)
		if !ok {
			value, c, s.malformed = "&", cursor(after), true
		}
		out, text = append(out, value...), string(c)
	}
}

// reference reads what follows an ampersand. It knows HTML's entities too, and
// gives nothing for a character that XML forbids.
func (s *scanner) reference(c *cursor) (value string, ok bool) {
	mark, name := c.take("#x", "#"), c.name()
	if c.take(";") == "" {
		return "", false
	}
	if mark != "" {
		base := 10
		if mark == "#x" {
			base = 16
		}
		code, err := strconv.ParseUint(name, base, 32)
		r := rune(code)
		if err != nil || code > unicode.MaxRune {
			return "", false
		}
		s.malformed = s.malformed || !isChar(r) || utf16.IsSurrogate(r)
		return dropForbidden(string(r)), true
	}
	if i := slices.Index([]string{"lt", "gt", "amp", "apos", "quot"}, name); i >= 0 {
		return `<>&'"`[i : i+1], true
	}
	s.malformed = true
	value, ok = xml.HTMLEntity[name]
	return value, ok
}
