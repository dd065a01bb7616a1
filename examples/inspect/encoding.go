package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml\s(?:[^>]*\s)?encoding\s*=\s*["']([^"']*)`)

// encodingFault says how a text file, from which value was read, is not in the
// encoding that it claims. It returns nil for any other file.
func encodingFault(data []byte, value any) error {
	text := bytes.TrimLeft(data, "\uFEFF")
	marked := len(text) < len(data)
	isXML := bytes.HasPrefix(bytes.TrimSpace(text), []byte("<"))
	if !isXML && !ssdpStartLine.Match(text) || bytes.IndexByte(text[:min(len(text), 8)], 0) >= 0 {
		return nil // a container, UTF-16 or UTF-32
	}
	if isXML {
		text = text[:bytes.LastIndexByte(text, '>')+1] // padding is not read
	}
	label := ""
	if match := declaredEncoding.FindSubmatch(text); match != nil {
		label = string(match[1])
	}
	switch valid := utf8.Valid(text); {
	case !valid && isUnicode(label):
		return fmt.Errorf("line %d is not UTF-8, and was read as Windows-1252; if that is wrong, "+
			"convert the file to UTF-8", firstInvalidLine(text))
	case !valid && hasReplacement(value):
		return fmt.Errorf("what could not be read as %.40s is shown as U+FFFD; convert the file to UTF-8", label)
	case valid && !marked && !isUnicode(label) && bytes.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }):
		return fmt.Errorf("the file declares %.40s but is valid UTF-8, and was read as that", label)
	}
	return nil
}

func hasReplacement(value any) bool {
	text, err := json.Marshal(value)
	return err == nil && bytes.Contains(text, []byte("\uFFFD"))
}

// isUnicode reports whether a label, or the lack of one, rules out a code page.
func isUnicode(label string) bool {
	label = strings.ToLower(label)
	return label == "" || label == "unicode" || strings.HasPrefix(label, "utf") || strings.HasSuffix(label, "ascii")
}

func firstInvalidLine(text []byte) int {
	n := 1
	for line := range bytes.Lines(text) {
		if !utf8.Valid(line) {
			break
		}
		n++
	}
	return n
}

// A guess is a value read from a file whose encoding had to be guessed.
type guess struct {
	value   any
	warning error
}
