package control

import (
	"fmt"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/gena"
)

// An Event tells of a service's evented variables, or of trouble with the
// subscription. A reader that only tracks state needs nothing but Values.
type Event struct {
	// Values holds the variables that the event names, as the device wrote
	// them. They are not checked against the SCPD, which devices often break.
	Values map[string]string `json:"values"`

	// Seq is the event's number within its subscription.
	Seq uint32 `json:"seq,omitzero"`

	// Initial marks a subscription's first event, which has every variable's
	// current value and so does not mean that any has changed.
	Initial bool `json:"initial,omitzero"`

	// Gap says that changes before this event may have been missed.
	Gap bool `json:"gap,omitzero"`

	// Resubscribed marks the first event after the client subscribed afresh,
	// because the device restarted or skipped a number. Gap is set too.
	Resubscribed bool `json:"resubscribed,omitzero"`

	// OutOfOrder says that Seq is missing or did not advance. The event may be
	// a repeat, but some devices give every event the number 0.
	OutOfOrder bool `json:"outOfOrder,omitzero"`

	// Err reports trouble that the stream outlives: an event was unreadable or
	// refused, or the device is lost ([ErrLost]). Gap is set and Values is nil.
	Err error `json:"-"`
}

// Value returns a variable's value and whether the event has it. Unlike a
// look-up in Values, it finds a name that the device wrote in another letter
// case, unless several such names disagree.
func (e Event) Value(name string) (value string, ok bool) {
	if value, ok = e.Values[name]; ok {
		return value, true
	}
	for written, v := range e.Values {
		if strings.EqualFold(written, name) {
			if ok && v != value {
				return "", false
			}
			value, ok = v, true
		}
	}
	return value, ok
}

// ParseEvent reads the body of an event message, a property set of at most
// 4 MiB. It fills in Values, and Gap if a variable has two values, of which the
// last is kept. The rest comes from headers.
func ParseEvent(data []byte) (Event, error) {
	e, err := gena.Parse(data)
	if err != nil {
		return Event{}, fmt.Errorf("control: event: %w", err)
	}
	return Event(e), nil
}
