// Package lifecycle keeps the states of a receiver's applications, by the
// rules of ATSC A/105 5.
//
// A [Machine] is told what the broadcast, the viewer and the applications do.
// Each input returns the changes that it caused, in the order in which the
// browser should carry them out, so that two applications are never active
// together:
//
//	the broadcast   Prepare, Execute, Suspend, Kill
//	the viewer      Tune, Select, Terminate, Approve, SetConsent, SetChannelConsent
//	an application  Create, Destroy
//	the receiver    SetBlocked
//
// An input that returns an error has changed no application's state.
//
// A [Boundary] tells the pages that belong to an application from those that
// do not.
//
// The package has no goroutine, lock, clock or I/O. Package a105 drives it
// from triggers and tables.
package lifecycle
