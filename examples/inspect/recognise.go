package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf16"
)

// A file is the input, with what formats are told apart by.
type file struct {
	data []byte
	text []byte // see asText
	root string // the local name of the first XML element, if any
}

// parse reads a whole file. Its value may be a [guess].
func parse(data []byte) (any, error) {
	value, err := recognise(data)
	if err != nil {
		return nil, err
	}
	if warning := encodingFault(data, value); warning != nil {
		return guess{value, warning}, nil
	}
	return value, nil
}

// recognise reads data in the first format that matches it.
func recognise(data []byte) (any, error) {
	text := asText(data)
	f := file{data: data, text: text, root: rootName(text)}
	for _, format := range formats {
		if format.matches(f) {
			return format.parse(f)
		}
	}
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return nil, errors.New("the file is empty")
	case f.root != "":
		return nil, fmt.Errorf("unknown format: XML with the root element <%.80s>; -h lists the formats", f.root)
	}
	return nil, fmt.Errorf("unknown format: the file begins %.20q; -h lists the formats", text)
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// asText undoes what editors do: UTF-16, a byte-order mark and, unless a NUL
// shows that some of the data is binary, any mixture of line ends.
func asText(data []byte) []byte {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(data) < 4 {
			break
		}
		if first := order.Uint16(data); first == 0xFEFF || first|order.Uint16(data[2:]) < 0x80 {
			units := make([]uint16, len(data)/2)
			for i := range units {
				units[i] = order.Uint16(data[2*i:])
			}
			data = []byte(string(utf16.Decode(units)))
			break
		}
	}
	if bytes.IndexByte(data, 0) < 0 {
		data = []byte(lineEnds.Replace(string(data)))
	}
	return bytes.TrimLeft(data, "\uFEFF")
}

// firstElement skips text, comments and declarations.
var firstElement = regexp.MustCompile(`(?s)^(?:[^<]|<!--.*?-->|<[?!][^-][^>]*>)*<(?:[\pL\w.-]+:)?([\pL_][\pL\w.-]*)[\s/>]`)

func rootName(text []byte) string {
	const searched = 1 << 20
	head := bytes.ReplaceAll(text[:min(len(text), searched)], []byte{0}, nil) // which also lets UTF-32 match
	if match := firstElement.FindSubmatch(head); match != nil {
		return string(match[1])
	}
	return ""
}
