package jsonrpc

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
)

// A message holds the members of a request or a response as they were sent;
// an absent one is nil. Splitting it by hand allocates nothing and, unlike
// encoding/json, matches names in their exact case.
type message struct {
	version, id, method, params, result, err []byte
}

// parseMessage splits valid JSON. Anything but an object has no members.
func parseMessage(data []byte) (m message) {
	if data[0] != '{' {
		return m
	}
	var name []byte
	for item := range items(data) {
		if name == nil {
			name = item
			continue
		}
		switch string(unquote(name)) {
		case "jsonrpc":
			m.version = item
		case "id":
			m.id = item
		case "method":
			m.method = item
		case "params":
			m.params = nonNull(item)
		case "result":
			m.result = item
		case "error":
			m.err = nonNull(item)
		}
		name = nil
	}
	return m
}

func (m *message) isResponse() bool {
	return m.method == nil && (m.result != nil || m.err != nil)
}

// isUnaddressedError reports an error that names no call, as a peer sends when
// it cannot read a request.
func (m *message) isUnaddressedError() bool { return m.err != nil && nonNull(m.id) == nil }

func (m *message) isRequest() bool {
	return string(unquote(m.version)) == "2.0" && isString(m.method) &&
		(m.id == nil || isID(m.id)) && (m.params == nil || isStructured(m.params))
}

// callID returns the id as one of ours, which count from 1, or else 0. Some
// peers put quotes around it.
func (m *message) callID() uint64 {
	id, err := strconv.ParseUint(string(bytes.Trim(m.id, `"`)), 10, 64)
	if err != nil {
		return 0
	}
	return id
}

// decodeResult gives the outcome of a response.
func (m *message) decodeResult(method string, result any) error {
	if m.err != nil {
		return decodeError(m.err)
	}
	if result == nil || m.result == nil {
		return nil
	}
	if err := json.Unmarshal(m.result, result); err != nil {
		return fmt.Errorf("jsonrpc: result of %s: %w", method, err)
	}
	return nil
}

// decodeError keeps an error member of the wrong shape as Data.
func decodeError(data []byte) *Error {
	var e struct {
		Code    int64           `json:"code"`
		Message string          `json:"message"`
		Data    json.RawMessage `json:"data"`
	}
	if json.Unmarshal(data, &e) != nil {
		return &Error{Code: InternalError, Message: "Malformed error", Data: data}
	}
	// Cutting bits off could make it another code that has a meaning.
	code := min(max(e.Code, math.MinInt), math.MaxInt)
	if code != e.Code {
		e.Message = fmt.Sprintf("%s (code %d)", e.Message, e.Code)
	}
	return &Error{Code(code), e.Message, e.Data}
}

// items yields the elements of a valid JSON array, or the names and values of
// an object in turn.
func items(data []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := data[1:]; len(rest) > 0; {
			n := itemLen(rest)
			item := bytes.TrimSpace(rest[:n])
			if len(item) == 0 || !yield(slices.Clip(item)) {
				return
			}
			rest = rest[n+1:]
		}
	}
}

// itemLen returns the offset of the punctuation that ends the first item.
func itemLen(data []byte) int {
	for i, depth := 0, 0; ; i++ {
		switch data[i] {
		case '"':
			for i++; data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			depth++
		case '}', ']':
			depth--
			if depth < 0 {
				return i
			}
		case ',', ':':
			if depth == 0 {
				return i
			}
		}
	}
}

// unquote returns the text of a valid JSON string, and nil for other values.
func unquote(v []byte) []byte {
	if !isString(v) {
		return nil
	}
	if bytes.IndexByte(v, '\\') < 0 {
		return v[1 : len(v)-1]
	}
	var s string
	_ = json.Unmarshal(v, &s) // v is valid
	return []byte(s)
}

func nonNull(v []byte) []byte {
	if string(v) == "null" {
		return nil
	}
	return v
}

func isString(v []byte) bool     { return len(v) > 0 && v[0] == '"' }
func isStructured(v []byte) bool { return v[0] == '{' || v[0] == '[' }

// isID reports whether v is a string, a number or null.
func isID(v []byte) bool { return len(v) > 0 && !isStructured(v) && v[0] != 't' && v[0] != 'f' }
