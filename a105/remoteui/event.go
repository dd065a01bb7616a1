package remoteui

// An Event is a [Listed], [Unlisted], [Connections], [Message] or [Input]: what
// a control point has asked of a [Client]. It comes from the network, and the
// slices in it must not be modified.
type Event interface{ event() }

// Listed says that a UI is on offer, in place of any with its ID.
type Listed struct{ UI }

// Unlisted says that a UI is no longer on offer.
type Unlisted struct{ UI }

// Connections are the URIs that a phone is connected to. It shows the first, and
// keeps the rest on hold. If there are none it shows no UI.
type Connections []string

// A Message is plain text to show to the viewer.
type Message string

// An Input is data for the UI that is being shown.
type Input struct {
	Type InputType
	Data string
}

// An InputType names the character set of an [Input].
type InputType string

// The input types of RemoteUIClient:1.
const (
	ASCII    InputType = "ASCII"
	Unicode  InputType = "UNICODE"
	ISO10646 InputType = "ISO10646"
	ISO8859  InputType = "ISO8859"
)

func (Listed) event()      {}
func (Unlisted) event()    {}
func (Connections) event() {}
func (Message) event()     {}
func (Input) event()       {}
