package tpt

import (
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
	"github.com/secondscreen/secondscreen/trigger"
)

// A TPT is a TDO Parameters Table (A/105 6.3): the applications of one segment
// of programming, and the events that triggers can activate in them.
type TPT struct {
	// ID names the segment. It is the locator of the segment's triggers.
	ID string `json:"id"`
	// Version rises with each change to the table.
	Version uint8 `json:"tptVersion"`
	// NoVersion marks a table that was read without its tptVersion, which is
	// required. Version is then 0.
	NoVersion bool `json:"noTptVersion,omitempty"`
	// MinorVersion is that of the protocol, 0 to 15. The major version is 1.
	MinorVersion uint8 `json:"minorProtocolVersion"`
	// ExpireDate, unless zero, is when a cached copy goes out of use.
	ExpireDate time.Time `json:"expireDate,omitzero"`
	// UpdatingTime, unless zero, is how often to look for a new version, in
	// whole seconds.
	UpdatingTime time.Duration `json:"updatingTime,omitzero"`
	// ServiceID names the NRT service that broadcasts the files, if one does.
	ServiceID *uint16 `json:"serviceId,omitempty"`
	// BaseURL goes in front of the table's relative URLs: see [TPT.Resolve].
	BaseURL string `json:"baseUrl,omitempty"`
	// Capabilities is what a receiver needs in order to present the segment.
	Capabilities Capabilities `json:"capabilities,omitempty"`
	// LiveTrigger is nil unless activations can be had over the Internet.
	LiveTrigger *LiveTrigger `json:"liveTrigger,omitempty"`
	Apps        []App        `json:"apps"`
	Extensions  Extensions   `json:"extensions,omitzero"`
}

// A LiveTrigger names the server of a segment's live activations.
type LiveTrigger struct {
	URL string `json:"url"`
	// PollPeriod, in whole seconds, asks for short polling. Zero stands for
	// long polling or streaming.
	PollPeriod time.Duration `json:"pollPeriod,omitzero"`
	Extensions Extensions    `json:"extensions,omitzero"`
}

// An App is a TDO element: one application of a segment.
type App struct {
	// ID is unique within the table, and means nothing outside it.
	ID uint16 `json:"appId"`
	// Type is the application's format, 0 to 15, or nil for the default: see
	// [App.IsTDO].
	Type *uint8 `json:"appType,omitempty"`
	// Name is shown to a viewer who is asked for consent.
	Name string `json:"appName,omitempty"`
	// GlobalID and Version tell the same application in other segments.
	GlobalID string `json:"globalId,omitempty"`
	Version  *uint8 `json:"appVersion,omitempty"`
	// CookieSpace is the persistent storage needed, in kilobytes.
	CookieSpace uint8 `json:"cookieSpace"`
	// Frequency and ExpireDate, where given, guide a cache of applications.
	Frequency  *Frequency `json:"frequencyOfUse,omitempty"`
	ExpireDate time.Time  `json:"expireDate,omitzero"`
	// Test marks an application that ordinary receivers ignore.
	Test bool `json:"testTdo"`
	Availability
	URLs []URL `json:"urls"`
	// Capabilities is what a receiver needs in order to run the application.
	Capabilities Capabilities `json:"capabilities,omitempty"`
	// Boundary holds the origins added to the application boundary (A/105 5.4).
	Boundary           []string      `json:"boundary,omitempty"`
	BoundaryExtensions Extensions    `json:"boundaryExtensions,omitzero"`
	ContentItems       []ContentItem `json:"contentItems,omitempty"`
	Events             []Event       `json:"events"`
	Extensions         Extensions    `json:"extensions,omitzero"`
}

// typeTDO is the default appType, and the only one that A/105 defines.
const typeTDO = 1

// IsTDO reports whether the application is of the format that A/105 defines.
func (a *App) IsTDO() bool { return a.Type == nil || *a.Type == typeTDO }

// EntryURL returns the URL that launches the application: the first entry point
// or, if none is marked, the first URL. It may need [TPT.Resolve].
func (a *App) EntryURL() string {
	for _, u := range a.URLs {
		if u.Entry {
			return u.Value
		}
	}
	if len(a.URLs) == 0 {
		return ""
	}
	return a.URLs[0].Value
}

// Availability says where files cannot be had. Its fields are the opposites of
// availInternet and availBroadcast, so that the zero value is their default.
type Availability struct {
	NoInternet  bool `json:"noInternet,omitempty"`
	NoBroadcast bool `json:"noBroadcast,omitempty"`
}

