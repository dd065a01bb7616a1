package xmldoc

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// ToUTF8 returns the document as UTF-8 text without a byte-order mark. If its
// declaration names another encoding, that name becomes "UTF-8"; nothing else
// is altered. It is an error if the text needs an encoding that is not known.
func ToUTF8(data []byte) (string, error) {
	text, err := decode(data)
	if err != nil {
		return "", err
	}
	from, to := findDeclared(text, "encoding")
	if from == to || strings.EqualFold(text[from:to], "UTF-8") {
		return text, nil
	}
	return text[:from] + "UTF-8" + text[to:], nil
}

// DeclaredEncoding returns the encoding that the XML declaration names, or "".
func DeclaredEncoding(data []byte) string {
	text := string(data)
	from, to := findDeclared(text, "encoding")
	return text[from:to]
}

// Transcode converts text from an encoding that this package lacks, and reports
// whether it knows the label. It is nil unless package discovery/charsets has
// set it, which it does before main starts.
var Transcode func(label, text string) (string, bool)

// decode returns data as valid UTF-8. The bytes are trusted over the
// declaration, which editors leave as it was when they save in another
// encoding. With an error comes the text too, its unreadable bytes replaced.
func decode(data []byte) (string, error) {
	if width, order := wideEncoding(data); width > 0 {
		return strings.TrimLeft(decodeWide(data, width, order), bom), nil
	}
	text := string(data)
	for strings.HasPrefix(text, bom) {
		text = text[len(bom):]
	}
	valid := utf8.ValidString(text)
	if valid && !strings.Contains(text, "\x1b") && !strings.Contains(text, "~{") {
		return text, nil
	}
	from, to := findDeclared(text, "encoding")
	label := text[from:to]
	name := strings.Map(foldLabel, label)
	if valid && !strings.Contains(name, "iso2022") && name != "hzgb2312" { // these encode other scripts in ASCII bytes
		return text, nil
	}
	if slices.Contains(unicodeNames, name) {
		return mendUTF8(text), nil
	}
	page := codePageNamed(name)
	if page != nil {
		return page.decode(text), nil
	}
	remedy := ", or import the package discovery/charsets"
	if Transcode != nil {
		if converted, ok := Transcode(label, text); ok {
			return converted, nil
		}
		remedy = ""
	}
	return page.decode(text), fmt.Errorf("encoding %q is not supported: convert the document to UTF-8%s", excerpt(label), remedy)
}

// unicodeNames are the labels, and the lack of one, that rule out a code page.
var unicodeNames = []string{"", "utf8", "utf16", "utf16le", "utf16be", "unicode", "usascii", "ascii"}

const bom = "\uFEFF"

// foldLabel makes the spellings of an encoding's name equal.
func foldLabel(r rune) rune {
	if r == '-' || r == '_' || r == ' ' {
		return -1
	}
	return unicode.ToLower(r)
}

// findDeclaration returns the bounds of the XML declaration. Without one, both
// are where the markup begins.
func findDeclaration(text string) (from, to int) {
	from = strings.IndexByte(text, '<')
	if from < 0 {
		return len(text), len(text)
	}
	rest, ok := strings.CutPrefix(text[from:], "<?xml")
	if !ok || strings.IndexAny(rest, " \t\r\n") != 0 {
		return from, from
	}
	return from, from + strings.IndexByte(text[from:], '>') + 1
}

// findDeclared returns the bounds of a value in the XML declaration, which are
// equal if there is none.
func findDeclared(text, name string) (from, to int) {
	start, end := findDeclaration(text)
	const space, quotes = " \t\r\n\f", `"'`
	for c := cursor(text[start:end]); c != ""; {
		if c.span(space) == "" {
			c.advance(1)
			continue
		}
		if c.take(name) == "" {
			continue
		}
		value := c // c stays put, since the space may precede another name
		value.span(space)
		equals := value.take("=")
		value.span(space)
		if equals == "" || value.take(`"`, "'") == "" {
			continue
		}
		if n := strings.IndexAny(string(value), quotes); n >= 0 {
			return end - len(value), end - len(value) + n
		}
	}
	return 0, 0
}

// wideEncoding recognises UTF-16 and UTF-32 by the byte-order mark or by the
// zeros in the first characters (XML 1.0, appendix F). It returns the size of a
// code unit, or 0.
func wideEncoding(data []byte) (int, binary.ByteOrder) {
	for _, width := range []int{4, 2} {
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			if len(data) < 2*width {
				continue
			}
			first, second := codeUnit(data, width, order), codeUnit(data[width:], width, order)
			if first == 0xFEFF || isASCIIText(first) && isASCIIText(second) {
				return width, order
			}
		}
	}
	return 0, nil
}

func isASCIIText(r rune) bool { return r < utf8.RuneSelf && isChar(r) }

func codeUnit(data []byte, width int, order binary.ByteOrder) rune {
	if width == 2 {
		return rune(order.Uint16(data))
	}
	return rune(min(order.Uint32(data), unicode.MaxRune+1))
}

func decodeWide(data []byte, width int, order binary.ByteOrder) string {
	var text strings.Builder
	text.Grow(len(data) / width)
	for ; len(data) >= width; data = data[width:] {
		r := codeUnit(data, width, order)
		if utf16.IsSurrogate(r) && len(data) >= 2*width {
			if pair := utf16.DecodeRune(r, codeUnit(data[width:], width, order)); pair != utf8.RuneError {
				r, data = pair, data[width:]
			}
		}
		text.WriteRune(r)
	}
	return text.String()
}
