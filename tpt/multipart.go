package tpt

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"regexp"
	"strings"

	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const maxParts = 64

// A Part is one part of a multipart message, without its transfer encoding.
type Part struct {
	ContentType string `json:"contentType,omitempty"`
	Body        []byte `json:"body"`
}

// delimiterLine matches a line that may open a part (RFC 2046, 5.1.1), and not
// a rule of dashes.
var delimiterLine = regexp.MustCompile(`^--(-*[^-\s].*?)\s*$`)

// findBoundary returns a message's boundary and the message without a
// byte-order mark, or "" and the body if it is not multipart. Failing the
// declared boundary, it takes the first delimiter that comes before any markup.
func findBoundary(contentType string, body []byte) (string, []byte) {
	text := bytes.TrimPrefix(body, []byte("\uFEFF"))
	_, params, _ := mime.ParseMediaType(contentType)
	if declared := params["boundary"]; declared != "" {
		delimiter := []byte("--" + declared)
		for line := range bytes.Lines(text) {
			if bytes.Equal(bytes.TrimRight(line, " \t\r\n"), delimiter) {
				return declared, text
			}
		}
	}
	for line := range bytes.Lines(text) {
		if bytes.HasPrefix(bytes.TrimLeft(line, " \t\x00\xFE\xFF"), []byte("<")) {
			break
		}
		if match := delimiterLine.FindSubmatch(line); match != nil {
			return string(match[1]), text
		}
	}
	return "", body
}

func readParts(boundary string, body []byte) ([]Part, error) {
	var parts []Part
	reader := multipart.NewReader(bytes.NewReader(body), boundary)
	for room := MaxSize; ; {
		raw, err := reader.NextPart()
		switch {
		case err == io.EOF && closed(boundary, body): //nolint:errorlint // a wrapped EOF is a message cut short
			return parts, nil
		case errors.Is(err, io.EOF):
			err = io.ErrUnexpectedEOF
		case err == nil && len(parts) == maxParts:
			err = fmt.Errorf("more than %d parts", maxParts)
		}
		var part Part
		if err == nil {
			part, err = decodePart(raw, room)
		}
		if err != nil {
			return nil, locate(err, "part", len(parts)+1)
		}
		parts = append(parts, part)
		room -= len(part.Body)
	}
}

// closed reports whether the message has its final delimiter. The check is needed
// because mime/multipart reports a normal end for a message that is cut short
// within a part's header.
func closed(boundary string, body []byte) bool {
	return bytes.Contains(body, []byte("--"+boundary+"--"))
}

// decodePart undoes base64 and gzip, to at most limit bytes. The multipart
// reader has undone quoted-printable.
func decodePart(raw *multipart.Part, limit int) (Part, error) {
	body, err := io.ReadAll(raw)
	if err == nil && strings.EqualFold(raw.Header.Get("Content-Transfer-Encoding"), "base64") {
		body, err = xmldoc.ParseBase64(string(body))
	}
	if err == nil && inflate.IsGzip(body) {
		body, err = gunzip(body, limit)
	}
	if err == nil && len(body) > limit {
		err = ErrTooLarge
	}
	return Part{raw.Header.Get("Content-Type"), body}, err
}

func gunzip(data []byte, limit int) ([]byte, error) {
	data, err := inflate.Gunzip(data, limit)
	if errors.Is(err, inflate.ErrTooLarge) {
		return nil, fmt.Errorf("%w once unpacked", ErrTooLarge)
	}
	return data, err
}

// writeParts joins XML documents. The boundary is a digest of them, so that it
// is stable and none of them can hold it.
func writeParts(tables [][]byte) (contentType string, body []byte) {
	digest := sha256.New()
	for _, table := range tables {
		digest.Write(table)
	}
	boundary := fmt.Sprintf("%.16x", digest.Sum(nil))
	for _, table := range tables {
		body = fmt.Appendf(body, "--%s\r\nContent-Type: %s\r\n\r\n%s\r\n", boundary, tableType, table)
	}
	return "multipart/mixed; boundary=" + boundary, fmt.Appendf(body, "--%s--\r\n", boundary)
}
