package a338

import (
	"encoding/json"
	"time"
)

// An AlertingType is a kind of alerting document.
type AlertingType string

// The kinds of alerting document (ATSC A/331).
const (
	AlertingAEAT AlertingType = "AEAT" // an Advanced Emergency Alerting Table
	AlertingOSN  AlertingType = "OSN"  // an On Screen message Notification
)

// An AlertingQuery is the params of [MethodQueryAlerting].
type AlertingQuery struct {
	// Types selects the kinds of document; none means all.
	Types []AlertingType `json:"alertingTypes"`
}

// MarshalJSON writes no types as an empty list, never as null.
func (q AlertingQuery) MarshalJSON() ([]byte, error) {
	type plain AlertingQuery
	return marshal(plain{orEmpty(q.Types)})
}

// Alerting lists the PD's current alerting documents.
type Alerting struct {
	Fragments []AlertingFragment `json:"alertList"`
}

// MarshalJSON writes no fragments as an empty list, never as null.
func (a Alerting) MarshalJSON() ([]byte, error) {
	type plain Alerting
	return marshal(plain{orEmpty(a.Fragments)})
}

// An AlertingFragment is one alerting document, as it was broadcast.
type AlertingFragment struct {
	Type     AlertingType `json:"alertingType"`
	XML      string       `json:"alertingFragment"`
	Received time.Time    `json:"receiveTime,omitzero"`        // an OSN's duration counts from here
	Filtered []string     `json:"filteredEventList,omitempty"` // the aeaIds that the receiver filtered out
}

// UnmarshalJSON leaves an optional property unset when it cannot be read, since
// an alert must not be lost over one.
func (f *AlertingFragment) UnmarshalJSON(data []byte) error {
	var wire struct {
		Type     AlertingType    `json:"alertingType"`
		XML      string          `json:"alertingFragment"`
		Received json.RawMessage `json:"receiveTime"`
		Filtered json.RawMessage `json:"filteredEventList"`
	}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	*f = AlertingFragment{Type: wire.Type, XML: wire.XML, Filtered: alertIDs(wire.Filtered)}
	var received dateTime
	if json.Unmarshal(wire.Received, &received) == nil {
		f.Received = time.Time(received)
	}
	return nil
}

// alertIDs reads a list whose items are ids, or objects that hold one.
func alertIDs(list json.RawMessage) []string {
	var items []json.RawMessage
	if json.Unmarshal(list, &items) != nil {
		return nil
	}
	var ids []string
	for _, item := range items {
		var object struct {
			ID string `json:"aeaId"`
		}
		if json.Unmarshal(item, &object.ID) == nil || json.Unmarshal(item, &object) == nil {
			ids = append(ids, object.ID)
		}
	}
	return ids
}
