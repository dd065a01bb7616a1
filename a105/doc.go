// Package a105 is a receiver's engine for the interactive services of ATSC A/105.
// It takes triggers, tables and channel changes, and says when each event fires
// and which application runs.
//
//	engine := a105.New(a105.Config{})
//	defer engine.Close()
//	events := engine.Events(ctx)
//
// Give it the commands of caption service 6 with [Engine.Command], or triggers
// from content recognition with [Engine.TriggerAt], and call [Engine.Tune] at
// each change of channel. It fetches the tables that triggers name and follows
// their live trigger servers. Tables from the broadcast go to [Engine.LoadTPT].
// A browser needs two of the events: [StateChange] and [Activation].
//
// # Segments and time
//
// A Time Base Trigger makes its segment the current one and sets its Media Time,
// which then runs by the receiver's clock. Of the segment before it, only a kill
// or susp that is due within 1 s still fires. A pre-load trigger or an activation
// for a coming segment leaves the current one alone. Where there are no time
// bases, an activation with no time makes its segment current.
//
// A segment returns when a time base sets its Media Time back, after another
// segment or after 60 s in which the receiver gave no trigger of it.
// At 0, or more than 2 s before its last time base, this is a new airing, and
// nothing is remembered. Otherwise it resumes: what fired before the new Media Time
// stays fired, and the rest fires when it is reached.
//
// # Activations
//
// An activation waits for its TPT, in the version that the segment's triggers
// name, and, if it has a time, for Media Time to reach it. It never fires early.
// If its time has passed it fires at once and says how late it is, unless the AMT
// gave it an end that has passed too.
//
// The same event, data and time fire once in an airing, whether they come from the
// captions, the AMT or the live server, and even if Media Time jumps back. One that
// could not be carried out has not fired, so a repeat of its trigger tries again.
// A trigger with a new time replaces that of its event which is not yet due. One
// with no time fires each time it arrives, but once if the captions and the live
// server both bring it within 5 s or one poll period.
//
// Activations are reported even if the viewer's settings keep their application
// from running, since second screens have settings of their own. Only parental
// control holds them back: see [Engine.SetBlocked]. One that is carried out later
// is reported a second time, with [Activation.Again] set: skip that if you pass
// activations on.
//
// # Hosts named off the air
//
// By default the engine connects to no loopback, private or link-local address,
// whatever a trigger, a redirect or a name lookup says. See [Config.AllowAddr].
package a105
