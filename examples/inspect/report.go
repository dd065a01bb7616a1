package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// report prints value as JSON, and what is wrong with it as warnings.
func report(value any, stdout, stderr io.Writer) error {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	if _, err := io.WriteString(stdout, escapeControls(text.String())); err != nil {
		return err
	}
	if v, ok := value.(interface{ Validate() error }); ok {
		warn(stderr, v.Validate())
	}
	return nil
}

// warn prints each finding that err joins on a line of its own.
func warn(w io.Writer, err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, finding := range joined.Unwrap() {
			warn(w, finding)
		}
	} else if err != nil {
		fmt.Fprintln(w, "warning:", cli.Text(err.Error()))
	}
}

// escapeControls spells as JSON escapes the characters that encoding/json
// leaves alone though they could steer a terminal or reorder a line.
func escapeControls(doc string) string {
	var out strings.Builder
	for _, r := range doc {
		if r != '\n' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}