// A Frequency says how often segments use an application.
type Frequency uint8

// The frequencies of A/105 Table 6.3. Those from 5 to 15 are reserved.
const (
	Once Frequency = iota
	Hourly
	Daily
	Weekly
	Monthly
)

// A URL names one file of an application or a content item.
type URL struct {
	Value      string     `json:"url"`
	Entry      bool       `json:"entry"` // the file can be launched
	Extensions Extensions `json:"extensions,omitzero"`
}

// A ContentItem is a set of data files that an application uses.
type ContentItem struct {
	URLs []URL `json:"urls"`
	// UpdatesAvail marks a feed, and PollPeriod, unless zero, is how often to
	// poll it, in whole seconds.
	UpdatesAvail bool          `json:"updatesAvail"`
	PollPeriod   time.Duration `json:"pollPeriod,omitzero"`
	// Size is in kilobytes, up to 24 bits, or zero if unknown.
	Size uint32 `json:"size,omitzero"`
	Availability
	// Extensions also holds any filter criteria for personalization (A/105 8.5).
	Extensions Extensions `json:"extensions,omitzero"`
}

// An Event is something that a trigger or an AMT can make an application do.
type Event struct {
	// ID is unique within the application.
	ID     uint16 `json:"eventId"`
	Action Action `json:"action"`
	// Destination is zero if the table names none.
	Destination Destination `json:"destination,omitzero"`
	// Diffusion is the period, in whole seconds, over which receivers spread the
	// requests that the event causes.
	Diffusion  time.Duration `json:"diffusion,omitzero"`
	Data       []Data        `json:"data,omitempty"`
	Extensions Extensions    `json:"extensions,omitzero"`
}

// An Action is what an event does to its application's state (A/105 5.1.5).
// One that A/105 does not define is kept as it was written.
type Action string

// The actions of A/105 6.3.
const (
	Prep Action = "prep" // get ready
	Exec Action = "exec" // run, and take the event
	Susp Action = "susp" // pause
	Kill Action = "kill" // end
)

var actions = [...]Action{Prep, Exec, Susp, Kill}

// A Destination says which devices an event is for.
type Destination uint8

// The destinations of A/105 Table 6.4.
const (
	Primary   Destination = 1 // the receiver only
	Secondary Destination = 2 // second screens only
	Both      Destination = 3
)

// Data is one of the payloads that an event can be activated with.
type Data struct {
	// ID is unique within the event.
	ID         uint16     `json:"dataId"`
	Value      []byte     `json:"value"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// An AMT is an Activation Messages Table (A/105 6.4): a segment's activation
// triggers in bulk. Its times are Media Times, in whole milliseconds.
type AMT struct {
	// SegmentID is the ID of the TPT that holds the targets.
	SegmentID string `json:"segmentId"`
	// MinorVersion is that of the protocol, 0 to 15. The major version is 1.
	MinorVersion uint8 `json:"minorProtocolVersion"`
	// Begin is when the segment begins. The activations are not relative to it.
	Begin       time.Duration `json:"beginMt"`
	Activations []Activation  `json:"activations"`
	Extensions  Extensions    `json:"extensions,omitzero"`
}

// An Activation asks for an event at Start or as soon after as can be, but,
// if HasEnd, not after End.
type Activation struct {
	Event      trigger.Event `json:"target"`
	Start      time.Duration `json:"startTime"`
	End        time.Duration `json:"endTime,omitzero"`
	HasEnd     bool          `json:"hasEndTime,omitempty"`
	Extensions Extensions    `json:"extensions,omitzero"`
}

// A URLList holds further URLs of use to a receiver (A/105 6.5.2.3). Each may
// be empty.
type URLList struct {
	TPTs       []string   `json:"tptUrls,omitempty"`         // of coming segments, in order
	Signaling  string     `json:"nrtSignalingUrl,omitempty"` // the NRT signaling server
	Usage      string     `json:"ursUrl,omitempty"`          // the usage reporting server
	PDI        string     `json:"pdiUrl,omitempty"`          // the PDI table
	Extensions Extensions `json:"extensions,omitzero"`
}

// Extensions holds the attributes and child elements that this package does
// not know. They are written back as they were read.
type Extensions = xmldoc.Extensions

// An Extension is one element that this package does not know.
type Extension = xmldoc.Extension
