package cii

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"unicode/utf8"
)

const (
	maxMessage = 1 << 20 // bytes; also of a state's unknown properties together
	maxUnknown = 256     // properties
	null       = "null"
)

// A Message is one update, as the JSON of each property by name. A property
// that is absent is unchanged, one that is null is cleared, and any other
// replaces the old value whole.
type Message map[string]json.RawMessage

// Parse reads a message of up to 1 MiB. It keeps unknown properties and values,
// and refuses only what [State.Apply] could not use.
func Parse(data []byte) (Message, error) {
	if len(data) > maxMessage {
		return nil, errTooLong
	}
	var m Message
	if err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), &m); err != nil {
		return nil, fmt.Errorf("cii: message is not a JSON object: %w", err)
	}
	if m == nil {
		return nil, errors.New("cii: message is null, not a JSON object")
	}
	if _, err := (State{}).Apply(m); err != nil {
		return nil, err
	}
	return m, nil
}

var errTooLong = fmt.Errorf("cii: message exceeds %d bytes", maxMessage)

// Validate reports everything in m that the protocol forbids.
func (m Message) Validate() error {
	s, err := State{}.Apply(m)
	if err != nil {
		return err
	}
	return s.check()
}

// Marshal writes m, if it is valid.
func (m Message) Marshal() ([]byte, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if m == nil {
		return []byte("{}"), nil
	}
	data, err := json.Marshal(m)
	switch {
	case err != nil:
		return nil, fmt.Errorf("cii: %w", err)
	case len(data) > maxMessage:
		return nil, errTooLong
	case !utf8.Valid(data):
		return nil, errors.New("cii: message is not UTF-8")
	}
	return data, nil
}

// Apply returns the state that follows s after m, or s and an error: a message
// counts whole or not at all. It writes to nothing that s refers to.
func (s State) Apply(m Message) (State, error) {
	next := s
	next.Unknown = map[string]json.RawMessage{}
	maps.Copy(next.Unknown, s.Unknown)
	fields := next.properties()
	for _, name := range slices.Sorted(maps.Keys(m)) {
		value := m[name]
		switch field, known := fields[name]; {
		case known:
			reflect.ValueOf(field).Elem().SetZero() // or Unmarshal would skip a null, and reuse a slice
			if err := json.Unmarshal(value, field); err != nil {
				return s, fmt.Errorf("cii: %s: %w", name, err)
			}
		case string(bytes.TrimSpace(value)) == null:
			delete(next.Unknown, name)
		default:
			next.Unknown[name] = value
		}
	}
	size := 0
	for name, value := range next.Unknown {
		size += len(name) + len(value)
	}
	if len(next.Unknown) > maxUnknown || size > maxMessage {
		return s, fmt.Errorf("cii: unknown properties exceed %d in number or %d bytes", maxUnknown, maxMessage)
	}
	if len(next.Unknown) == 0 {
		next.Unknown = nil
	}
	return next, nil
}

// message returns the properties of s that are not null, sharing no memory
// with it.
func (s State) message() (Message, error) {
	m, fields := Message{}, s.properties()
	for name, value := range s.Unknown {
		if _, known := fields[name]; known {
			return nil, fmt.Errorf("cii: %s: has a field, and so cannot be in Unknown", name)
		}
		fields[name] = value
	}
	for name, field := range fields {
		if reflect.Indirect(reflect.ValueOf(field)).IsZero() {
			continue
		}
		value, err := json.Marshal(field)
		if err != nil {
			return nil, fmt.Errorf("cii: %s: %w", name, err)
		}
		m[name] = value
	}
	return m, nil
}

// changes returns the update between two whole states, empty if they are equal.
func changes(from, to Message) Message {
	m := Message{}
	for name := range from {
		if to[name] == nil {
			m[name] = json.RawMessage(null)
		}
	}
	for name, value := range to {
		if !bytes.Equal(from[name], value) {
			m[name] = value
		}
	}
	repeat := func(name string) {
		if value := to[name]; value != nil {
			m[name] = value
		}
	}
	// An identifier and its status make sense only together.
	if m["contentId"] != nil || m["contentIdStatus"] != nil {
		repeat("contentId")
		repeat("contentIdStatus")
	}
	// dvbcss-protocols takes absent timelines for an empty list.
	if len(m) > 0 {
		repeat("timelines")
	}
	return m
}
