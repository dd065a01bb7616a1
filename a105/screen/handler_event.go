package screen

import (
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

// An Event is a [StateChange], [Input], [ConsentRequest] or [Problem] of a
// [TriggerHandler]. An application's ID in it is its URL, since the filtered stream
// has no other name for it.
type Event interface{ event() }

func (StateChange) event()    {}
func (Input) event()          {}
func (ConsentRequest) event() {}
func (Problem) event()        {}

// A StateChange asks the phone to put an application into another state. Its
// Boundary is the origin of its URL: the receiver does not pass on the TPT's.
type StateChange a105.StateChange

// An Input is for the listeners of the active application.
type Input struct {
	App lifecycle.App
	// Message is an [AugmentedTrigger], or a [Trigger] of the Direct Execution model.
	Message Message
	// Late is how long it has waited on the phone, for a spread or for consent.
	Late time.Duration
}

// A ConsentRequest asks the phone to notify the viewer of an application, and to
// call [TriggerHandler.Approve] if the viewer agrees.
type ConsentRequest struct{ App lifecycle.App }

// A Problem is a trigger that was missed ([ErrGap]) or cannot be acted on. The
// handler carries on, and the applications keep their states.
type Problem struct{ Err error }
