// Package screen is the second-screen support of ATSC A/105 13, for the receiver
// and for the phone. The receiver is a UPnP device with four services:
//
//   - Trigger passes on the triggers of the programme being watched.
//   - Two-Way Communications joins a phone to the receiver's application by TCP.
//   - AppURL names the phone application that goes with the receiver's.
//   - HTTP Proxy Server, which is optional, gives phones the broadcast's files.
//
// # The receiver
//
// A [Receiver] follows an [a105.Engine], so triggers need no further code:
//
//	tv, err := screen.NewReceiver(engine, screen.Config{Name: "Living room"})
//	go tv.Run(ctx)
//
// Wire the calls that A/105 7.3 gives an application to [Receiver.SetAppURL],
// [Receiver.SetStatus], [Receiver.Send] and [Receiver.Receive]. What they set is
// undone when the engine says that the application has ended. For the fourth
// service, put a [Proxy] in the [Config]. To share a server with other protocols,
// mount the receiver at [Prefix] and announce [Receiver.Advertisements].
//
// # The phone
//
// [FindFirst] finds a receiver, and [Dial] returns a [Client] for its services.
// [Find] lists them all, [Watch] reports them as they come and go, and [Describe]
// takes a known address. A Client follows its receiver through a restart or a
// move with its streams open, and [Client.Status] tells when that happens.
//
// # The two streams
//
// The unfiltered stream has each [Trigger] as it arrives, for a phone that keeps
// Media Time and reads the tables itself. The filtered stream spares it that: it
// has an [AugmentedTrigger] at the moment of each activation, and the triggers of
// the Direct Execution model. Both have each [ChannelChange]. [Trigger.Text] is
// a trigger as the broadcaster wrote it.
//
// A phone that runs the broadcaster's applications calls [Client.HandleTriggers],
// which turns the filtered stream into their states and their input.
//
// # Bursts
//
// In A/105 an event says only that there is a new trigger, and the phone then asks
// for the latest, so it misses those that come close together. A Receiver also
// numbers each stream and keeps its last 16,384 messages, up to 8 MiB, for the
// vendor action X_GetTriggerHistory. A Client uses that where it is offered, and
// otherwise reports what it missed. Other clients need not know of it.
//
// An evented delivery time is in whole seconds and later than the one before, so
// it runs ahead of the clock while triggers come faster than one a second. The
// history has the exact times.
//
// The action takes Filtered, a boolean, and After, the number of the last message
// that the caller has. Its History is the next messages, up to 256 of them:
//
//	<History epoch="..." last="8">
//	  <Entry number="8" time="2026-01-02T03:04:05.000006Z">the message, escaped</Entry>
//	</History>
//
// The numbers start at 1, and start again when the epoch changes.
package screen
