package links

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/secondscreen/secondscreen/internal/faults"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Extensions holds the attributes and elements that this package does not know.
type Extensions = xmldoc.Extensions

// An Extension is an element that this package does not know.
type Extension = xmldoc.Extension

const (
	maxURL      = 8 << 10
	maxMetadata = 64 << 10
	maxDocument = 1 << 20 // a download descriptor or a config.xml
)

// parseRoot reads a document whose root must have the given name.
func parseRoot(data []byte, name string, limit int) (*xmldoc.Element, error) {
	root, err := xmldoc.Parse(data, limit)
	if err == nil && root.Name != name {
		err = root.Errorf("the root is not %s", name)
	}
	return root, err
}

// finish returns what w has written, if that can be read back within limit.
func finish(w *xmldoc.Writer, limit int) ([]byte, error) {
	data, err := w.Bytes()
	if err == nil && len(data) > limit {
		err = xmldoc.ErrTooLarge
	}
	if err != nil {
		return nil, fmt.Errorf("links: %w", err)
	}
	return data, nil
}

// checkURL admits only what a browser fetches from a web site. A javascript:
// or file: link would run with the rights of the receiver's own menu.
func checkURL(s string) error {
	if len(s) > maxURL {
		return fmt.Errorf("the URL is longer than %d bytes", maxURL)
	}
	u, err := url.Parse(s)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" ||
		!utf8.ValidString(s) || strings.ContainsFunc(s, unicode.IsSpace) {
		return fmt.Errorf("%.80q is not an absolute http or https URL", s)
	}
	return nil
}

func checkTime(t time.Time) error {
	if year := t.UTC().Year(); year < 1 || year > 9999 {
		return errors.New("the year is outside 1 to 9999")
	}
	return nil
}

// findings collects what Validate reports.
type findings struct{ faults.List }

func (f *findings) add(where string, err error) {
	if err != nil {
		f.Add(fmt.Errorf("links: %s: %w", where, err))
	}
}

// timeText and numberText give "" for the zero value, which is left out.
func timeText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339Nano)
}

func numberText[T xmldoc.Unsigned](n T) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatUint(uint64(n), 10)
}

func expired(expiration, now time.Time) bool { return !expiration.IsZero() && now.After(expiration) }
