package xmldoc

import (
	"fmt"
	"strings"
)

// A limit in bytes does not bound memory well enough: "<a/>" takes four bytes
// in a document and hundreds once it is read, and gzip packs millions of them
// into a few kilobytes.
const (
	maxElements   = 1 << 17
	maxAttributes = 1 << 19
	surelySparse  = maxElements * len("<a>") // the size up to which nothing is counted
)

// checkDensity refuses a document with too many elements or attributes, before
// any is made. What looks like a tag in a comment or CDATA section counts too.
func checkDensity(document string) error {
	if len(document) <= surelySparse {
		return nil
	}
	elements, attributes := 0, 0
	_, rest, _ := strings.Cut(document, "<")
	for rest != "" {
		var tag string
		tag, rest, _ = strings.Cut(rest, "<")
		if tag == "" || tag[0] == '/' || tag[0] == '!' || tag[0] == '?' {
			continue
		}
		elements++
		if elements > maxElements {
			return fmt.Errorf("%w: more than %d elements", ErrTooLarge, maxElements)
		}
		attributes += max(countNames(tag)-1, 0)
		if attributes > maxAttributes {
			return fmt.Errorf("%w: more than %d attributes", ErrTooLarge, maxAttributes)
		}
	}
	return nil
}

// countNames counts the unquoted words up to the end of a start tag.
func countNames(tag string) (n int) {
	inWord := false
	for i := 0; i < len(tag); i++ {
		switch c := tag[i]; c {
		case '>':
			return n
		case '"', '\'':
			i += 1 + strings.IndexByte(tag[i+1:], c)
			inWord = false
		case ' ', '\t', '\r', '\n', '=', '/':
			inWord = false
		default:
			if !inWord {
				n++
			}
			inWord = true
		}
	}
	return n
}
