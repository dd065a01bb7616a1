package a338

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"
	"unicode/utf8"
)

// An EventFilter is the params of [MethodEventSubscribe] and
// [MethodEventUnsubscribe].
type EventFilter struct {
	Scheme string `json:"schemeIdUri"`
	Value  string `json:"value,omitempty"` // empty for every value of the scheme
}

// Matches reports whether a subscription to f receives e.
func (f EventFilter) Matches(e Event) bool {
	return f.Scheme == e.Scheme && (f.Value == "" || f.Value == e.Value)
}

// An Event is one event of an event stream.
type Event struct {
	Scheme   string
	Value    string
	Time     time.Duration // when it starts, on the timeline of [MediaTime]
	Duration time.Duration // zero if not given
	ID       *uint32       // nil if not given

	// Data is the event's content. Text is sent as a string, and other bytes
	// in base64. Content that arrives as a JSON object is its JSON text.
	Data []byte

	// Object says that Data is the text of a JSON object, and travels as that
	// object and not as a string (A/344 9.5.3).
	Object bool
}

type wireEvent struct {
	Scheme   string          `json:"schemeIdUri"`
	Value    string          `json:"value,omitempty"`
	Time     seconds         `json:"eventTime"`
	Duration seconds         `json:"duration,omitzero"`
	ID       json.RawMessage `json:"id,omitempty"`
	Data     json.RawMessage `json:"data,omitempty"`
	Encoding string          `json:"contentEncoding,omitempty"`
}

// MarshalJSON writes the event as the params of [MethodEvent].
func (e Event) MarshalJSON() ([]byte, error) {
	wire := wireEvent{Scheme: e.Scheme, Value: e.Value, Time: seconds(e.Time), Duration: seconds(e.Duration)}
	if e.ID != nil {
		wire.ID = fmt.Append(nil, *e.ID)
	}
	if e.Object {
		if !isObject(e.Data) {
			return nil, errors.New("a338: event data is not a JSON object")
		}
		wire.Data = e.Data
	} else if len(e.Data) > 0 {
		text := string(e.Data)
		if !utf8.Valid(e.Data) {
			text, wire.Encoding = base64.StdEncoding.EncodeToString(e.Data), "base64"
		}
		var err error
		if wire.Data, err = marshal(text); err != nil {
			return nil, err
		}
	}
	return marshal(wire)
}

// UnmarshalJSON reads the params of [MethodEvent].
func (e *Event) UnmarshalJSON(data []byte) error {
	var wire wireEvent
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	content, err := wire.content()
	if err != nil {
		return fmt.Errorf("a338: event data: %w", err)
	}
	*e = Event{
		Scheme: wire.Scheme, Value: wire.Value, Data: content, Object: isObject(wire.Data),
		Time: time.Duration(wire.Time), Duration: time.Duration(wire.Duration),
	}
	if !isNull(wire.ID) {
		id, err := parseNumber(wire.ID)
		if err != nil || id != math.Trunc(id) || id < 0 || id > math.MaxUint32 {
			return fmt.Errorf("a338: event id %.40s is not a 32-bit unsigned integer", wire.ID)
		}
		e.ID = new(uint32(id))
	}
	return nil
}

func isObject(data []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) && utf8.Valid(data) && json.Valid(data)
}

func (w wireEvent) content() ([]byte, error) {
	if isNull(w.Data) {
		return nil, nil
	}
	if w.Data[0] != '"' {
		return w.Data, nil
	}
	var text string
	if err := json.Unmarshal(w.Data, &text); err != nil || text == "" {
		return nil, err
	}
	if w.Encoding == "base64" {
		return base64.StdEncoding.DecodeString(text)
	}
	return []byte(text), nil
}
