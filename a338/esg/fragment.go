package esg

import (
	"time"

	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// A Kind is a kind of fragment, spelled as its root element and A/344's sgType.
type Kind string

// The kinds of fragment that ATSC uses.
const (
	KindService  Kind = "Service"
	KindSchedule Kind = "Schedule"
	KindContent  Kind = "Content"
)

// A Fragment is one document of a guide. Of Service, Schedule and Content, the
// one that Kind names is set.
type Fragment struct {
	Kind      Kind      `json:"kind"`
	ID        string    `json:"id"`
	Version   uint32    `json:"version"`
	ValidFrom time.Time `json:"validFrom,omitzero"`
	ValidTo   time.Time `json:"validTo,omitzero"`

	Service  *Service  `json:"service,omitempty"`
	Schedule *Schedule `json:"schedule,omitempty"`
	Content  *Content  `json:"content,omitempty"`

	Extensions Extensions `json:"extensions,omitzero"` // of the root element
	Private    Extensions `json:"private,omitzero"`    // of PrivateExt

	// XML is the document that was parsed, in UTF-8. It is the broadcaster's own
	// text, unless that was not well formed and had to be written anew.
	XML string `json:"-"`

	flaws     []error // values that Parse could not read and did without
	unixTimes bool    // Parse read a time as Unix seconds
}

// A Service is a channel.
type Service struct {
	GlobalID     string        `json:"globalServiceId,omitempty"`
	Types        []ServiceType `json:"types,omitempty"`
	Name         Texts         `json:"name,omitempty"`
	Description  Texts         `json:"description,omitempty"`
	Icons        []Icon        `json:"icons,omitempty"`
	MajorChannel uint16        `json:"majorChannel,omitempty"` // 0 if there is no number
	MinorChannel uint16        `json:"minorChannel,omitempty"`
	Extensions   Extensions    `json:"extensions,omitzero"` // of ATSC3ServiceExtension
}

// A ServiceType says how a service is presented.
type ServiceType uint16

// The service types that A/332 adds to OMA's.
const (
	ServiceLinear   ServiceType = 228
	ServiceAppBased ServiceType = 229
)

// A Schedule says when services show programs.
type Schedule struct {
	Services []Reference `json:"services,omitempty"`
	Slots    []Slot      `json:"slots,omitempty"`
}

// A Slot is a Schedule's reference to a Content fragment.
type Slot struct {
	Reference
	Windows []Window `json:"windows,omitempty"`
}

// A Window is one showing. Each of its values is zero if it is not given.
type Window struct {
	Start      time.Time     `json:"start,omitzero"`
	End        time.Time     `json:"end,omitzero"`
	Duration   time.Duration `json:"duration,omitempty"`
	Extensions Extensions    `json:"extensions,omitzero"`
}

// A Content describes a program.
type Content struct {
	Services    []Reference `json:"services,omitempty"`
	Name        Texts       `json:"name,omitempty"`
	Description Texts       `json:"description,omitempty"`
	// Start and End are given by guides that have no schedules.
	Start  time.Time     `json:"start,omitzero"`
	End    time.Time     `json:"end,omitzero"`
	Length time.Duration `json:"length,omitempty"`
	Icons  []Icon        `json:"icons,omitempty"`
	// Ratings, such as "TV-14", and Genres, which are URIs or words, summarise
	// elements that stay whole in [Fragment.Extensions]. Marshal writes those
	// elements if there are any, and otherwise these.
	Ratings []string `json:"ratings,omitempty"`
	Genres  []string `json:"genres,omitempty"`
}

// A Reference names another fragment.
type Reference struct {
	ID         string     `json:"id"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// An Icon is a picture for a service or a program.
type Icon struct {
	URL        string     `json:"url,omitempty"`
	MIMEType   string     `json:"mimeType,omitempty"`
	Width      uint32     `json:"width,omitempty"` // in pixels
	Height     uint32     `json:"height,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// A Text is a piece of text in one language.
type Text = aeat.Text

// Texts is the same text in several languages. Its Pick method chooses one.
type Texts = aeat.Texts

// Extensions holds the attributes and child elements that this package does not
// define, so that they can be read and are written back.
type Extensions = xmldoc.Extensions

// An Extension is an element that this package does not define.
type Extension = xmldoc.Extension
