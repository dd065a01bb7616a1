package main

// #include "glue.h"
import "C"

import (
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"unsafe"

	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// A codedError has one of the codes of pd.h. Any other error is the device's
// refusal of what it was given, and has PD_ERR_VALUE.
type codedError struct {
	code  C.int
	cause string
}

func (e codedError) Error() string { return e.cause }

func fail(code C.int, format string, args ...any) error {
	return codedError{code, fmt.Sprintf(format, args...)}
}

func staleHandle(handle C.pd_handle) error {
	return fail(C.PD_ERR_HANDLE, "no receiver has the handle %d", handle)
}

// guard runs the body of an export, and turns its error or panic into a code.
// A length that runs into unmapped memory is made to panic too.
func guard(body func(*arguments) error) (code C.int) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch v := recover().(type) {
		case nil:
		case interface{ Addr() uintptr }:
			code = report(fail(C.PD_ERR_POINTER, "the memory at %#x cannot be used", v.Addr()))
		default:
			code = report(fail(C.PD_ERR_INTERNAL, "panic: %v", v))
		}
	}()
	return report(body(new(arguments)))
}

// call is guard for an export that uses a receiver.
func call(handle C.pd_handle, body func(*receiver, *arguments) error) C.int {
	return guard(func(in *arguments) error {
		r := receivers.use(uint64(handle))
		if r == nil {
			return staleHandle(handle)
		}
		defer r.calls.Done()
		return body(r, in)
	})
}

// report keeps err for pd_last_error, and returns its code.
func report(err error) C.int {
	if err == nil {
		return C.PD_OK
	}
	cause := C.CString(shorten(cli.Text(err.Error()), C.PD_GLUE_MAX_CAUSE))
	defer C.free(unsafe.Pointer(cause))
	C.pd_glue_set_error(cause)
	if coded, ok := errors.AsType[codedError](err); ok {
		return coded.code
	}
	return C.PD_ERR_VALUE
}

// logTo wraps a configuration's callback. It returns nil if there is none.
func logTo(config *C.const_config) func(slog.Level, string) {
	callback := config.log
	if callback == nil {
		return nil
	}
	// C often passes a small number as its user pointer. Go's runtime stops the
	// program if it finds one in a pointer variable, so it is held as a number.
	user := *(*C.uintptr_t)(unsafe.Pointer(&config.log_user))
	return func(level slog.Level, text string) {
		line := C.CString(text)
		defer C.free(unsafe.Pointer(line))
		C.pd_glue_log(callback, user, C.int(level), line)
	}
}
