package jsonrpc

import (
	"bytes"
	"fmt"
	"slices"
)

// A Result is encoded once and can then answer any number of calls. When a
// handler returns one as its result, the replies that wait to be sent all share
// its bytes. It suits a large answer that many peers ask for. The zero Result
// is null.
type Result struct {
	tail []byte // the value, and the brace that ends a response
}

// NewResult encodes v.
func NewResult(v any) (Result, error) {
	e := newEncoder()
	defer e.free()
	e.Reset()
	if err := e.value(v); err != nil {
		return Result{}, fmt.Errorf("jsonrpc: result: %w", err)
	}
	return Result{e.finish()}, nil
}

// MarshalJSON returns a copy of the encoded value.
func (r Result) MarshalJSON() ([]byte, error) {
	if r.tail == nil {
		return []byte("null"), nil
	}
	return bytes.Clone(r.tail[:len(r.tail)-1]), nil
}

// encodeResult encodes the response to a call that succeeded.
func encodeResult(id []byte, v any) (outgoing, error) {
	if r, ok := v.(Result); ok && r.tail != nil {
		head := slices.Concat([]byte(`{"jsonrpc":"2.0","id":`), id, []byte(`,"result":`))
		return outgoing{data: head, shared: r.tail}, nil
	}
	data, err := encodeResponse(id, "result", v)
	return outgoing{data: data}, err
}
