package cs2015

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// The services of the WebSocket (Tables 5.4 and 5.7).
const (
	serviceIdentity = "atsc3.services.esg.1"
	servicePlayback = "atsc3.services.mps.1"
	serviceTimeline = "atsc3.services.mt.1"
)

// The services of HTTP (Table 5.1), and the one that 5.7.1.3 leaves unnamed.
const (
	queryCurrent    = "atsc3.csservices.esg.1"
	queryGuide      = "atsc3.csservices.esg.2"
	queryTimeline   = "atsc3.csservices.mt.1"
	queryAlertGroup = "atsc3.csservices.eam.1"
)

// The request types of Table 5.5. The type of an answer adds typeResponse.
const (
	typeSubscribe = "subscribe"
	typeRenew     = "renew"
	typeCancel    = "cancel"
	typeResponse  = "Response"
)

const (
	version   = 4 // 1.0
	minorBits = 2
)

// A message is a subscription message (Table 5.3), a notification (Table 5.6)
// or an HTTP response (Table 5.2).
type message struct {
	Version  uint32          `json:"PDCDMessageVersion,omitzero"`
	Service  string          `json:"PDCDServiceName"`
	Type     string          `json:"PDCDMessageType,omitzero"`
	Code     int             `json:"PDCDRespCode,omitzero"`
	Duration *seconds        `json:"PDCDSubDuration,omitzero"`
	Body     json.RawMessage `json:"MessageBody,omitzero"`
}

// seconds is a subscription's duration. One that cannot be read is zero, so
// that the request is refused and not ignored.
type seconds uint32

func (s *seconds) UnmarshalJSON(data []byte) error {
	var n number
	_ = n.UnmarshalJSON(data)
	*s = seconds(min(max(n, 0), math.MaxUint32))
	return nil
}

// toSeconds rounds d up.
func toSeconds(d time.Duration) seconds { return seconds(min(math.Ceil(d.Seconds()), math.MaxUint32)) }

func (s seconds) duration() time.Duration { return time.Duration(s) * time.Second }

// parseMessage reads the spellings of the tables and of Annex A, in any letter
// case, with or without a wrapper. It returns Service and Type in lower case.
func parseMessage(data []byte) (message, error) {
	type bare struct {
		message
		HTTPService string          `json:"PDServiceName"`
		AnnexBody   json.RawMessage `json:"PDCDMessageBody"`
	}
	var wire struct {
		bare
		Table  *bare `json:"ATSCCS_Message"`
		Annex1 *bare `json:"ATSCCD_WSMMessage"`
		Annex2 *bare `json:"ATSCCDMessage"`
	}
	if err := json.Unmarshal(data, &wire); err != nil {
		return message{}, fmt.Errorf("read message: %w", err)
	}
	m := cmp.Or(wire.Table, wire.Annex1, wire.Annex2, &wire.bare)
	m.Service = fold(cmp.Or(m.Service, m.HTTPService))
	m.Type = fold(m.Type)
	if m.Body == nil {
		m.Body = m.AnnexBody
	}
	if m.Service == "" {
		return message{}, errors.New("read message: it names no service")
	}
	return m.message, nil
}

// fold drops the capitals and stray spaces that the text has in some names.
func fold(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), "")) }

// encode writes m with a body, unless that is nil.
func (m message) encode(body any) ([]byte, error) {
	if body != nil {
		var err error
		if m.Body, err = json.Marshal(body); err != nil {
			return nil, err
		}
	}
	return json.Marshal(m)
}

// decode reads the body of m into v. The text gives no schema for a body, so
// an attribute may keep its "@" and a list of one may lack its brackets.
func (m message) decode(v any) error {
	if m.Body == nil {
		return fmt.Errorf("read %s: it has no MessageBody", m.Service)
	}
	var tree any
	d := json.NewDecoder(bytes.NewReader(m.Body))
	d.UseNumber()
	err := d.Decode(&tree)
	if err == nil {
		m.Body, err = json.Marshal(regular(tree, ""))
	}
	if err == nil {
		err = json.Unmarshal(m.Body, v)
	}
	if err != nil {
		return fmt.Errorf("read %s: %w", m.Service, err)
	}
	return nil
}

// regular rewrites the JSON value of the property parent as this package
// would have sent it.
func regular(value any, parent string) any {
	switch value := value.(type) {
	case []any:
		for i, item := range value {
			value[i] = regular(item, parent)
		}
	case map[string]any:
		object := make(map[string]any, len(value))
		for name, member := range value {
			name = fold(strings.TrimPrefix(name, "@"))
			if _, isList := member.([]any); !isList && member != nil && repeats(parent, name) {
				member = []any{member}
			}
			object[name] = regular(member, name)
		}
		// Table 5.10 calls "id" what Table 5.8 calls "ProgramID".
		if parent == "content" && object["programid"] == nil {
			object["programid"] = object["id"]
		}
		return object
	}
	return value
}

// repeats reports whether an element of Tables 5.8 to 5.12 may occur often.
func repeats(parent, name string) bool {
	containers := []string{"pdservice", "pdschedule", "pdcontent"}
	others := []string{"service", "content", "name", "description", "component", "components", "filecontentitem"}
	return !slices.Contains(containers, parent) && (slices.Contains(containers, name) || slices.Contains(others, name))
}
