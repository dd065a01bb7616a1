package secondscreen

import "fmt"

// A State says how a companion's connection to its TV stands. Other packages
// name it and its values through aliases.
type State int

// The states of a connection.
const (
	Connected    State = iota + 1 // the first connection is up
	Disconnected                  // it is lost; a client that follows its TV is trying to get it back
	Reconnected                   // it is back, and the streams are subscribed and refreshed
)

// String returns the state's name in lower case.
func (s State) String() string {
	switch s {
	case Connected:
		return "connected"
	case Disconnected:
		return "disconnected"
	case Reconnected:
		return "reconnected"
	}
	return fmt.Sprintf("State(%d)", int(s))
}

// A Status reports a change in a companion's connection to a TV, which its
// package describes as a D. Whatever the TV sent between Disconnected and
// Reconnected was missed.
//
// Disconnected comes again, with a new Err, whenever the TV starts or stops
// turning the companion away. While it does, Err matches access.ErrPending or
// access.ErrRefused.
type Status[D any] struct {
	State  State
	Device D     // the TV, where it was last reached
	Err    error // why it is Disconnected
}
