// Package pd is the television's side of ATSC A/338: the Primary Device that
// phones and tablets find on the home network, query and subscribe to.
//
// Make a [Device], run it, and tell it what the receiver is doing:
//
//	tv, err := pd.New(pd.Config{Name: "Living room", Store: pd.DirStore(dir)})
//	go tv.Run(ctx)
//	tv.SetService("tag:example.com,2026:news")
//	err = tv.PublishAlerts(aeatXML)
//
// The Device answers every query of A/338 Table 5.1 from what it was told,
// before Run or after, and notifies the companions that subscribed.
//
// # Delivery
//
// No setter waits for the network. A notification is encoded once and put in
// each subscriber's own queue. State (the service, the guide, playback) merges
// there, so a slow companion skips to the latest value. Alerts, events and
// whatever goes through [Device.Notify] are never skipped: a companion that
// cannot keep up is disconnected, and gets the current alerts when it
// subscribes again.
//
// # Closed applications
//
// A companion that subscribes with launchParams stays registered when it
// disconnects, and is owed each notification until it confirms it. If it is
// closed, or does not confirm within 5 s, the Device asks the launcher on its
// phone to start it. [Config.Store] keeps the registrations, and the alert tables
// that they are owed, across restarts.
//
// # The guide and rich media
//
// [Device.LoadGuide] takes service guide fragments off the air and serves them.
// [Config.Media] serves the files that alerts name.
//
// # The broadcaster application
//
// At [Device.BroadcasterPath] it lists companions and launches applications on
// them, and then talks to those through [Device.App2App]. To offer the same on
// the receiver's own A/344 server, call Register on [Device.Launchers].
//
// # Fitting into firmware
//
// [Config.Methods] and [Config.MsgTypes] add the receiver's own methods and
// notifications. To share one HTTP server and one SSDP socket with other
// protocols, set [Config.Host]. On a server of your own, mount the Device at "/",
// announce [Device.Advertisements], and run [Device.Launchers].
//
// By default anyone on the network may connect, from any web origin.
// [Config.Access] narrows that, and the TLS of [Config.Network] makes every
// endpoint https or wss; see [discovery.SelfSignedCertificate].
package pd
