// Package charsets lets every XML format of the SDK be read in the character
// sets of golang.org/x/text, such as EUC-KR, Shift_JIS, GBK, Big5 and KOI8-R.
// Import it, in the main package, for its side effect:
//
//	import _ "github.com/secondscreen/secondscreen/discovery/charsets"
//
// It also holds for XML inside an LLS table, a delivery unit or any other
// container. The document's XML declaration must name the character set, in
// ASCII, which rules out EBCDIC. Bytes that the set lacks become U+FFFD. What the
// SDK writes or passes on to companions is always UTF-8.
//
// The tables add about 1 MB to a program. Without them the SDK reads UTF-8,
// UTF-16, UTF-32, Windows-1250 to 1254, and Latin-1, 2, 5 and 9.
package charsets

import (
	"fmt"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

func init() { xmldoc.Transcode = transcode }

func transcode(label, text string) (string, bool) {
	// Browsers' labels come first, since they stand for the supersets that are
	// really sent, such as GBK for GB2312.
	web, _ := htmlindex.Get(label)            // nil if unknown
	iana, _ := ianaindex.IANA.Encoding(label) // likewise
	for _, set := range []encoding.Encoding{web, iana, unregistered(label)} {
		if set != nil && extendsASCII(set) {
			converted, err := set.NewDecoder().String(text)
			return converted, err == nil
		}
	}
	return "", false
}

// extendsASCII reports whether a declaration that was read as ASCII can be in
// set. It cannot be in UTF-16 or EBCDIC, whatever it says.
func extendsASCII(set encoding.Encoding) bool {
	const start = "<?xml"
	decoded, err := set.NewDecoder().String(start)
	return err == nil && decoded == start
}

// unregistered finds the set for a label that tools write and the registries
// lack, or returns nil.
func unregistered(label string) encoding.Encoding {
	name := fold(label)
	switch name {
	case "cp874", "ms874":
		return charmap.Windows874
	case "cp932", "windows932", "shiftjis":
		return japanese.ShiftJIS
	case "eucjp":
		return japanese.EUCJP
	case "cp936", "windows936":
		return simplifiedchinese.GBK
	case "cp949", "ms949", "xwindows949", "uhc", "euckr":
		return korean.EUCKR
	case "cp950", "ms950", "windows950":
		return traditionalchinese.Big5
	}
	for _, set := range charmap.All {
		if fold(fmt.Sprint(set)) == name {
			return set
		}
	}
	return nil
}

// fold makes the spellings of a label equal.
func fold(label string) string {
	return strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(label))
}
