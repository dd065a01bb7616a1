package jsonrpc

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"

	"github.com/secondscreen/secondscreen/internal/stream"
)

var (
	// ErrTooLarge reports a message over the size limit. One that is about to
	// be sent is refused; one that arrives ends the connection.
	ErrTooLarge = errors.New("message too large")
	// ErrOverflow reports a connection that was cut off because one end could
	// not keep up with the other. It is the ErrOverflow of every other package.
	ErrOverflow = stream.ErrOverflow
)

// A Code is the number of a JSON-RPC error. It is itself an error: a handler
// may return one, and errors.Is finds one in the error of a call.
//
// The same holds for any error with a method JSONRPCCode() int, whose text is
// then the message. A protocol can so define its codes without this package.
type Code int //nolint:errname // It is a number first, like syscall.Errno.

// The codes that JSON-RPC 2.0 defines in section 5.1.
//
//nolint:errname // They keep the names that the standard gives them.
const (
	ParseError     Code = -32700
	InvalidRequest Code = -32600
	MethodNotFound Code = -32601
	InvalidParams  Code = -32602
	InternalError  Code = -32603
)

func (c Code) Error() string { return (&Error{Code: c}).Error() }

func (c Code) message() string {
	switch c {
	case ParseError:
		return "Parse error"
	case InvalidRequest:
		return "Invalid Request"
	case MethodNotFound:
		return "Method not found"
	case InvalidParams:
		return "Invalid params"
	case InternalError:
		return "Internal error"
	}
	return "Error"
}

// An Error is the answer to a call that did not succeed. Where an int has 32
// bits, a peer's code that does not fit becomes the nearest that does, and is
// added to the Message.
type Error struct {
	Code    Code            `json:"code"`
	Message string          `json:"message"`
	Data    json.RawMessage `json:"data,omitempty"`
}

// Error quotes the message, since it may come from the peer.
func (e *Error) Error() string {
	return fmt.Sprintf("jsonrpc: error %d %q", int(e.Code), cmp.Or(e.Message, e.Code.message()))
}

// Unwrap returns the code.
func (e *Error) Unwrap() error { return e.Code }

// Is matches an error that stands for e's code, as [Code] describes.
func (e *Error) Is(target error) bool {
	c, ok := target.(codedError)
	return ok && Code(c.JSONRPCCode()) == e.Code
}

type codedError interface {
	error
	JSONRPCCode() int
}

// publicError returns what the peer may be told of err, if anything.
func publicError(err error) (Error, bool) {
	if e, ok := errors.AsType[*Error](err); ok {
		return Error{e.Code, cmp.Or(e.Message, e.Code.message()), e.Data}, true
	}
	if e, ok := errors.AsType[codedError](err); ok {
		return Error{Code: Code(e.JSONRPCCode()), Message: e.Error()}, true
	}
	code, ok := errors.AsType[Code](err)
	return Error{Code: code, Message: code.message()}, ok
}

// A closedError says why a connection ended.
type closedError struct{ cause error }

var errClosedHere = errors.New("closed by this end")

func (e *closedError) Error() string   { return "jsonrpc: connection ended: " + e.cause.Error() }
func (e *closedError) Unwrap() []error { return []error{net.ErrClosed, e.cause} }
