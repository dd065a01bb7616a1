package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"sync"
	"unicode"
	"unicode/utf16"

	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// A printer writes whole lines for any number of goroutines.
type printer struct {
	mu   sync.Mutex
	w    io.Writer
	json bool
}

// print reports one thing: as "kind: text", or as an object with kind, text
// and, unless it is nil, the value behind them.
func (p *printer) print(kind, text string, value any) {
	line := kind + ": " + cli.Text(text)
	if p.json {
		line = jsonLine(kind, text, value)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	fmt.Fprintln(p.w, line)
}

func jsonLine(kind, text string, value any) string {
	object, err := json.Marshal(struct {
		Kind  string `json:"kind"`
		Text  string `json:"text"`
		Value any    `json:"value,omitempty"`
	}{kind, text, value})
	if err != nil {
		return jsonLine(kind, text, nil)
	}
	// JSON lets through characters that steer a terminal, such as U+009B.
	var line strings.Builder
	for _, r := range string(object) {
		if unicode.IsGraphic(r) {
			line.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&line, `\u%04x`, unit)
		}
	}
	return line.String()
}
