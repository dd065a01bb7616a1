// Package script gives an ordinary browser the objects that a broadcaster's
// application is written against: those of ATSC A/105 7.2 to 7.5, and the core of
// Annex A.
//
// A [Binding] follows an [a105.Engine], and says which applications the browser
// is to hold:
//
//	binding, err := script.New(engine, script.Config{Screen: receiver})
//	runs := binding.Runs(ctx)
//
// For each new [Run], open its URL in a browsing context of its own, and have the
// browser inject [Run.Script] into every document before the document's own
// scripts. Close the context when the run is no longer listed. The script calls
// the binding over HTTP and a WebSocket on loopback, so the browser must let those
// requests through, whatever a page's Content-Security-Policy says. Chromium keeps
// pages of the Internet from loopback: give the binding a [Config.Listener], and
// exempt that port alone with --ip-address-space-overrides=127.0.0.1:PORT=public.
//
// # Trust
//
// A page is the broadcaster's code. The binding answers a request only if
//
//   - it comes from a loopback address and names a loopback Host,
//   - it carries the secret of a run, which is in that run's script,
//   - that run is active, and
//   - its Origin is within the application's boundary (A/105 5.4).
//
// For any other page, a call throws a SecurityError and no listener is called.
// Pages of one origin that share a browsing context can read each other, secret
// included. That is why each run needs its own.
//
// # Events
//
// The event and the trigger that launch an application come before its page has
// loaded. They wait until a listener takes them, on whichever of its pages. Later
// ones wait for up to 30 s while no page has a listener of their kind, as during a
// reload. A page that falls too far behind has its listeners called with the
// status "error". Only a TDO hears triggers.
//
// # What A/105 leaves open
//
// The bytes of two-way communication are a string with one character, U+0000 to
// U+00FF, for each byte, as from atob. The NetworkInterface is
// localSystem.networkInterfaces[0] of the configuration object. PublishURL is a
// global class, whose setAppURL also works without an instance. An application
// starts visible, with no keys.
//
// addLink returns 3 if the viewer declines. subscribeToNotifications(url, name,
// seconds, type) is a global that returns a Boolean, and its Async form returns a
// promise of one.
package script
