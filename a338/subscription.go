package a338

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// A Subscription is the params and the result of [MethodSubscribe] and
// [MethodUnsubscribe].
type Subscription struct {
	MsgTypes []MsgType `json:"msgType"`

	// LaunchParams, in a request to subscribe, asks the PD to launch the
	// application when a notification finds it closed (A/338 5.6.2).
	LaunchParams json.RawMessage `json:"launchParams,omitempty"`
}

// MarshalJSON writes no types as an empty list, never as null.
func (s Subscription) MarshalJSON() ([]byte, error) {
	type plain Subscription
	s.MsgTypes = orEmpty(s.MsgTypes)
	return marshal(plain(s))
}

// A Notification is the params of [MethodNotify]: one object that holds the
// type beside the message's own properties.
type Notification struct {
	Type MsgType

	// Payload is a JSON object, to be decoded as the message of that type. In a
	// notification that was read, it is the whole of the params.
	Payload json.RawMessage
}

// NewNotification returns a notification whose properties are those of message,
// which must encode as a JSON object or be nil.
func NewNotification(t MsgType, message any) (Notification, error) {
	payload, err := marshal(message)
	if err != nil {
		return Notification{}, fmt.Errorf("a338: %s notification: %w", t, err)
	}
	if !isNull(payload) && payload[0] != '{' {
		return Notification{}, fmt.Errorf("a338: %s notification: %T is not a JSON object", t, message)
	}
	return Notification{Type: t, Payload: payload}, nil
}

// MarshalJSON writes msgType, then the payload's other properties.
func (n Notification) MarshalJSON() ([]byte, error) {
	head, err := marshal(typeProperty{n.Type})
	if err != nil || isNull(n.Payload) {
		return head, err
	}
	body := bytes.TrimSpace(n.Payload)
	if body[0] != '{' {
		return nil, errors.New("a338: a notification's payload is not a JSON object")
	}
	if bytes.Contains(body, []byte(`"msgType"`)) {
		if body, err = withoutType(body); err != nil {
			return nil, err
		}
	}
	body = bytes.TrimSpace(body[1:])
	if string(body) == "}" {
		return head, nil
	}
	head[len(head)-1] = ','
	return append(head, body...), nil
}

// UnmarshalJSON reads msgType and keeps all of data as the payload.
func (n *Notification) UnmarshalJSON(data []byte) error {
	var head typeProperty
	if err := json.Unmarshal(data, &head); err != nil {
		return err
	}
	*n = Notification{Type: head.Type, Payload: bytes.Clone(data)}
	return nil
}

type typeProperty struct {
	Type MsgType `json:"msgType"`
}

func withoutType(object []byte) ([]byte, error) {
	var properties map[string]json.RawMessage
	if err := json.Unmarshal(object, &properties); err != nil {
		return nil, err
	}
	delete(properties, "msgType")
	return marshal(properties)
}
