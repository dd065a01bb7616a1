package cs2015

import "time"

// Identity says what the TV is showing (Table 5.8). It is empty when there is
// no service.
type Identity struct {
	Services []Service `json:"Service,omitempty"`
	Programs []Program `json:"Content,omitempty"`
}

// A Service is a channel.
type Service struct {
	ID           string   `json:"id"`          // of its guide fragment; without a guide, its globalServiceID
	Type         int      `json:"ServiceType"` // as in the guide; 0 is unspecified
	Names        []string `json:"Name"`
	Descriptions []string `json:"Description,omitempty"`
}

// A Program is a show, and the parts of it that a companion may use.
type Program struct {
	ID           string   `json:"ProgramID"` // of its guide fragment
	Names        []string `json:"Name"`
	Descriptions []string `json:"Description,omitempty"`
	Ratings      string   `json:"CARatings"`
	Capabilities string   `json:"Capabilities"`

	Components []Component `json:"Component,omitempty"`
	Files      []File      `json:"FileContentItem,omitempty"`
	Progress   Progress    `json:"TimelineInfo,omitzero"`
	Location   string      `json:"Location,omitempty"` // a URL of the show itself
}

// A ComponentType says what a [Component] carries. Other values are kept.
type ComponentType uint8

// The component types of Table 5.8.
const (
	Audio ComponentType = iota
	Video
	Captions
	Application
)

// A Component is a continuous part of a show, such as an audio track.
type Component struct {
	ID       string        `json:"componentID"`
	Type     ComponentType `json:"componentType"`
	Role     string        `json:"componentRole"`
	Name     string        `json:"componentName,omitempty"`
	Location string        `json:"ComponentLocation,omitempty"` // a URL, if it can be fetched
}

// A File is data that goes with a show.
type File struct {
	ID              string `json:"FileContentItemID"`
	Location        string `json:"FileContentItemLocation"` // a URL
	Name            string `json:"FileContentItemName,omitempty"`
	ContentType     string `json:"FileContentItemType"`
	ContentEncoding string `json:"FileContentItemEncoding"`
}

// Progress is the point that a show has reached.
type Progress struct {
	Time time.Time `json:"currentTime"`
}

// Parts selects what [Client.QueryCurrent] asks for (Table 5.9).
type Parts uint32

// The parts of [Current].
const (
	PartIdentity Parts = 1 << iota
	PartComponents
	PartFiles
	PartProgress

	AllParts = PartIdentity | PartComponents | PartFiles | PartProgress
)

// Current is a TV's account of the current service (Table 5.10).
type Current struct {
	Parts      Parts       `json:"ServInfoRespType"` // those that the TV could give
	Identity   Identity    `json:"ESGInfo,omitzero"`
	Components []Component `json:"Components,omitempty"`
	Files      []File      `json:"FileContentItem,omitempty"`
	Progress   Progress    `json:"TimelineInfo,omitzero"`
}

// A Scope says how much of the guide is meant (Table 5.11).
type Scope uint32

// The scopes of [Client.Guide].
const (
	CurrentShow Scope = iota
	CurrentService
	AllServices
)

// guideBody is Table 5.12. Each container holds one fragment's XML, under the
// name of its root element.
type guideBody struct {
	Scope     *Scope              `json:"ESGResponseType,omitempty"`
	Services  []map[string]string `json:"PDService,omitempty"`
	Schedules []map[string]string `json:"PDSchedule,omitempty"`
	Contents  []map[string]string `json:"PDContent,omitempty"`
}
