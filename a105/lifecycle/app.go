package lifecycle

import "fmt"

// A Kind says what starts an application, and so which rules apply to it.
type Kind uint8

// The kinds of Declarative Object.
const (
	TDO Kind = iota // triggered by the channel being watched (A/105 5.1)
	NDO             // part of a stand-alone NRT service (A/105 5.2)
	UDO             // bound to no service: a link or a packaged app (A/105 5.3)
)

// String returns "TDO", "NDO" or "UDO".
func (k Kind) String() string { return name(k, "TDO", "NDO", "UDO") }

// An App names an application. It can be compared with == and used as a map key.
type App struct {
	Kind Kind

	// ID is any text that tells the application from the others of its kind,
	// such as its globalID or its URL. A viewer's Terminate is remembered by it.
	ID string
}

// String returns the kind and the quoted ID.
func (a App) String() string { return fmt.Sprintf("%v %q", a.Kind, a.ID) }

// A State is where an application is in its life.
type State uint8

// The states of A/105 5.1.3.
const (
	Released  State = iota // holds no resources
	Ready                  // loaded but not running; for TDOs only
	Active                 // running
	Suspended              // stopped, with its state saved
)

// String returns the state's name in lower case.
func (s State) String() string { return name(s, "released", "ready", "active", "suspended") }

// A Cause is the reason for a change.
type Cause uint8

// The causes of a change.
const (
	ByTrigger  Cause = iota // Prepare, Execute, Suspend or Kill
	ByViewer                // Select, Terminate or Approve
	ByApp                   // Create or Destroy
	ByOtherApp              // another application became active
	ByTuning                // the viewer left the channel
	ByConsent               // consent was given or withdrawn
	ByRating                // parental control blocked the programme
	ByLimit                 // room was needed; see MaxApps
)

// String returns the cause in a word or two.
func (c Cause) String() string {
	return name(c, "trigger", "viewer", "application", "other application", "tuning", "consent", "rating", "limit")
}

// A Change is one application's move between two different states.
type Change struct {
	App      App
	From, To State
	Cause    Cause
}

// String describes the change for a log.
func (c Change) String() string {
	return fmt.Sprintf("%v: %v -> %v (%v)", c.App, c.From, c.To, c.Cause)
}

// A Channel is the number of a virtual channel or a stand-alone NRT service.
type Channel struct{ Major, Minor uint16 }

// String returns the number as in "7.1".
func (c Channel) String() string { return fmt.Sprintf("%d.%d", c.Major, c.Minor) }

func name[T ~uint8](v T, names ...string) string {
	if int(v) < len(names) {
		return names[v]
	}
	return fmt.Sprintf("%T(%d)", v, uint8(v))
}
