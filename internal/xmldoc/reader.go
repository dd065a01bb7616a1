package xmldoc

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A Reader decodes typed attributes and keeps the first error, so that a format
// reads a whole element and checks once. An attribute that is absent, empty or
// unreadable gives the default. The zero value is ready.
type Reader struct {
	err error
}

// Err returns the first error.
func (r *Reader) Err() error { return r.err }

// Fail records err, unless it is nil or an error came before.
func (r *Reader) Fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// Bool reads an attribute with [ParseBool].
func (r *Reader) Bool(e *Element, name string, otherwise bool) bool {
	return Value(r, e, name, otherwise, ParseBool)
}

// Time reads an attribute with [ParseTime]. The default is the zero time.
func (r *Reader) Time(e *Element, name string) time.Time {
	return Value(r, e, name, time.Time{}, ParseTime)
}

// Duration reads an attribute with [ParseDuration]. The default is 0.
func (r *Reader) Duration(e *Element, name string) time.Duration {
	return Value(r, e, name, 0, ParseDuration)
}

// Unsigned is the set of types that [Uint] reads.
type Unsigned interface {
	~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Uint reads an attribute with [ParseUint]. The default is 0.
func Uint[T Unsigned](r *Reader, e *Element, name string) T {
	return Value(r, e, name, 0, ParseUint[T])
}

// ParseUint reads a decimal number that fits in T.
func ParseUint[T Unsigned](s string) (T, error) {
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.TrimSpace(s), "+"), 10, 64)
	if largest := uint64(^T(0)); err != nil || n > largest {
		return 0, fmt.Errorf("%q is not a whole number from 0 to %d", excerpt(s), largest)
	}
	return T(n), nil
}

// Value reads an attribute with the given parser.
func Value[T any](r *Reader, e *Element, name string, otherwise T, parse func(string) (T, error)) T {
	text := e.Attr(name)
	if text == "" {
		return otherwise
	}
	value, err := parse(text)
	if err != nil {
		r.Fail(e.errorAt(name, err))
		return otherwise
	}
	return value
}
