// Package receipt is the extension by which this SDK's companion tells this
// SDK's TV that the application has taken an alert table. A/338 has no such
// message, and other receivers ignore the offer.
//
// The companion offers it with [Header] in its WebSocket handshake. On that
// connection the TV adds a [Tag] to each notification that carries or withdraws
// a table, and to the answer of the alerting query. The companion sends the tag
// back as the params of the notification [Method].
package receipt

import (
	"crypto/sha256"
	"encoding/hex"
)

// Header offers receipts. Its value is the [AppID] of the companion's
// launchParams, or [NoApp].
const Header = "Secondscreen-Receipts"

// NoApp is the value of [Header] for a companion without launchParams.
const NoApp = "none"

// Method confirms the one table that its params, a [Tag], name.
const Method = "secondscreen.receipt"

// A Tag names one publication of a table, or one withdrawal. A table keeps its
// tag when the TV restarts.
type Tag struct {
	Run    string `json:"run"`    // random; differs for each start of the TV
	Serial uint64 `json:"serial"` // rises within a run
}

// Tagged holds the property that carries a tag, beside "alertList".
type Tagged struct {
	Tag Tag `json:"secondscreenTag,omitzero"`
}

// AppID tells the applications of one device apart. It takes launchParams as
// a338.Launch.MarshalJSON writes them.
func AppID(launchParams []byte) string {
	sum := sha256.Sum256(launchParams)
	return hex.EncodeToString(sum[:16])
}
