package secondscreen

import (
	"log/slog"
	"net/netip"
	"time"
)

// LevelTrace is the level, below [slog.LevelDebug], at which a Logger is told of
// every message that is sent or received. The level may change at any time.
//
// Its handler runs on the goroutine that moves the message, so a slow one slows
// the connection. Credentials are masked; docs/observing.md says which.
const LevelTrace = slog.LevelDebug - 4

// A Companion is one connection to a TV, or the UPnP subscriptions of one
// address. Its text comes from the network.
type Companion struct {
	// Addr is where it connects from. The port is 0 for UPnP.
	Addr netip.AddrPort `json:"addr"`

	// Protocol is "jsonrpc", "app2app", "cs2015", "upnp", "two-way", "cii" or
	// "timeline", as in the trace.
	Protocol string `json:"protocol"`

	// Since is when it connected.
	Since time.Time `json:"since"`

	// Subscriptions names what it is sent, sorted: message types and event
	// schemes, an app-endpoint, services, or a timeline selector.
	Subscriptions []string `json:"subscriptions,omitempty"`

	// Registrations are those for which this connection is the application.
	Registrations []Registration `json:"registrations,omitempty"`
}

// A Registration is an application that a TV launches when it has a notification
// for it (A/338 5.6.2). Its text comes from the network.
type Registration struct {
	Addr      netip.Addr `json:"addr"`      // where its device was last
	App       string     `json:"app"`       // the first URL to launch, with credentials masked
	Types     []string   `json:"types"`     // the message types that launch it
	Held      int        `json:"held"`      // notifications that it has not confirmed
	Connected bool       `json:"connected"` // whether it is connected now
}

// Counters are what one role of a TV has done since it was made. They only rise,
// and encode as JSON, so an expvar.Func can return them.
type Counters struct {
	// Sent counts notifications, once for each companion. Answers do not count.
	Sent uint64 `json:"sent"`

	// Confirmed counts those known to have arrived: in A/338 the ones held for a
	// registered application, and in UPnP the events that were accepted.
	Confirmed uint64 `json:"confirmed"`

	// Launched counts the launches to which a companion's launcher agreed.
	Launched uint64 `json:"launched"`

	// CutOff counts the connections and subscriptions that the TV ended because
	// the peer fell behind, fell silent, broke a limit or had to give way.
	CutOff uint64 `json:"cutOff"`

	// Refused counts the requests and connections that the access policy or a
	// limit turned away. One that is told to wait for the viewer does not count.
	Refused uint64 `json:"refused"`
}
