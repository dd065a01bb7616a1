package main

// #include "glue.h"
import "C"

import (
	"cmp"
	"math"
	"time"
	"unicode/utf8"
	"unsafe"
)

// arguments copies C's values into Go's, and keeps the first error.
type arguments struct{ err error }

func (in *arguments) refuse(code C.int, format string, args ...any) {
	in.err = cmp.Or(in.err, fail(code, format, args...))
}

func (in *arguments) text(name string, p *C.char) string {
	if p == nil {
		in.refuse(C.PD_ERR_POINTER, "%s is null", name)
	}
	return in.optionalText(name, p)
}

func (in *arguments) optionalText(name string, p *C.char) string {
	s := C.GoString(p)
	switch {
	case len(s) > C.PD_MAX_TEXT:
		in.refuse(C.PD_ERR_LENGTH, "%s has %d bytes, more than %d", name, len(s), C.PD_MAX_TEXT)
	case !utf8.ValidString(s):
		in.refuse(C.PD_ERR_VALUE, "%s is not UTF-8", name)
	}
	return s
}

func (in *arguments) bytes(name string, p unsafe.Pointer, size, limit C.size_t) []byte {
	switch {
	case p == nil:
		in.refuse(C.PD_ERR_POINTER, "%s is null", name)
	case size == 0 || size > limit:
		in.refuse(C.PD_ERR_LENGTH, "%s has %d bytes, outside 1 to %d", name, size, limit)
	default:
		return C.GoBytes(p, C.int(size))
	}
	return nil
}

func (in *arguments) between(name string, n, least, most C.int64_t) int64 {
	if n < least || n > most {
		in.refuse(C.PD_ERR_VALUE, "%s is %d, outside %d to %d", name, n, least, most)
	}
	return int64(n)
}

func (in *arguments) duration(name string, ms C.int64_t) time.Duration {
	const longest = math.MaxInt64 / int64(time.Millisecond)
	return time.Duration(in.between(name, ms, 0, C.int64_t(longest))) * time.Millisecond
}

// time reads 0 as the zero Time.
func (in *arguments) time(name string, unixMS C.int64_t) time.Time {
	const endOf9999 = 253402300799999 // Later dates cannot be written in RFC 3339.
	if unixMS == 0 {
		return time.Time{}
	}
	return time.UnixMilli(in.between(name, unixMS, 0, endOf9999)).UTC()
}
