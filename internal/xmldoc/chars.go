package xmldoc

import (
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
		if lower := r | 0x20; 'a' <= lower && lower <= 'z' { // as nearly all are
			continue
		}
		if i == 0 && !beginsName(r) || notInName(r) {
			return false
		}
	}
	return s != ""
}

// beginsName leaves out the three letters that XML 1.0 (2.3) does not allow.
func beginsName(r rune) bool {
	return r == '_' || unicode.IsLetter(r) && r != 'ª' && r != 'µ' && r != 'º'
}

func notInName(r rune) bool {
	return !beginsName(r) && r != '-' && r != '.' && r != '·' && !unicode.IsDigit(r) && !unicode.Is(unicode.Mark, r)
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
