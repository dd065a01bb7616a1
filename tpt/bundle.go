package tpt

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

const tableType = "text/xml; charset=utf-8"

// A Bundle is the answer to an HTTP request for a TPT (A/105, 6.5.4): the
// table, and perhaps its segment's AMT and a UrlList.
type Bundle struct {
	TPT     *TPT     `json:"tpt"`
	AMT     *AMT     `json:"amt,omitempty"`
	URLList *URLList `json:"urlList,omitempty"`
	// Other holds the parts that were not read: those of another kind, a second
	// table of one kind, and a table of a higher major version.
	Other []Part `json:"other,omitempty"`
}

// ParseBundle reads a TPT alone or a multipart MIME message, given the body and
// the Content-Type of an HTTP response.
//
// Since servers mislabel what they serve, the body is trusted over the header: the
// boundary is found there if contentType lacks it, the tables may come in any
// order, and a message may begin with its own MIME header, as one saved in a
// file does. It is an error if there is no TPT or a table cannot be read, and
// [ErrTooLarge] if the message is over [MaxSize], as sent or decoded.
func ParseBundle(contentType string, body []byte) (*Bundle, error) {
	if len(body) > MaxSize {
		return nil, ErrTooLarge
	}
	boundary, body := findBoundary(contentType, body)
	if boundary == "" {
		table, err := Parse(body)
		if err != nil {
			return nil, err
		}
		return &Bundle{TPT: table}, nil
	}
	parts, err := readParts(boundary, body)
	if err != nil {
		return nil, err
	}
	b, whyNoTPT := new(Bundle), errNoTPT
	for i, part := range parts {
		switch err := b.add(part); {
		case errors.Is(err, ErrMajorVersion):
			b.Other, whyNoTPT = append(b.Other, part), locate(err, "part", i+1)
		case err != nil:
			return nil, locate(err, "part", i+1)
		}
	}
	if b.TPT == nil {
		return nil, whyNoTPT
	}
	return b, nil
}

var errNoTPT = errors.New("tpt: the TPT is missing")

// locate adds to err the part of the message in which it arose, without repeating
// the package prefix.
func locate(err error, unit string, n int) error {
	if strings.HasPrefix(err.Error(), "tpt: ") {
		return fmt.Errorf("%w (%s %d)", err, unit, n)
	}
	return fmt.Errorf("tpt: %w (%s %d)", err, unit, n)
}

// add reads a part as the table that its root element names.
func (b *Bundle) add(part Part) error {
	root, r, err := parseXML(part.Body)
	switch {
	case err != nil && part.meantAsXML():
		return err
	case err != nil:
		b.Other = append(b.Other, part)
		return nil
	case root.Name == "TPT" && b.TPT == nil:
		b.TPT, err = readRoot(r, root, (*reader).tpt)
	case root.Name == "UrlList" && b.URLList == nil:
		b.URLList, err = readRoot(r, root, (*reader).urlList)
	case root.Name == "AMT" && b.AMT == nil:
		b.AMT, err = readRoot(r, root, (*reader).amt)
	default:
		b.Other = append(b.Other, part)
	}
	return err
}

// meantAsXML tells a damaged table from a part of some other kind.
func (p Part) meantAsXML() bool {
	text := bytes.TrimLeft(p.Body, "\uFEFF \t\r\n")
	kind := strings.ToLower(p.ContentType)
	return len(text) > 0 && (strings.Contains(kind, "xml") || text[0] == '<' && !strings.Contains(kind, "html"))
}

// Validate reports all that A/105 forbids in the tables and between them.
func (b *Bundle) Validate() error {
	if b.TPT == nil {
		return errNoTPT
	}
	errs := []error{b.TPT.Validate()}
	if b.AMT != nil {
		errs = append(errs, b.AMT.ValidateAgainst(b.TPT))
	}
	if b.URLList != nil {
		errs = append(errs, b.URLList.Validate())
	}
	for _, part := range b.Other {
		errs = append(errs, fmt.Errorf("tpt: a part of type %.80q is unknown, repeated or of a higher major version", part.ContentType))
	}
	return errors.Join(errs...)
}

// Marshal writes a TPT alone as XML, and anything more as multipart/mixed in
// the order TPT, AMT, UrlList. It refuses what [Bundle.Validate] reports, and so
// any Other part. The same tables give the same bytes, as an ETag needs.
func (b *Bundle) Marshal() (contentType string, body []byte, err error) {
	if err := b.Validate(); err != nil {
		return "", nil, err
	}
	writers := []func() ([]byte, error){b.TPT.Marshal}
	if b.AMT != nil {
		writers = append(writers, b.AMT.Marshal)
	}
	if b.URLList != nil {
		writers = append(writers, b.URLList.Marshal)
	}
	tables := make([][]byte, len(writers))
	for i, write := range writers {
		if tables[i], err = write(); err != nil {
			return "", nil, err
		}
	}
	contentType, body = tableType, tables[0]
	if len(tables) > 1 {
		contentType, body = writeParts(tables)
	}
	if len(body) > MaxSize {
		return "", nil, ErrTooLarge
	}
	return contentType, body, nil
}
