package xmldoc

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// isChar reports whether XML 1.0 (2.2) allows r in a document.
func isChar(r rune) bool {
	if r < ' ' {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return r != 0xFFFE && r != 0xFFFF
}

// CanCarry reports whether text can be written in a document and lose nothing.
func CanCarry(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !isChar(r) })
}

// isName reports whether s can be a prefix or a local name.
func isName(s string) bool {
	for i, r := range s {
		if r == '_' || unicode.IsLetter(r) {
			continue
		}
		if i == 0 || r != '-' && r != '.' && r != '·' && !unicode.In(r, unicode.Digit, unicode.Mark) {
			return false
		}
	}
	return s != ""
}

// dropForbidden removes the characters that XML forbids, and replaces bytes
// that are not UTF-8 with U+FFFD.
func dropForbidden(text string) string {
	if allAllowed(text) {
		return text
	}
	return strings.Map(func(r rune) rune {
		if !isChar(r) {
			return -1
		}
		return r
	}, text)
}

// allAllowed reports whether text surely needs no mending, as nearly none does.
func allAllowed(text string) bool {
	for _, r := range text {
		if !isChar(r) || r == unicode.ReplacementChar {
			return false
		}
	}
	return true
}

// dropForbiddenReferences removes references such as "&#1;", except from CDATA
// sections, where they are plain text.
func dropForbiddenReferences(text string) string {
	if !strings.Contains(text, "&#") {
		return text
	}
	var out strings.Builder
	kept := 0
	for i := 0; i < len(text); i++ {
		switch rest := text[i:]; {
		case strings.HasPrefix(rest, "<![CDATA["):
			section, _, _ := strings.Cut(rest, "]]>")
			i += len(section)
		case strings.HasPrefix(rest, "&#"):
			if n := forbiddenReference(rest); n > 0 {
				out.WriteString(text[kept:i])
				kept = i + n
			}
		}
	}
	if kept == 0 {
		return text
	}
	return out.String() + text[kept:]
}

// forbiddenReference returns the length of the character reference that begins
// text if XML forbids its character, or else 0.
func forbiddenReference(text string) int {
	const longest = len("&#x0000FFFF;")
	number, _, ok := strings.Cut(text[len("&#"):min(len(text), longest)], ";")
	digits, base := number, 10
	if hex, isHex := strings.CutPrefix(number, "x"); isHex {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 16)
	if !ok || err != nil || isChar(rune(code)) {
		return 0
	}
	return len("&#;") + len(number)
}
