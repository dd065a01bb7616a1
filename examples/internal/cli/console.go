package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
)

// MaxLine is the longest line that [Obey] takes, in bytes, with its ending.
const MaxLine = 1 << 20

// ErrQuit is what a command returns to end the program.
var ErrQuit = errors.New("quit")

// Obey executes each line of in that is not blank, and answers "ok" or
// "error: cause", until the lines or ctx end. It answers "ok" to [ErrQuit] too,
// and then returns true. A read from a terminal cannot be interrupted, so callers
// do not wait for it.
func Obey(ctx context.Context, in io.Reader, out io.Writer, execute func(line string) error) (quit bool) {
	lines := bufio.NewReaderSize(in, MaxLine)
	for {
		line, err := readLine(lines)
		if ctx.Err() != nil || err != nil && !errors.Is(err, errLongLine) {
			return false
		}
		if err == nil {
			if line == "" {
				continue
			}
			err = execute(line)
		}
		if err != nil && !errors.Is(err, ErrQuit) {
			fmt.Fprintln(out, "error:", Text(err.Error()))
			continue
		}
		fmt.Fprintln(out, "ok")
		if err != nil {
			return true
		}
	}
}

var errLongLine = fmt.Errorf("line is longer than %d bytes", MaxLine)

// readLine returns the next line, trimmed. It skips one that overfills r.
func readLine(r *bufio.Reader) (string, error) {
	line, more, err := r.ReadLine()
	if !more {
		return strings.TrimSpace(string(line)), err
	}
	for more {
		_, more, _ = r.ReadLine() // An error here recurs on the next call.
	}
	return "", errLongLine
}
