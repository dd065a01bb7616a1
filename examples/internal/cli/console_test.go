package cli

import (
	"errors"
	"strings"
	"testing"
)

func TestObey(t *testing.T) {
	var out strings.Builder
	in := " good \r\n\n" + strings.Repeat("x", MaxLine) + "\nbad\x1b\ngood"
	Obey(t.Context(), strings.NewReader(in), &out, func(line string) error {
		if line != "good" {
			return errors.New(line)
		}
		return nil
	})
	const want = "ok\nerror: line is longer than 1048576 bytes\nerror: bad\\x1b\nok\n"
	if out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}
