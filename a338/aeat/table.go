package aeat

import (
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// A Table is one Advanced Emergency Information Table. A receiver with nothing
// to report sends one without alerts.
type Table struct {
	Alerts     []Alert    `json:"alerts,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// An Alert is one AEA message: a new alert, or an update or cancellation of an
// earlier one. The contents of the message's Header are fields of the Alert.
type Alert struct {
	ID       string   `json:"id,omitempty"`
	Issuer   string   `json:"issuer,omitempty"` // the station, in at most 32 characters
	Audience Audience `json:"audience,omitempty"`
	Type     Type     `json:"type,omitempty"`
	RefID    string   `json:"refId,omitempty"` // the message that this one updates or cancels
	Priority int      `json:"priority"`        // from 0 (minor) to 4 (maximum)
	Wakeup   bool     `json:"wakeup,omitzero"` // whether a receiver in standby should wake

	Effective time.Time  `json:"effective,omitzero"` // zero: at once
	Expires   time.Time  `json:"expires,omitzero"`   // zero: not stated
	EventCode EventCode  `json:"eventCode,omitzero"`
	EventDesc Texts      `json:"eventDesc,omitempty"` // the headline, in at most 64 characters
	Locations []Location `json:"locations,omitempty"` // none: everywhere

	Text      Texts      `json:"text,omitempty"` // the message itself
	LiveMedia *LiveMedia `json:"liveMedia,omitempty"`
	Media     []Media    `json:"media,omitempty"`

	Extensions       Extensions `json:"extensions,omitzero"`
	HeaderExtensions Extensions `json:"headerExtensions,omitzero"`

	// Flaws holds what [Parse] could not put in the fields above.
	// [Table.Marshal] refuses the alert until they are mended and cleared.
	Flaws []Flaw `json:"flaws,omitempty"`
}

// A Type says how a message relates to earlier ones.
type Type string

// The types of message.
const (
	TypeAlert  Type = "alert"
	TypeUpdate Type = "update"
	TypeCancel Type = "cancel"
)

// An Audience says whom a message is meant for.
type Audience string

// The audiences. Only a public message is meant to be shown to everyone.
const (
	AudiencePublic     Audience = "public"
	AudienceRestricted Audience = "restricted"
	AudiencePrivate    Audience = "private"
)

// An EventCode classifies the emergency.
type EventCode struct {
	Type       string     `json:"type,omitempty"`  // the code list, such as "SAME"
	Value      string     `json:"value,omitempty"` // the code, such as "TOR"
	Extensions Extensions `json:"extensions,omitzero"`
}

// A Location is an area that an alert applies to.
type Location struct {
	Type       LocationType `json:"type,omitempty"`
	Value      string       `json:"value,omitempty"`
	Extensions Extensions   `json:"extensions,omitzero"`
}

// A LocationType says how the value of a [Location] is written.
type LocationType string

// The types of location.
const (
	LocationFIPS    LocationType = "FIPS"    // US county codes: "020091,020209"
	LocationSGC     LocationType = "SGC"     // Canadian census codes: "3520005"
	LocationPolygon LocationType = "polygon" // a closed loop: "39,-95 40,-95 40,-94 39,-95"
	LocationCircle  LocationType = "circle"  // a centre and a radius in km: "39,-95 12.5"
)

// LiveMedia names the broadcast service that covers the emergency.
type LiveMedia struct {
	BSIDs       []uint16   `json:"bsids,omitempty"` // the broadcast streams that carry it
	ServiceID   uint16     `json:"serviceId"`
	ServiceName Texts      `json:"serviceName,omitempty"`
	Extensions  Extensions `json:"extensions,omitzero"`
}

// Media is a file that accompanies an alert, such as a map or a recording.
type Media struct {
	URL           string     `json:"url,omitempty"`          // relative if the broadcast delivers the file
	AlternateURL  string     `json:"alternateUrl,omitempty"` // the same file over broadband
	Lang          string     `json:"lang,omitempty"`
	Description   string     `json:"description,omitempty"`
	Type          MediaType  `json:"type,omitempty"`
	ContentType   string     `json:"contentType,omitempty"`
	ContentLength uint64     `json:"contentLength,omitzero"`  // in bytes; zero: not stated
	AssociatedURL string     `json:"associatedUrl,omitempty"` // the URL of a Media that goes with this one
	Extensions    Extensions `json:"extensions,omitzero"`
}

// A MediaType says what a [Media] file is for.
type MediaType string

// The types of media.
const (
	MediaEventDescAudio MediaType = "EventDescAudio" // the headline, spoken
	MediaTextAudio      MediaType = "AEAtextAudio"   // the message, spoken
	MediaEventSymbol    MediaType = "EventSymbol"    // an icon for the event
)

// A Flaw is a part of a message that its field cannot show, such as an expiry
// that is not a time.
type Flaw struct {
	Name    string `json:"name"`            // of the attribute or element
	Value   string `json:"value,omitempty"` // as it was sent
	Problem string `json:"problem"`
}

// Extensions holds the attributes and child elements that this package does
// not know. They are written back as they were read.
type Extensions = xmldoc.Extensions

// An Extension is one element that this package does not know.
type Extension = xmldoc.Extension
