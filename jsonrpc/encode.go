package jsonrpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"
)

// A Notification is encoded once and can then be sent to any number of
// connections.
type Notification struct{ data []byte }

// NewNotification encodes a notification. params is as for [Conn.Call].
func NewNotification(method string, params any) (Notification, error) {
	data, err := encodeRequest(0, method, params)
	return Notification{data}, err
}

// encodeRequest encodes a call, or a notification if id is 0.
func encodeRequest(id uint64, method string, params any) ([]byte, error) {
	e := newEncoder()
	defer e.free()
	if id != 0 {
		e.WriteString(`,"id":`)
		e.Write(strconv.AppendUint(e.AvailableBuffer(), id, 10))
	}
	e.WriteString(`,"method":`)
	e.text(method)
	if err := e.params(params); err != nil {
		return nil, fmt.Errorf("jsonrpc: params of %s: %w", method, err)
	}
	return e.finish(), nil
}

// encodeResponse encodes a response whose member, "result" or "error", is v.
func encodeResponse(id []byte, member string, v any) ([]byte, error) {
	e := newEncoder()
	defer e.free()
	e.WriteString(`,"id":`)
	e.Write(id)
	e.WriteString(`,"`)
	e.WriteString(member)
	e.WriteString(`":`)
	if err := e.value(v); err != nil {
		return nil, err
	}
	return e.finish(), nil
}

// encodeFailure encodes a response that holds only a code and its usual text.
func encodeFailure(id []byte, code Code) []byte {
	data, _ := encodeResponse(id, "error", Error{Code: code, Message: code.message()}) // always encodable
	return data
}

func encodeBatch(messages [][]byte) []byte {
	return slices.Concat([]byte("["), bytes.Join(messages, []byte(",")), []byte("]"))
}

// An encoder builds one message in a reused buffer.
type encoder struct {
	bytes.Buffer
	json *json.Encoder
}

const maxPooledBuffer = 64 << 10

var encoders = sync.Pool{New: func() any {
	e := new(encoder)
	e.json = json.NewEncoder(&e.Buffer)
	e.json.SetEscapeHTML(false) // it would swell the XML that strings often carry
	return e
}}

func newEncoder() *encoder {
	e := encoders.Get().(*encoder)
	e.Reset()
	e.WriteString(`{"jsonrpc":"2.0"`)
	return e
}

func (e *encoder) finish() []byte {
	e.WriteByte('}')
	return bytes.Clone(e.Bytes())
}

func (e *encoder) free() {
	if e.Cap() <= maxPooledBuffer {
		encoders.Put(e)
	}
}

func (e *encoder) value(v any) error {
	start := e.Len()
	if err := e.json.Encode(v); err != nil {
		return err
	}
	e.Truncate(e.Len() - 1) // Encode's newline
	if !utf8.Valid(e.Bytes()[start:]) {
		return errors.New("raw JSON is not UTF-8")
	}
	return nil
}

// text writes a string, sparing the usual method name an allocation.
func (e *encoder) text(s string) {
	if strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' }) {
		_ = e.value(s) // a string is always encodable
		return
	}
	e.Write(strconv.AppendQuote(e.AvailableBuffer(), s))
}

// params writes the params member, unless v encodes as null.
func (e *encoder) params(v any) error {
	const name = `,"params":`
	start := e.Len()
	e.WriteString(name)
	if err := e.value(v); err != nil {
		return err
	}
	switch value := nonNull(e.Bytes()[start+len(name):]); {
	case value == nil:
		e.Truncate(start)
	case !isStructured(value):
		return errors.New("neither an object nor an array")
	}
	return nil
}
