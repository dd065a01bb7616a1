// Package mobile is the companion of ATSC A/338 for Android and iOS: packages
// cd and launcher, in the forms that gomobile can bind. A Go program should use
// those packages directly. docs/mobile.md has the build commands and the
// permissions.
//
// Make one [Client]. It lists TVs, runs the launcher, and makes a [Connection]
// to a TV, whose Watch methods give the service, the guide, playback, events
// and alerts.
//
// # Threads
//
// Every method may be called from any thread. Those that say "blocks" wait for
// the TV, so keep them off the main thread.
//
// Each listener is called on a background thread, one call at a time. A listener
// that blocks holds up only itself, and afterwards gets the latest state and the
// events that came meanwhile. One that throws is called again for the next
// value, and the client's [ErrorListener] is told.
//
// Close may be repeated, and may be called from a listener. It does not wait for
// listeners, so a call that was already on its way may still arrive.
//
// # Values
//
// Times are milliseconds since 1970 UTC, and 0 when not known. Text is in the
// language that best fits [Options.Languages]. It comes from the network: show
// it as text, never as markup.
package mobile
