package a105

import (
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

// A Stream delivers values in order until it is closed or its source ends.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream whose reader fell too far behind.
var ErrOverflow = stream.ErrOverflow

// An Event is a [TriggerReceived], [Activation], [StateChange], [ConsentRequest],
// [ChannelChange], [TablesLoaded], [ServiceURLs] or [Problem]. The tables that
// events point into are shared, and must not be modified.
type Event interface{ event() }

func (TriggerReceived) event() {}
func (Activation) event()      {}
func (StateChange) event()     {}
func (ConsentRequest) event()  {}
func (ChannelChange) event()   {}
func (TablesLoaded) event()    {}
func (ServiceURLs) event()     {}
func (Problem) event()         {}

// A Model is an interaction model, numbered as its cmdID (A/105 Table 6.6).
type Model uint8

// The interaction models of A/105 6.1.
const (
	TDOModel        Model = 0 // the locator names a TPT
	DirectExecution Model = 1 // the locator names an application to launch
)

// A Source says where a trigger came from.
type Source string

// The sources of triggers.
const (
	FromReceiver Source = "receiver" // given to the engine: captions or content recognition
	FromLive     Source = "live"     // the live trigger server of the TPT
	FromAMT      Source = "amt"      // an activation of the AMT that has come due
)

// A TriggerReceived is a trigger as it arrived, repeats included: what the
// listeners of A/105 7.2.2 and the unfiltered stream of 13.5.2 are given.
type TriggerReceived struct {
	Trigger trigger.Trigger
	Model   Model
	Source  Source
	Time    time.Time // when it applied

	// Text is the trigger as it was delivered. For one that was given already
	// parsed, or made from an AMT, it is Trigger.String().
	Text string
}

// An Activation is an event of a TPT whose time has come. It follows the state
// changes that it caused.
type Activation struct {
	// Target is the application, the event with its action, destination and
	// diffusion, and the data if any.
	tpt.Target
	TPT *tpt.TPT

	// Application names App in state changes: by its globalID or, without one,
	// by its locator and appID, as in "xbc.tv/e12#8".
	Application lifecycle.App
	// AppURL launches the application. The TPT's baseURL has been applied.
	AppURL string
	// ContentItems are those of the application that [Config.Filter] accepts.
	ContentItems []*tpt.ContentItem

	// Trigger asked for the activation. For an AMT it is the equivalent trigger.
	Trigger trigger.Trigger
	Source  Source

	// Late is how long ago the activation was due.
	Late time.Duration
	// FetchDelay is this receiver's random share of the event's diffusion: how
	// long to wait before fetching the application's files (A/105 6.3).
	FetchDelay time.Duration
	// Deliver says that the event is an exec for this receiver and that its
	// application is active, so its listeners are to be called (A/105 7.2.1).
	Deliver bool
	// Again says that the activation was reported before, when the viewer's
	// settings kept it from its application, and has now been carried out. Second
	// screens have had it already.
	Again bool
}

// A StateChange asks the receiver to put an application into another state.
type StateChange struct {
	lifecycle.Change

	// URL launches the application, and Boundary holds its pages (A/105 5.4).
	// Both are zero unless a trigger named it.
	URL      string
	Boundary lifecycle.Boundary
}

// A ConsentRequest asks the receiver to notify the viewer of a TDO, and to call
// [Engine.Approve] if the viewer agrees (A/105 5.1.6).
type ConsentRequest struct {
	App  lifecycle.App
	Name string // from the TPT; may be empty
}

// A Channel is a virtual channel's number as it was broadcast. The zero Channel
// is one whose number is not known.
type Channel = lifecycle.Channel

// A ChannelChange follows the last event of the old channel, whose tables and
// [ServiceURLs] no longer apply.
type ChannelChange struct {
	Channel Channel
	Time    time.Time
}

// TablesLoaded says that a table of a segment, current or coming, has arrived,
// changed or expired.
type TablesLoaded struct {
	Locator string
	Tables  tpt.Bundle // all that is held now; any may be nil
}

// ServiceURLs are the channel's servers, as far as caption commands and
// UrlLists have named them. As an event, it says that one has changed. They come
// off the air, and deserve no more trust than a trigger.
//
// Once a channel has named several usage servers, that of a UrlList holds only
// while its segment is on air. Then the captions' one holds again, or none.
type ServiceURLs struct {
	PDI       string // the PDI table (A/105 8)
	Usage     string // the usage reporting server (A/105 9)
	Signaling string // the signaling server (A/105 15)
}

// A Problem is something that the engine skipped or could not fetch. The engine
// carries on.
type Problem struct {
	Trigger trigger.Trigger // the trigger concerned, its locator alone, or zero
	Err     error
}
