package cii

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// ProtocolVersion is the version of CSS-CII that a [Server] announces.
const ProtocolVersion = "1.1"

// State is what a TV says about itself. A field's zero value stands for null.
type State struct {
	// ProtocolVersion is filled in by a [Server].
	ProtocolVersion string `json:"protocolVersion,omitempty"`
	// MRSURL locates the Material Resolution Service for the content.
	MRSURL string `json:"mrsUrl,omitempty"`
	// ContentID is a URI that identifies the content.
	ContentID          string             `json:"contentId,omitempty"`
	ContentIDStatus    ContentIDStatus    `json:"contentIdStatus,omitempty"`
	PresentationStatus PresentationStatus `json:"presentationStatus,omitempty"`
	// WCURL locates the wall clock, as "udp://host:port".
	WCURL string `json:"wcUrl,omitempty"`
	// TSURL locates the WebSocket for timeline synchronisation.
	TSURL string `json:"tsUrl,omitempty"`
	// TEURL locates the WebSocket for trigger events.
	TEURL string `json:"teUrl,omitempty"`
	// Timelines are those that the TV suggests asking for at TSURL.
	Timelines []Timeline `json:"timelines,omitzero"`
	// Private holds JSON objects, each with a URI as its "type".
	Private []json.RawMessage `json:"private,omitzero"`
	// Unknown holds the properties that this package has no field for.
	Unknown map[string]json.RawMessage `json:"unknown,omitempty"`
}

// A ContentIDStatus says whether a content identifier is complete.
type ContentIDStatus string

// The statuses of a content identifier.
const (
	Partial ContentIDStatus = "partial" // the TV may yet add to it
	Final   ContentIDStatus = "final"
)

// A PresentationStatus is a word for how presentation is going, and perhaps
// more words after it, each set off by a space.
type PresentationStatus string

// The first words that every companion knows.
const (
	Okay          PresentationStatus = "okay"
	Transitioning PresentationStatus = "transitioning"
	Fault         PresentationStatus = "fault"
)

// Primary returns the first word, to compare with [Okay] and its like.
func (p PresentationStatus) Primary() PresentationStatus {
	word, _, _ := strings.Cut(strings.TrimSpace(string(p)), " ")
	return PresentationStatus(word)
}

// properties maps the name of each known property to its field in s.
func (s *State) properties() map[string]any {
	return map[string]any{
		"protocolVersion":    &s.ProtocolVersion,
		"mrsUrl":             &s.MRSURL,
		"contentId":          &s.ContentID,
		"contentIdStatus":    &s.ContentIDStatus,
		"presentationStatus": &s.PresentationStatus,
		"wcUrl":              &s.WCURL,
		"tsUrl":              &s.TSURL,
		"teUrl":              &s.TEURL,
		"timelines":          &s.Timelines,
		"private":            &s.Private,
	}
}

// check reports the values that the protocol forbids.
func (s State) check() error {
	var errs []error
	require := func(ok bool, property string, value any, want string) {
		if !ok && value != "" {
			errs = append(errs, fmt.Errorf("cii: %s: %.80q is not %s", property, value, want))
		}
	}
	idStatus, status := string(s.ContentIDStatus), string(s.PresentationStatus)
	require(s.ProtocolVersion == ProtocolVersion, "protocolVersion", s.ProtocolVersion, ProtocolVersion)
	require(isURL(s.MRSURL, "http", "https"), "mrsUrl", s.MRSURL, "an HTTP URL")
	require(isURI(s.ContentID), "contentId", s.ContentID, "a URI")
	require(s.ContentIDStatus == Partial || s.ContentIDStatus == Final, "contentIdStatus", idStatus, "partial or final")
	require(strings.Join(strings.Fields(status), " ") == status, "presentationStatus", status, "words with one space between")
	require(isURL(s.WCURL, "udp", "ws", "wss"), "wcUrl", s.WCURL, "a WebSocket URL or udp://host:port")
	require(isURL(s.TSURL, "ws", "wss"), "tsUrl", s.TSURL, "a WebSocket URL")
	require(isURL(s.TEURL, "ws", "wss"), "teUrl", s.TEURL, "a WebSocket URL")
	errs = append(errs, checkPrivate("private", s.Private))
	for i, t := range s.Timelines {
		errs = append(errs, t.check(fmt.Sprintf("timelines[%d]", i)))
	}
	return errors.Join(errs...)
}

func checkPrivate(place string, entries []json.RawMessage) error {
	for i, entry := range entries {
		var object struct {
			Type string `json:"type"`
		}
		if json.Unmarshal(entry, &object) != nil || !isURI(object.Type) {
			return fmt.Errorf("cii: %s[%d]: not an object with a URI as its type", place, i)
		}
	}
	return nil
}

// isURI looks no further than the scheme, since net/url refuses the
// authorities of some dvb: identifiers.
func isURI(s string) bool {
	scheme, _, found := strings.Cut(s, ":")
	u, err := url.Parse(scheme + ":")
	return found && err == nil && u.Scheme != ""
}

func isURL(s string, schemes ...string) bool {
	u, err := url.Parse(s)
	return err == nil && slices.Contains(schemes, u.Scheme) && u.Hostname() != "" && (u.Scheme != "udp" || u.Port() != "")
}
