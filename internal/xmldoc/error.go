package xmldoc

import (
	"errors"
	"fmt"
	"strconv"
)

// ErrTooLarge reports a document past its size limit.
var ErrTooLarge = errors.New("document too large")

// An Error is a fault at a place in a document.
type Error struct {
	Line  int    // from 1; 0 if unknown
	Where string // such as "AEA" or "AEA@wakeup"; empty if unknown
	Err   error
}

func (e *Error) Error() string {
	text := e.Err.Error()
	if e.Where != "" {
		text = e.Where + ": " + text
	}
	if e.Line > 0 {
		text = "line " + strconv.Itoa(e.Line) + ": " + text
	}
	return text
}

func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an [*Error] placed at e, its cause made by [fmt.Errorf].
func (e *Element) Errorf(format string, args ...any) error {
	return e.errorAt("", fmt.Errorf(format, args...))
}

// errorAt places err at e, or at its attribute if one is named.
func (e *Element) errorAt(attr string, err error) error {
	if e == nil {
		return &Error{Where: attr, Err: err}
	}
	where := excerpt(e.Name)
	if attr != "" {
		where += "@" + attr
	}
	return &Error{Line: e.Line, Where: where, Err: err}
}

// excerpt cuts remote text to a length fit for a message.
func excerpt(s string) string {
	if cut := fmt.Sprintf("%.80s", s); len(cut) < len(s) {
		return cut + "..."
	}
	return s
}
