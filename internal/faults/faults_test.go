package faults

import (
	"errors"
	"io"
	"strings"
	"testing"
)

func TestListCountsWhatItDoesNotKeep(t *testing.T) {
	var l List
	if err := l.Err("x"); err != nil {
		t.Errorf("an empty list: %v", err)
	}
	for range Max {
		l.Add(io.EOF)
	}
	full := strings.Repeat("EOF\n", Max)
	if err := l.Err("x"); !errors.Is(err, io.EOF) || err.Error()+"\n" != full {
		t.Errorf("a full list: %.80v", err)
	}
	l.Add(io.ErrNoProgress)
	if err := l.Err("x"); err.Error() != full+"x: and 1 more findings" {
		t.Errorf("one more: %.80v", err)
	}
}
