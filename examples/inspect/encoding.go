package main

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml\s(?:[^>]*\s)?encoding\s*=\s*["']([^"']*)`)

// transcode converts an XML file from the code page that it declares, since the
// SDK knows only a few: the tables of the rest would burden every receiver. The
// declaration can stay, as the parsers trust the bytes over it. If the encoding
// has to be guessed, warning says so.
func transcode(data []byte) (text []byte, warning error) {
	text = bytes.TrimLeft(data, "\uFEFF")
	marked := len(text) < len(data)
	plain := bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")) || ssdpStartLine.Match(text)
	if !plain || bytes.IndexByte(text[:min(len(text), 8)], 0) >= 0 {
		return data, nil // a container, UTF-16 or UTF-32
	}
	label := ""
	if match := declaredEncoding.FindSubmatch(text); match != nil {
		label = string(match[1])
	}
	name := codePageName(label)
	switch valid := utf8.Valid(text); {
	case name == "" && !valid && isUnicode(label):
		return data, fmt.Errorf("line %d is not UTF-8, and was read as Windows-1252; if that is wrong, "+
			"convert the file to UTF-8", firstInvalidLine(text))
	case name == "" || valid && marked:
		return data, nil
	case valid && bytes.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }):
		return data, fmt.Errorf("the file declares %s but is valid UTF-8, and was read as that", label)
	}
	page, _ := htmlindex.Get(name)
	converted, err := page.NewDecoder().Bytes(text)
	if err != nil {
		return data, fmt.Errorf("reading %s: %w", label, err)
	}
	return converted, nil
}

// codePageName returns the Encoding Standard's name for a label, or "" if that
// is not of a legacy code page which can be read.
func codePageName(label string) string {
	label = strings.ToLower(label)
	if name, ok := windowsNames[label]; ok {
		return name
	}
	page, err := htmlindex.Get(label)
	if err != nil || isUnicode(label) {
		return ""
	}
	if name, _ := htmlindex.Name(page); name != "replacement" && !isUnicode(name) {
		return name
	}
	return ""
}

// windowsNames are labels that tools write and the Encoding Standard lacks.
var windowsNames = map[string]string{"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}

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
