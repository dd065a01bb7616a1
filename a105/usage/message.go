package usage

import (
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// MaxSize is the size in bytes of the largest CDM that [Parse] reads.
const MaxSize = 8 << 20

const namespace = "http://www.atsc.org/XMLSchemas/iss/iss-cdm-1"

// Extensions holds the attributes and elements that A/105 does not define.
type Extensions = xmldoc.Extensions

// A Message is a Consumption Data Message (A/105 Table 9.1).
type Message struct {
	// Version has the major version in its high four bits and the minor in its
	// low four. A/105:2015 defines 0.
	Version     uint8        `json:"protocolVersion"`
	Channels    []Channel    `json:"avChannels,omitempty"`
	NRTServices []NRTService `json:"nrtServices,omitempty"`
	Extensions  Extensions   `json:"extensions,omitzero"`
}

// A Channel is a virtual channel and the times when it was watched.
type Channel struct {
	// Number is zero if it is not known. One with a part above 255 is sent as
	// not known.
	Number      lifecycle.Channel `json:"channelNum"`
	ServiceType uint8             `json:"serviceType"` // the service_type of A/65
	Views       []View            `json:"viewIntervals"`
	Extensions  Extensions        `json:"extensions,omitzero"`
}

// An Interval is a span of time. It is sent in whole seconds.
type Interval struct {
	Start time.Time `json:"startTime,omitzero"`
	End   time.Time `json:"endTime,omitzero"`
}

// A View is one stay on a channel.
type View struct {
	Interval
	Display   Display `json:"usageType"`
	TimeShift bool    `json:"timeShift"`
	// Viewed holds the optional viewStartTime and viewEndTime.
	Viewed     Interval   `json:"viewed,omitzero"`
	Apps       []Item     `json:"doIntervals,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// A Display says how a channel was shown: its usageType.
type Display uint32

// The usage types of A/105 9.2.2.1.
const (
	FullScreen  Display = 1
	MainPicture Display = 2 // with a small picture over it
	PictureIn   Display = 3 // as the small picture
	Obscured    Display = 4 // shrunk or covered at the viewer's wish
)

// An Item is an application or an NRT content item, and when it was in use.
type Item struct {
	ID string `json:"id"`
	Interval
	Extensions Extensions `json:"extensions,omitzero"`
}

// An NRTService is a stand-alone NRT service and the times when it was selected.
type NRTService struct {
	ID         uint16      `json:"serviceId"` // 0xFFFF for files from another source
	Selections []Selection `json:"nrtIntervals"`
	Extensions Extensions  `json:"extensions,omitzero"`
}

// A Selection is one stay on an NRT service.
type Selection struct {
	Interval
	Items      []Item     `json:"nrtItems,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

const unknownChannel = 0xFFFF

// packChannel gives each part of the number a byte of channelNum.
func packChannel(c lifecycle.Channel) uint16 {
	if c == (lifecycle.Channel{}) || c.Major > 0xFF || c.Minor > 0xFF {
		return unknownChannel
	}
	return c.Major<<8 | c.Minor
}

func unpackChannel(n uint16) lifecycle.Channel {
	if n == unknownChannel {
		return lifecycle.Channel{}
	}
	return lifecycle.Channel{Major: n >> 8, Minor: n & 0xFF}
}
